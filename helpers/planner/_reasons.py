"""Every step of the decision aid, with its recommendation and the reason for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from helpers.planner._protocol import GROUPED, most_units, plants_of, population_of, scale_of
from helpers.planner._rehearsal import MEASURES, Check
from helpers.planner._search import SEQUENTIAL, Option, Search, Trial
from helpers.planner._wording import achieved, law_name, outcome, short
from helpers.sampling.survey._spread_layouts import PATHS

Step = tuple[str, str, str]  # The question, the recommendation and its reason.
_POOL = 5

_AIMS = {
    "mean": ("Estimate the field's mean.", "With several aims, plan each and share the visits."),
    "threshold": (
        "Decide whether to act.",
        "A decision only has to tell low from high, not measure the mean.",
    ),
    "shares": ("Estimate every class's share.", "The intervals are set to hold for all the classes at once."),
    "other": (
        "Cover the field evenly.",
        "A map or a variogram needs close, regular points, often 100 or more.",
    ),
}
_METHODS = {
    "settled": ("Keep your method.", "A law holds only for the method and the unit that it came from."),
    "several": (
        "Plan once for each method.",
        "Compare their times: twice the variance takes twice the units.",
    ),
    "none": (
        "Ask a specialist, and prefer a common method.",
        "Its timing and its law are more likely to be known.",
    ),
}
_HISTORY = {
    "new": ("Keep this survey's tally.", "It will be the pilot of the next."),
    "satisfactory": ("Audit the old protocol.", "It may be taking more units than it needs."),
    "too costly": ("Audit the old protocol, and hold the target.", "Save on walking and spare units first."),
    "too imprecise": (
        "Audit the old protocol, and hold the time.",
        "A better spread adds precision at little cost.",
    ),
}
_LAWS = {
    "given": "You gave it. It holds only for the same unit and method.",
    "single": "One plant at each location is affected or not, so no other law is possible.",
    "pilot": "It was fitted to your pilot.",
    "equal": "Nothing is known of the shares, so the size allows for the hardest share, one half.",
    "guess": "It stands for the clumping that you guessed, so the size is only an order of magnitude.",
    "none": "There is no known law, no pilot whose values vary, and no usable guess at the clumping.",
}
_MEANS = {
    "given": "You gave it. If in doubt, plan for the costlier side.",
    "pilot": "It is the pilot's mean.",
    "law": "It follows from the classes' expected shares.",
    "worst": "The incidence is unknown, and a half-width is hardest to reach there.",
    "assumed": "The mean is unknown. This one serves only for the check: the chart adapts to the real one.",
    "threshold": "A decision is planned at its low and high levels.",
    "needless": "The spread of a measurement is taken not to depend on its mean.",
    "none": "Past records, nearby fields or a pilot that finds something would give one.",
}
_LAYOUTS = {
    "quincunx": "Even spacing is hard to beat among patches, and staggered columns also cope with a trend.",
    "grid": "Even spacing does well among patches, but can fall in step with stripes.",
    "random": "Every place is equally likely, so no pattern can bias it.",
    "stratified": "Each stratum gets its own sample, so differences between strata add no error.",
    "transects": "Every line climbs the whole trend, and is easy to follow.",
    "clusters": "Neighbours are quick to reach, but they repeat each other.",
    "two stages": "A few blocks shorten the walk, and lose less than runs of neighbours would.",
    SEQUENTIAL: "Each round is a random sample of the whole field, so you may stop after any round.",
} | dict.fromkeys(
    PATHS, "A path is quick, but it is fair only if the ground off it resembles the ground on it."
)
_VERDICTS = {
    "ready": "Use the plan.",
    "conflict": "Relax the time or the target first.",
    "fails": "Do not rely on this plan for that target.",
    "unchecked": "Use the plan as a pilot.",
}


@dataclass(frozen=True)
class Case:
    """What the planner tried, what it chose, and why a stop chart was ruled out, if it was."""

    search: Search
    options: dict[str, Option]
    kind: str
    no_chart: str
    audit: bool = False

    @property
    def option(self) -> Option:
        """The chosen option."""
        return self.options[self.kind]


def _size(trial: Trial) -> str:
    at_most = "at most " if trial.protocol.chart else ""
    return f"{at_most}{len(trial.protocol.layout)} units in {math.ceil(trial.protocol.minutes)} min"


def _prepare(case: Case, offered: Trial) -> Iterator[Step]:
    answers, protocol = case.search.answers, offered.protocol
    if answers.aim == "other":
        yield "Scope", "Take what follows as hints.", "The aid is built for one level for the whole field."
    else:
        yield "Scope", "The aid applies.", "You want one result for the whole field."
    yield "Aim", *_AIMS[answers.aim]
    yield "Method", *_METHODS[answers.method]
    if answers.reliable:
        yield "Reliability", "A law can be used.", "Observers agree with each other."
    else:
        yield "Reliability", "Treat every figure as rough.", "More units do not remove an observer's error."
    each = answers.minutes_per_unit + answers.minutes_per_analysis
    limit = (
        f"At most {int(answers.minutes / each)} units, before walking."
        if answers.minutes
        else "No limit is set."
    )
    yield "Time available", limit, f"A unit takes {short(each)} min."
    dear = protocol.walking > protocol.minutes / 2
    walk = f"The walk takes {protocol.walking:.0f} of the {math.ceil(protocol.minutes)} min."
    yield "Walking time", f"Walking is the {'larger' if dear else 'smaller'} cost.", walk


def _pilot_doubt(search: Search) -> str:
    """Say how far the size could be off because the pilot is small, by resampling it."""
    answers, pilot = search.answers, np.array(search.answers.pilot or ())
    if search.model.law_source != "pilot" or answers.aim != "mean" or not search.model.predicts:
        return ""
    again = np.random.default_rng(0).choice(pilot, (400, min(pilot.size, 2000)))
    need = np.vstack([again, np.resize(pilot, again.shape[1])])
    relative = answers._target[0] == "cv" and answers.mean is None
    need = need.var(axis=1) / (np.maximum(need.mean(axis=1) ** 2, 1e-300) if relative else 1)
    if not need[-1]:
        return ""
    low, high = np.quantile(need[:-1], [0.1, 0.9]) / need[-1] * search.formula_size
    return f" Other pilots of {pilot.size} units could well have asked for {low:.0f} to {high:.0f} units."


def _collect(case: Case) -> Iterator[Step]:
    search, answers, model = case.search, case.search.answers, case.search.model
    yield "Earlier surveys", *_HISTORY[answers.history]
    if answers.pattern == "uniform":
        yield "Correlation", "Spacing hardly matters.", "You expect an even field."
    elif answers.pattern in ("unknown", "patchy"):
        source = "as you said" if answers.scale else "for want of a figure"
        patches = f"The check assumes patches {scale_of(search.field, answers):.0f} m wide, {source}."
        yield "Correlation", "Keep the points apart.", patches
    else:
        yield "Correlation", "Cover every part of the pattern.", f"The check assumes it: {answers.pattern}."
    if model.law_source == "given":
        yield "Known models", "Reuse your law.", "A law from many fields is steadier than one pilot."
    else:
        yield (
            "Known models",
            "Look for a published law.",
            "A law from many fields is steadier than one pilot.",
        )
    if answers.period:
        yield (
            "Surroundings",
            "Avoid a regular spacing.",
            f"It could fall in step with the {answers.period:g} m period.",
        )
    else:
        yield (
            "Surroundings",
            "Check for hedges, slopes and tramlines.",
            "The check sees only what you describe.",
        )
    known = model.mean_source not in ("none", "threshold", "needless")
    level = (
        f"Plan for {short(model.mean)}."
        if known
        else "None is known."
        if model.mean is None
        else "None is needed."
    )
    yield "Expected level", level, _MEANS[model.mean_source]


def _formalise(case: Case, offered: Trial) -> Iterator[Step]:
    search, answers, model = case.search, case.search.answers, case.search.model
    measure, target = answers._target
    if answers.aim == "other":
        yield "Precision", "Set no target.", "None of the aid's measures fits this aim."
    else:
        meaning = {
            "cv": "It is the standard error over the mean.",
            "half_width": f"It is half the width of the {100 * answers.confidence:g} % interval.",
            "risk": "It applies at the low level and at the high one.",
        }
        yield "Precision", f"Aim for a {MEASURES[measure]} of {short(target)}.", meaning[measure]
    yield "Law", f"Law: {law_name(model.law)}.", _LAWS[model.law_source]
    if case.kind in (*GROUPED, *PATHS):
        yield "Law and layout", "Trust the simulation over the formula.", "These units are not independent."
    else:
        yield "Law and layout", "They suit each other.", "The units are spread over the whole field."
    if model.mean_source == "assumed":
        yield "Sample size", "Let a stop chart set it.", "The law is known, but not the mean."
    elif model.predicts:
        finite = population_of(search.field, answers) < 20 * search.formula_size
        formula = (
            f"It follows from the law{' and the number of plants' if finite else ''}.{_pilot_doubt(search)}"
        )
        yield "Sample size", f"The formula asks for {search.formula_size} units.", formula
    else:
        yield (
            "Sample size",
            "Take a feasible number.",
            "The precision cannot be predicted from these answers.",
        )
    yield "Size and layout", *_fit(case, offered)


def _fit(case: Case, offered: Trial) -> tuple[str, str]:
    layout = offered.protocol.layout
    if layout.groups is not None:
        counts = np.unique(layout.groups, return_counts=True)[1]
        if case.kind == "stratified":
            thin = "Merge strata or add units." if counts.min() < 3 else "No stratum is too thin."
            return thin, f"The smallest of {len(counts)} has {counts.min()} units."
        few = "Take more groups." if len(counts) < 4 else "There are enough groups."
        return few, f"The standard error rests on {len(counts)} groups, and needs at least 4."
    spacing, scale = math.sqrt(layout.field.area / len(layout)), case.search.answers.scale
    if scale and spacing < scale and case.search.answers.pattern == "patchy":
        return (
            "Keep the spacing.",
            f"At about {spacing:.0f} m neighbours share patches, which only helps this field's mean.",
        )
    return "They fit.", f"There is one point to about {short(spacing**2)} m²."


def _place(case: Case) -> Iterator[Step]:
    answers = case.search.answers
    reason = _LAYOUTS[case.kind] + (
        " Random points cannot fall in step with stripes."
        if answers.period and case.kind == "stratified"
        else ""
    )
    yield "Layout", f"Layout: {case.kind}.", reason
    if others := {kind: option.needed for kind, option in case.options.items() if kind != case.kind}:
        tried = [
            f"{kind}: {trial.expected_minutes:.0f} min{'' if trial.passed else ', and fails'}"
            for kind, trial in ({case.kind: case.option.needed} | others).items()
        ]
        yield (
            "Shorter walk",
            f"Prefer {case.kind}.",
            f"Average time to reach the target, for {'; '.join(tried)}.",
        )
    else:
        reason = "Groups and paths pay only if walking dominates and they suit the field's pattern."
        yield "Shorter walk", "No other layout was tried.", reason
    if answers.minutes_per_analysis > answers.minutes_per_unit:
        n = len(case.option.offered.protocol.layout)
        saved = (n - (pools := max(math.ceil(n / _POOL), min(n, 4)))) * answers.minutes_per_analysis
        reason = (
            f"That saves {saved:.0f} min, but widens the interval. Use composite_mean or composite_incidence."
        )
        yield "Composites", f"Consider mixing the units into {pools} composites, and avoid clusters.", reason
    else:
        yield "Composites", "Keep the units apart.", "Analysis is not the main cost."
    if answers.zone_cost and case.kind == "stratified":
        yield "Uneven cost", "Take fewer units where they are dear.", "Weighting by zone removes the bias."
    else:
        yield "Uneven cost", "Do not allocate by cost.", "That needs strata, and a cost for each."
    if answers.items > 1:
        reason = "Each location is one cluster, and the error comes from the spread between locations."
        yield "Clusters", f"Examine {answers.items} neighbouring items at each point.", reason
    else:
        yield "Clusters", "The law needs none.", "It describes single units."
    if case.kind == SEQUENTIAL:
        yield (
            "Adaptive sampling",
            "Finish each round before you read the chart.",
            "Half a grid or half a round covers only part of the field.",
        )
    else:
        reason = case.no_chart or "a fixed size can be predicted and spread more evenly, so none was needed"
        yield "Adaptive sampling", "Use no stop chart.", f"{reason[0].upper()}{reason[1:]}."


def _conclude(case: Case, offered: Trial, verdict: str) -> Iterator[Step]:
    first, needed, check = case.option.first, case.option.needed, offered.check
    if check is None or first.check is None or needed.check is None:
        yield (
            "Cost and precision",
            f"Allow for {_size(offered)}.",
            "Without a law and a level there is nothing to simulate.",
        )
    elif first is needed:
        yield (
            "Cost and precision",
            f"Allow for {_size(needed)}.",
            f"Simulation gives {outcome(needed.check)}.",
        )
    else:
        before, after = outcome(first.check), outcome(needed.check)
        reason = f"With {_size(first)}, simulation gave {before}. It now gives {after}."
        yield "Cost and precision", f"Enlarged to {_size(needed)}.", reason
    reason = (
        "That is what the time allows."
        if offered is not needed or check is None
        else "That is the size checked."
    )
    if offered.protocol.chart and check:
        reason = (
            f"It stops after {check.mean_n:.0f} on average, and never before 10, in case of a lucky start."
        )
    yield "Commitment", f"Take {_size(offered)}.", "That is your protocol." if case.audit else reason
    found = f"{check.runs} simulated surveys give {outcome(check)}." if check else "Its precision is unknown."
    yield (
        "Validation",
        _VERDICTS[verdict],
        found + ("" if offered.in_time else " It takes more time than you have."),
    )


def reasons(case: Case, offered: Trial, verdict: str) -> tuple[tuple[str, str, str, str], ...]:
    """Return the stage, the question, the recommendation and the reason of each of the aid's steps."""
    stages = {
        "Prepare": _prepare(case, offered),
        "Collect": _collect(case),
        "Model": _formalise(case, offered),
        "Place": _place(case),
        "Validate": _conclude(case, offered, verdict),
    }
    return tuple((stage, *step) for stage, steps in stages.items() for step in steps)


