"""The planner from top to bottom: answers, law, size, layout, Monte Carlo check, reasons."""

from contextlib import suppress
from dataclasses import replace

from helpers._inputs import one_of, whole
from helpers.planner._advice import audit_findings, what_to_relax
from helpers.planner._answers import Answers, check_request
from helpers.planner._assurance import allow_for_pilot
from helpers.planner._law import PlanningValues, planning_values
from helpers.planner._layout import first_choice, largest_in_time, quickest_ready, rival_kinds, why_no_chart
from helpers.planner._monte_carlo import monte_carlo_check
from helpers.planner._protocol import GROUPED, LAYOUT_KINDS, SEQUENTIAL, Protocol
from helpers.planner._reasons import reasons
from helpers.planner._resizing import Progress, checked_protocol
from helpers.planner._simulated_fields import SimulatedFields
from helpers.planner._size import (
    decision_cutoff,
    most_units,
    population_of,
    predicted,
    units_needed,
    with_mean_needing,
)
from helpers.planner._survey_plan import SurveyPlan
from helpers.sampling.survey import Field

# Without a law or a mean: the usual size, and the most that spare time may buy.
_PILOT_SIZE, _LARGEST_PILOT = 30, 200
_LONGEST_OPEN_CHART = 100


def plan_survey(field: Field, answers: Answers, *, progress: Progress | None = None) -> SurveyPlan:
    """Work through the decision aid, and return a plan that has been checked by simulation.

    The size starts from `sample_size`. With a pilot, it is that of a field harder than a share
    ``assurance`` of those that could have given the pilot. The layout is then drawn 80 times on each of 25
    simulated fields that follow the law and have the pattern described, and the size is raised until the
    target and the interval's level are met. If that takes too long, the plan is cut to the time available
    and says what to relax.

    Parameters
    ----------
    field : Field
        Where to sample.
    answers : Answers
        The aim, what is known, and the time available.
    progress : callable, optional
        Called with a line of text before each simulation, such as `print`.

    Returns
    -------
    SurveyPlan
        The points, the verdict, the check and the reasons.

    References
    ----------
    Navarro (2015), the decision aid of chapter 3.

    Browne (1995), Statistics in Medicine 14, 1933-1940, for sizing on an upper limit from a pilot.

    Examples
    --------
    >>> from helpers.sampling import Taylor
    >>> answers = Answers(law=Taylor(a=2.55, b=1.379), mean=2, cv=0.25)
    >>> plan = plan_survey(Field.rectangle(120, 80), answers)
    >>> plan.verdict, plan.layout.name, len(plan.layout)
    ('ready', 'compact cells', 27)
    """
    # 1. The answers.
    check_request(field, answers)

    # 2. The law and the mean to plan for, allowing for a lucky pilot.
    values = allow_for_pilot(planning_values(answers))
    values = _assume_mean_for_chart(field, values)
    if not values.complete:
        return _plan_as_pilot(field, values)

    # 3. The size, by formula.
    size = units_needed(values, population_of(field, answers))

    # 4. The layout.
    kind = first_choice(field, values)

    # 5. The Monte Carlo check, which may enlarge the sample or find a quicker layout.
    fields = SimulatedFields(field, values)
    protocols = [checked_protocol(kind, size, fields, progress)]
    for rival in rival_kinds(protocols[0].uncut, values):
        with suppress(ValueError):  # A small orchard may not have the rows or the blocks for its groups.
            protocols.append(checked_protocol(rival, size, fields, progress))
    chosen = quickest_ready(protocols)
    hopeful = _if_pilot_is_right(chosen, values, progress)

    # 6. The reasons, and what to relax if the plan is not ready.
    steps = reasons(chosen, protocols, values, hopeful=hopeful)
    return _survey_plan(chosen, values, steps, what_to_relax(chosen, protocols, hopeful), hopeful)


