"""Read a filled tally back: the estimate, its interval and the decision."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from helpers._inputs import Array, as_floats, count_column, usable, warn
from helpers._results import Result
from helpers.files import read_table
from helpers.files._read import content_of
from helpers.planner._samples import Samples, crossings, mean_limits, share_limits

if TYPE_CHECKING:
    from helpers.planner._survey_plan import SurveyPlan

_COLUMNS = ("point", "value", "examined", "plan")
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


def _table(tally: Any) -> pd.DataFrame:
    """Return the tally's own columns under their plain names. Any others, such as notes, are not read."""
    if isinstance(tally, str | bytes | os.PathLike) or hasattr(tally, "read"):
        tally = content_of(tally)
        header = {name.lower() for name in read_table(tally, text=True).columns}
        wanted = [name for name in _COLUMNS if name in header]
        return read_table(tally, columns=wanted) if wanted else pd.DataFrame()
    if isinstance(tally, pd.DataFrame):
        table = tally.rename(columns=lambda name: str(name).strip().lower())
        return table.reset_index() if table.index.name == "point" and "point" not in table else table
    if np.ndim(tally) != 1:
        raise ValueError("tally must be a file, a table, or one value for each point in walking order.")
    return pd.DataFrame({"point": np.arange(1, len(tally) + 1), "value": np.asarray(tally)})


def _points(plan: "SurveyPlan", table: pd.DataFrame) -> Array:
    """Return the number of each row's point, if the table is this plan's tally."""
    codes = {str(code).strip().lower() for code in table.get("plan", pd.Series()).dropna()}
    if others := codes - {plan.code}:
        raise ValueError(
            f"This tally belongs to plan {min(others)}, not to {plan.code}. Load that plan first."
        )
    points, last = as_floats(table["point"], "point"), len(plan.layout)
    if np.isnan(points).any():
        raise ValueError(
            "A row of the tally has a value but no point. Number it, or delete it if it is a total."
        )
    if (unknown := ~np.isin(points, np.arange(1, last + 1))).any():
        raise ValueError(
            f"The tally has a point {points[unknown][0]:g}, but the plan's run from 1 to {last}."
        )
    if (twice := pd.Index(points).duplicated()).any():
        raise ValueError(
            f"Point {points[twice][0]:g} appears twice in the tally. Keep one row for each point."
        )
    return points


def _values(plan: "SurveyPlan", table: pd.DataFrame) -> Array:
    """Return each point's value in walking order, or NaN. An incidence becomes a proportion."""
    if not {"point", "value"} <= set(table.columns) or table["value"].isna().all():
        raise ValueError("The tally needs a column 'point' and a column 'value', filled with what you found.")
    table = table.dropna(subset=["point", "value"], how="all")
    points, answers = _points(plan, table), plan.answers
    table = table.set_axis([f"of point {point:.0f}" for point in points])
    examined = np.full(len(table), float(answers.items))
    if answers.data == "incidence" and "examined" in table:
        examined = np.nan_to_num(count_column(table["examined"], "examined"), nan=answers.items)
    found = answers._observations(table["value"], "value", examined)
    values = np.full(len(plan.layout), np.nan)
    values[points.astype(int) - 1] = found / np.where(examined > 0, examined, np.nan)
    return values


def _reached(values: Array, round_size: int) -> int:
    """Return how many points were visited. A round that lacks only its last value is over."""
    last = int(np.flatnonzero(~np.isnan(values)).max(initial=0)) + 1
    return last + 1 if (last + 1) % round_size == 0 or last + 1 == values.size else last


def _decision(cutoff: float, mean: float, limits: tuple[Array, Array], missing: float) -> str:
    """Decide at a fixed size. Too many gaps void the plan's risks, unless the interval settles the matter."""
    if missing > _MOST_MISSING and not (limits[0] > cutoff or limits[1] < cutoff):
        return "incomplete"
    return "high" if mean > cutoff else "low"


def _chart_outcome(plan: "SurveyPlan", values: Array) -> str:
    """Read the chart at the end of each round, as the observer should have."""
    assert plan.chart is not None and plan.round_size is not None
    filled = ~np.isnan(values)
    ends = np.arange(1, values.size + 1)
    looks = ((ends % plan.round_size == 0) | (ends == len(plan.layout))) & (filled.cumsum() > 0)
    totals = np.round(np.nancumsum(values) * plan.answers.items, 9)[looks]
    low, high = crossings(plan.chart, filled.cumsum()[looks], totals)
    decides = plan.answers.aim == "threshold"
    if (low | high).any():
        return "precise" if not decides else "high" if high[(low | high).argmax()] else "low"
    if values.size < len(plan.layout):
        return "continue"
    return "imprecise" if not decides else "low" if plan.chart._is_low(filled.sum(), totals[-1]) else "high"


def read_tally(plan: "SurveyPlan", tally: Any) -> Finding:
    """Analyse a tally with the estimator and the interval that the plan was checked with."""
    answers, values = plan.answers, _values(plan, _table(tally))
    if plan.round_size is not None:
        values = values[: _reached(values, plan.round_size)]
    kept = np.flatnonzero(usable(np.isnan(values), "the tally", minimum=2))
    scheme = plan.layout._scheme.take(kept)
    found = Samples.of(values[None, kept], scheme)
    mean, (lower, upper) = found.mean.item(), mean_limits(found, answers, plan.law)
    if np.isnan(upper).any():
        warn("The values do not vary, so the error is unknown and there is no interval.")
    if plan.chart is not None:
        outcome = _chart_outcome(plan, values)
    elif plan.cutoff is not None:
        outcome = _decision(plan.cutoff, mean, (lower, upper), 1 - kept.size / values.size)
    else:
        outcome = "done" if kept.size == values.size else "incomplete"
    shares = None
    if answers.scores is not None:
        by_class = Samples.of(1.0 * (values[kept] == np.array(answers.scores)[:, None]), scheme)
        limits = share_limits(by_class, answers, grouped=plan.layout.groups is not None)
        columns = dict(zip(("share", "lower", "upper"), (by_class.mean, *limits), strict=True))
        shares = pd.DataFrame(columns, pd.Index([f"{score:g}" for score in answers.scores], name="class"))
    return Finding(
        outcome, mean, found.se.item(), lower.item(), upper.item(), kept.size, answers.confidence, shares
    )
