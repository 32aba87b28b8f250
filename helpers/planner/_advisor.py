"""The decision aid: choose a layout and a size, or audit those of an existing protocol."""

from contextlib import suppress
from dataclasses import replace

from helpers._inputs import one_of, whole
from helpers.planner._answers import Answers
from helpers.planner._model import FIRST_LOOK, Model
from helpers.planner._protocol import FEWEST_UNITS, GROUPED, KINDS, Protocol, most_units
from helpers.planner._reasons import Case, audit_findings, reasons, what_to_relax
from helpers.planner._search import SEQUENTIAL, Option, Search, Trial
from helpers.planner._survey_plan import SurveyPlan
from helpers.sampling.survey._field import Field, check_field

_BLIND_SIZE, _MOST_BLIND, _CHART_ROOM = 30, 200, 100
_WORTHWHILE_SAVING = 0.9


def _search(field: Field, answers: Answers) -> Search:
    check_field(field)
    if not isinstance(answers, Answers):
        raise ValueError("answers must be an Answers, such as Answers(pilot=[0, 3, 1, 7], cv=0.25).")
    if most_units(field) < FEWEST_UNITS:
        raise ValueError(f"The field has only {most_units(field)} plants. Examine them all.")
    return Search(field, Model.of(answers))


def _chart_obstacle(search: Search) -> str:
    """Say why there can be no stop chart, if there cannot."""
    answers, model = search.answers, search.model
    obstacles = {
        "you asked for a fixed size": answers.sequential is False,
        "the results come too late to steer the sampling": answers.slow,
        "a chart serves only a mean or a threshold": answers.aim not in ("mean", "threshold"),
        "a chart needs a law, from a pilot, a paper or a guess at the clumping": model.law is None,
        "a chart trusts its law, and the method is not reliable": not (
            answers.reliable or answers.sequential
        ),
        "a chart starts at ten units, and the field has fewer": most_units(search.field) < FIRST_LOOK,
        "the size does not depend on the mean": model.mean_source == "needless",
    }
    if found := next((text for text, applies in obstacles.items() if applies), ""):
        return found
    try:
        model.chart(FIRST_LOOK, 1)
    except ValueError:
        return "under this law a larger total does not mean a better cv"
    return ""


def _spread_kind(answers: Answers) -> str:
    known = answers.zones or answers.period or answers.pattern in ("edge", "trend east", "trend north")
    return (
        "stratified" if known and (answers.aim != "other" or answers.zones or answers.period) else "quincunx"
    )


def _short_walk_kind(answers: Answers) -> str | None:
    """Return the layout to try when walking is dear, if one suits the field."""
    if answers.zones or answers.period or answers.pattern == "edge":
        return None
    if answers.pattern == "uniform":
        return "diamond"
    if answers.pattern.startswith("trend"):
        return "transects"
    return "two stages" if answers.minutes_per_analysis <= answers.minutes_per_unit else None


def _rivals(search: Search, spread: Option, may_stop_early: bool) -> dict[str, Option]:
    """Return the options that could be quicker than a well spread sample of fixed size."""
    protocol, kinds = spread.needed.protocol, []
    if protocol.walking > protocol.minutes / 2 and (kind := _short_walk_kind(search.answers)):
        kinds.append(kind)
    if may_stop_early and search.answers.aim == "threshold" and protocol.n > FIRST_LOOK:
        kinds.append(SEQUENTIAL)
    rivals = {}
    for kind in kinds:
        # A small orchard may not have the rows or the blocks for this many groups.
        with suppress(ValueError):
            rivals[kind] = search.option(kind)
    return rivals


def _best(options: dict[str, Option]) -> str:
    """Keep the first option, unless another is ready where it is not, or is clearly quicker."""
    first = next(iter(options))

    def time(kind: str) -> float:
        return options[kind].offered.expected_minutes * (_WORTHWHILE_SAVING if kind == first else 1)

    return min((kind for kind in options if options[kind].ready), key=time, default=first)


def _case(search: Search) -> Case:
    answers, obstacle, kind = search.answers, _chart_obstacle(search), _spread_kind(search.answers)
    if answers.sequential and obstacle:
        raise ValueError(f"There can be no stop chart here: {obstacle}. Choose a fixed size.")
    if not obstacle and search.model.mean is None:
        room = search.affordable(SEQUENTIAL, _CHART_ROOM).n
        search, kind = Search(search.field, search.model.stopping_after(room / 2)), SEQUENTIAL
    if not search.model.predicts:
        blind = Trial(search.affordable(kind, _MOST_BLIND if answers.minutes else _BLIND_SIZE))
        return Case(search, {kind: Option(blind, blind, blind)}, kind, obstacle)
    kind = SEQUENTIAL if answers.sequential else kind
    options = {kind: search.option(kind)}
    if kind != SEQUENTIAL:
        options |= _rivals(search, options[kind], may_stop_early=not obstacle)
    return Case(search, options, _best(options), obstacle)