def _looser_target(case: Case, check: Check) -> Iterator[str]:
    if not check._precise:
        yield f"Accept {achieved(check)} instead of {short(check.target)}. That is what this plan gives."
    if not check._honest:
        yield f"Accept an interval that is right {100 * check.coverage:.0f} % of the time."
    if check.measure == "risk" and 0 < check.achieved < 0.45:
        gap = np.ptp(case.search.model.levels) * special.ndtri(check.target) / special.ndtri(check.achieved)
        yield f"Move the low and high levels about {short(gap)} apart."


def what_to_relax(case: Case, verdict: str) -> list[str]:
    """Return the ways out of a conflict or a failure, any one of which would do."""
    answers, needed, offered = case.search.answers, case.option.needed, case.option.offered
    if verdict in ("ready", "unchecked"):
        return []
    ways = list(_looser_target(case, offered.check)) if offered.check and not offered.passed else []
    if not offered.in_time:
        ways = [f"Allow for the smallest sample that gives a standard error: {_size(offered)}."]
    if verdict == "conflict" and needed.passed:
        quickest = min(
            (o.needed for o in case.options.values() if o.needed.passed), key=lambda t: t.protocol.minutes
        )
        ways.append(f"Find more time: the target takes {_size(quickest)} ({quickest.protocol.layout.name}).")
        protocol = quickest.protocol
        spare = ((answers.minutes or 0) - protocol.walking) / (protocol.minutes - protocol.walking)
        if 0.1 < spare < 1:
            each = math.floor(100 * spare * (answers.minutes_per_unit + answers.minutes_per_analysis)) / 100
            ways.append(f"Use a quicker method: {each:g} min a unit would do, if it is no more variable.")
    elif len(needed.protocol.layout) == plants_of(case.search.field, answers):
        ways.append("Examine every plant, if time allows. That leaves no sampling error for this very field.")
    elif needed.check is not None:
        largest = (
            " That is the largest sample considered."
            if needed.protocol.n >= most_units(case.search.field)
            else ""
        )
        ways.append(
            f"Change the unit or the method: even {_size(needed)} give {outcome(needed.check)}.{largest}"
        )
    return ways


def audit_findings(audited: Trial, resized: Trial | None, planned: Case) -> list[str]:
    """Return what an audit found: the protocol's faults, the size that it needs, and the planner's choice."""
    check, protocol, findings = audited.check, audited.protocol, []
    if check is None:
        findings.append(
            "Its precision cannot be checked. Give a pilot, or a law and the mean that you expect."
        )
    else:
        findings.append(f"It gives {outcome(check)}, for a target of {short(check.target)}.")
    if not audited.in_time:
        findings.append(f"It takes {math.ceil(protocol.minutes)} min, which is more than you have.")
    if protocol.kind in PATHS:
        findings.append("A path misses most of the field. A pattern that you did not describe would bias it.")
    if resized is not None and not resized.passed and not audited.passed:
        findings.append(f"More units do not help: {_size(resized)} with this layout still fail.")
    elif resized is not None and resized.passed and (resized.protocol.n < protocol.n or not audited.passed):
        findings.append(f"With this layout, {_size(resized)} meet the target.")
    offer = planned.option.offered
    result = f", for {outcome(offer.check)}" if offer.check else ""
    return [*findings, f"The planner would take {_size(offer)} ({planned.kind}){result}."]