def audit_protocol(
    field: Field,
    answers: Answers,
    *,
    layout: str,
    units: int,
    group_size: int = 5,
    progress: Progress | None = None,
) -> SurveyPlan:
    """Put an existing protocol of fixed size through the check of `plan_survey`, and say how to improve it.

    Parameters
    ----------
    field, answers, progress
        As in `plan_survey`.
    layout : str
        ``"random"``, ``"compact cells"``, ``"grid"``, ``"quincunx"``, ``"stratified"``, ``"transects"``,
        ``"clusters"``, ``"two stages"``, or a shape of `path`.
    units : int
        The number of locations. A grid gets a few more if that fills its columns, and groups are whole.
    group_size : int
        The number of units in a transect, a cluster or a block.

    Returns
    -------
    SurveyPlan
        The protocol laid on the field. Its ``advice`` holds the findings.

    Examples
    --------
    >>> answers = Answers(clumping="strong", mean=3, pattern="edge")
    >>> audit_protocol(Field.rectangle(120, 80), answers, layout="diagonal", units=10).verdict
    'fails'
    """
    check_request(field, answers)
    one_of(layout, tuple(LAYOUT_KINDS), "layout")
    units, group = whole(units, "units", minimum=2), whole(group_size, "group_size")
    if units > most_units(field):
        raise ValueError(f"units is {units}, but at most {most_units(field)} can be audited in this field.")
    if layout in GROUPED and units <= group:
        raise ValueError("With one group the variance cannot be estimated. Take several, well apart.")

    values = allow_for_pilot(planning_values(answers))
    audited, resized = Protocol(field, answers, layout, units, group), None
    if values.complete:
        fields = SimulatedFields(field, values)
        audited = monte_carlo_check(audited, fields)
        size = units_needed(values, population_of(field, answers))
        with suppress(ValueError):  # The field may be too small for more groups.
            resized = checked_protocol(layout, size, fields, progress, group=group).uncut
    planned = plan_survey(field, replace(answers, sequential=None), progress=progress)
    findings = audit_findings(audited, resized, planned)
    return _survey_plan(audited, values, reasons(audited, [audited], values, audit=True), findings)


def _assume_mean_for_chart(field: Field, values: PlanningValues) -> PlanningValues:
    """With a law but no mean, a stop chart sets the size. Its check still needs a mean, so assume one."""
    if values.mean is not None or why_no_chart(field, values):
        return values
    room = largest_in_time(field, values, SEQUENTIAL, _LONGEST_OPEN_CHART).n
    return with_mean_needing(values, room / 2)


def _if_pilot_is_right(
    chosen: Protocol, values: PlanningValues, progress: Progress | None
) -> Protocol | None:
    """Return the protocol that would do without the assurance, to show what that costs."""
    fitted = values.as_fitted
    if fitted is None:
        return None
    size = units_needed(fitted, population_of(chosen.field, chosen.answers))
    hopeful = checked_protocol(chosen.kind, size, SimulatedFields(chosen.field, fitted), progress).uncut
    return min(hopeful, chosen.uncut, key=lambda protocol: len(protocol.layout))


def _plan_as_pilot(field: Field, values: PlanningValues) -> SurveyPlan:
    """With nothing to simulate, spread a feasible number of units."""
    most = _LARGEST_PILOT if values.answers.minutes else _PILOT_SIZE
    protocol = largest_in_time(field, values, first_choice(field, values), most)
    return _survey_plan(
        protocol, values, reasons(protocol, [protocol], values), what_to_relax(protocol, [], None)
    )


def _survey_plan(
    protocol: Protocol,
    values: PlanningValues,
    steps: tuple[tuple[str, str, str, str], ...],
    advice: list[str],
    hopeful: Protocol | None = None,
) -> SurveyPlan:
    layout, fixed = protocol.layout, protocol.chart is None
    fitted, has_mean = values.as_fitted or values, values.mean_source not in ("threshold", "needless")
    by_formula = None
    if fixed and values.complete:
        by_formula = float(predicted(values, len(layout), layout.scheme.examined))
    return SurveyPlan(
        answers=values.answers,
        verdict=protocol.verdict,
        law=fitted.law,
        mean=fitted.mean if has_mean else None,
        cautious_law=values.law if values.as_fitted else None,
        cautious_mean=values.mean if values.as_fitted and has_mean else None,
        units_if_pilot_right=None if hopeful is None else len(hopeful.layout),
        units_to_be_safe=None if hopeful is None else len(protocol.uncut.layout),
        layout=layout,
        chart=protocol.chart,
        round_size=None if fixed else protocol.group,
        cutoff=decision_cutoff(values) if fixed and values.answers.aim == "threshold" else None,
        predicted=by_formula,
        minutes=float(protocol.minutes),
        check=protocol.check,
        advice=tuple(advice),
        _reasons=steps,
    )