def _plan(case: Case, offered: Trial, verdict: str, advice: list[str]) -> SurveyPlan:
    model, protocol, layout = case.search.model, offered.protocol, offered.protocol.layout
    fixed = model.predicts and protocol.chart is None
    return SurveyPlan(
        answers=model.answers,
        verdict=verdict,
        law=model.law,
        mean=None if model.mean_source in ("threshold", "needless") else model.mean,
        layout=layout,
        chart=protocol.chart,
        round_size=protocol.group if protocol.chart else None,
        cutoff=model.cutoff if protocol.chart is None and model.answers.aim == "threshold" else None,
        predicted=float(model.predict(len(layout), layout._scheme.examined)) if fixed else None,
        minutes=float(protocol.minutes),
        check=offered.check,
        advice=tuple(advice),
        _reasons=reasons(case, offered, verdict),
    )


def _verdict(offered: Trial, *, cut_short: bool) -> str:
    if not offered.in_time or (cut_short and not offered.passed):
        return "conflict"
    return "unchecked" if offered.check is None else "ready" if offered.passed else "fails"


def plan_survey(field: Field, answers: Answers) -> SurveyPlan:
    """Work through the decision aid, and return a plan that has been checked by simulation.

    The size starts from `sample_size`. The layout is then drawn 80 times on each of 25 simulated fields that
    follow the law and have the pattern described, and the size is raised until the target and the interval's
    level are met. If that takes too long, the plan is cut to the time available and says what to relax.

    Parameters
    ----------
    field : Field
        Where to sample.
    answers : Answers
        The aim, what is known, and the time available.

    Examples
    --------
    >>> from helpers.sampling import Taylor
    >>> answers = Answers(law=Taylor(a=2.55, b=1.379), mean=2, cv=0.25)
    >>> plan = plan_survey(Field.rectangle(120, 80), answers)
    >>> plan.verdict, plan.layout.name, len(plan.layout)
    ('ready', 'quincunx', 28)
    """
    case = _case(_search(field, answers))
    offered = case.option.offered
    verdict = _verdict(offered, cut_short=offered is not case.option.needed)
    return _plan(case, offered, verdict, what_to_relax(case, verdict))


def audit_protocol(
    field: Field, answers: Answers, *, layout: str, units: int, group_size: int = 5
) -> SurveyPlan:
    """Put an existing protocol of fixed size through the check of `plan_survey`, and say how to improve it.

    Parameters
    ----------
    field, answers
        As in `plan_survey`.
    layout : str
        ``"random"``, ``"grid"``, ``"quincunx"``, ``"stratified"``, ``"transects"``, ``"clusters"``,
        ``"two stages"``, or a shape of `path`.
    units : int
        The number of locations. A grid gets a few more if that fills its columns, and groups are whole.
    group_size : int
        The number of units in a transect, a cluster or a block.

    Examples
    --------
    >>> answers = Answers(clumping="strong", mean=3, pattern="edge")
    >>> audit_protocol(Field.rectangle(120, 80), answers, layout="diagonal", units=10).verdict
    'fails'
    """
    search = _search(field, answers)
    one_of(layout, KINDS, "layout")
    units, group = whole(units, "units", minimum=2), whole(group_size, "group_size")
    if units > most_units(field):
        raise ValueError(f"units is {units}, but at most {most_units(field)} can be audited in this field.")
    if layout in GROUPED and units <= group:
        raise ValueError("With one group the variance cannot be estimated. Take several, well apart.")
    audited = search.trial(Protocol(field, answers, layout, units, group))
    case = Case(
        search, {layout: Option(audited, audited, audited)}, layout, "the protocol has none", audit=True
    )
    resized = None
    if search.model.predicts:
        with suppress(ValueError):  # The field may be too small for more groups.
            resized = search.option(layout, group=group).needed
    advice = audit_findings(audited, resized, _case(_search(field, replace(answers, sequential=None))))
    return _plan(case, audited, _verdict(audited, cut_short=False), advice)
