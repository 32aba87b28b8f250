"""What a filled tally says: the estimate, its interval and the decision."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs import Array, usable, warn
from helpers._results import Result
from helpers.planner._analysis import Estimates, chart_crossings, mean_limits, share_limits
from helpers.sampling import WaldPlan
from helpers.sampling.survey import Scheme

_MOST_MISSING = 0.1
_OUTCOMES = {
    "done": "The survey is complete",
    "incomplete": "Some points have no value",
    "continue": "Continue with the next round",
    "precise": "Stop: the chart's precision is reached",
    "imprecise": "The points ran out before the chart's precision was reached",
    "low": "Decision: low, no action is needed",
    "high": "Decision: high, act",
}


@dataclass(frozen=True, repr=False, eq=False)
class Finding(Result):
    """What a tally says.

    Attributes
    ----------
    outcome : str
        ``"done"`` or ``"incomplete"`` for a fixed size; ``"continue"``, ``"precise"`` or ``"imprecise"`` for
        a stop chart; ``"low"`` or ``"high"`` for a decision. A decision at a fixed size is
        ``"incomplete"`` if over a tenth of the values are missing and the interval holds the cutoff.
    mean, se, lower, upper : float
        The estimate, its standard error and its confidence limits.
    n : int
        The number of units used.
    shares : DataFrame or None
        For classes, each one's share with limits that hold for all of them at once.
    """

    outcome: str
    mean: float
    se: float
    lower: float
    upper: float
    n: int
    confidence: float
    shares: pd.DataFrame | None = None

    def to_frame(self) -> pd.DataFrame:
        """Return the estimate as one row."""
        return pd.DataFrame([{name: getattr(self, name) for name in ("mean", "se", "lower", "upper", "n")}])

    def _heading(self) -> str:
        return f"{_OUTCOMES[self.outcome]}. Field mean with its {100 * self.confidence:g} % interval"


def analyse(values: Array, plan: Any) -> Finding:
    """Analyse a `SurveyPlan`'s values with the estimator and the interval that it was checked with."""
    answers = plan.answers
    if plan.chart is not None:
        values = values[: _points_visited(values, plan.round_size)]
    observed = usable(np.isnan(values), "the tally", minimum=2)
    scheme = plan.layout.scheme.take(np.flatnonzero(observed))
    found = Estimates.of(values[None, observed], scheme)
    mean = found.mean.item()
    lower, upper = (limit.item() for limit in mean_limits(found, answers, plan.law))
    if np.isnan(upper):
        warn("The values do not vary, so the error is unknown and there is no interval.")

    if plan.chart is not None:
        outcome = _chart_outcome(values, plan)
    elif plan.cutoff is None:
        outcome = "done" if observed.all() else "incomplete"
    elif 1 - observed.mean() > _MOST_MISSING and not (lower > plan.cutoff or upper < plan.cutoff):
        outcome = "incomplete"  # So many gaps void the plan's risks.
    else:
        outcome = "high" if mean > plan.cutoff else "low"
    shares = None if answers.scores is None else _shares(values[observed], scheme, plan)
    return Finding(
        outcome, mean, found.se.item(), lower, upper, int(observed.sum()), answers.confidence, shares
    )


def _points_visited(values: Array, round_size: int) -> int:
    """Return how many points were visited. A round that lacks only its last value is over."""
    last = int(np.flatnonzero(~np.isnan(values)).max(initial=0)) + 1
    return last + 1 if (last + 1) % round_size == 0 or last + 1 == values.size else last


def _chart_outcome(values: Array, plan: Any) -> str:
    """Read the chart at the end of each round, as the observer should have."""
    chart, last = plan.chart, len(plan.layout)
    points = np.arange(1, values.size + 1)
    observed = np.cumsum(~np.isnan(values))
    looks = ((points % plan.round_size == 0) | (points == last)) & (observed > 0)
    totals = np.round(np.nancumsum(values) * plan.answers.items, 9)[looks]
    low, high = chart_crossings(chart, observed[looks], totals)
    crossed = low | high
    if not crossed.any() and values.size < last:
        return "continue"
    if plan.answers.aim != "threshold":
        return "precise" if crossed.any() else "imprecise"
    if crossed.any():
        return "high" if high[crossed.argmax()] else "low"
    # Skipped points left the total short of the end of the chart, where its lines meet.
    middle_line = chart.slope if isinstance(chart, WaldPlan) else chart.threshold * chart.law.items
    return "high" if totals[-1] > round(middle_line * observed[-1], 9) else "low"


def _shares(values: Array, scheme: Scheme, plan: Any) -> pd.DataFrame:
    scores = plan.answers.scores
    found = Estimates.of(1.0 * (values == np.array(scores)[:, None]), scheme)
    lower, upper = share_limits(found, plan.answers, grouped=plan.layout.groups is not None)
    classes = pd.Index([f"{score:g}" for score in scores], name="class")
    return pd.DataFrame({"share": found.mean, "lower": lower, "upper": upper}, classes)
