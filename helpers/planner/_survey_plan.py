"""The plan that goes to the field."""

import math
import zlib
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from helpers._results import Result
from helpers.files import to_degrees
from helpers.planner._answers import Answers
from helpers.planner._check import MEASURES, Check
from helpers.planner._finding import Finding, analyse
from helpers.planner._storage import dumps, loads
from helpers.planner._tally import tally_values
from helpers.planner._wording import law_name, outcome, short
from helpers.sampling import Law, SequentialPlan
from helpers.sampling.survey import Layout

_HEADINGS = {
    "ready": "Ready: it passed its check by simulation",
    "conflict": "Conflict: the time available is too short",
    "fails": "Fails: it misses its target in simulation",
    "unchecked": "Unchecked: too little is known to predict its precision",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SurveyPlan(Result):
    """The result of `plan_survey` and `audit_protocol`.

    Attributes
    ----------
    answers : Answers
        What it was planned from.
    verdict : {"ready", "conflict", "fails", "unchecked"}
        Whether it meets the target in the time; lacks the time; misses the target; or could not be simulated.
    law, mean
        The law and the mean that it was planned for, or None.
    layout : Layout
        The points in walking order.
    chart, round_size
        The stop chart, a `SequentialPlan`, and the number of units between two looks at it. None for a fixed
        size.
    cutoff : float or None
        For a decision at a fixed size, the estimate above which to act.
    predicted : float or None
        The target's measure by formula, for that many independent units.
    minutes : float
        The time to visit and analyse every point.
    check : Check or None
        What it achieved in simulation.
    advice : tuple of str
        What to relax, or what an audit found.
    """

    answers: Answers
    verdict: str
    law: Law | None
    mean: float | None
    layout: Layout
    chart: SequentialPlan | None
    round_size: int | None
    cutoff: float | None
    predicted: float | None
    minutes: float
    check: Check | None
    advice: tuple[str, ...]
    _reasons: tuple[tuple[str, str, str, str], ...]

    @property
    def reasons(self) -> pd.DataFrame:
        """One row per step of the aid: its stage, its question, the recommendation and the reason."""
        return pd.DataFrame(self._reasons, columns=["stage", "question", "recommendation", "reason"])

    @property
    def code(self) -> str:
        """A short code that ties a tally to its plan: the tally's version, and a checksum of the points."""
        return f"v1-{zlib.crc32(np.rint(100 * self.layout.points).astype('<i8').tobytes()):08x}"

    def tally(self) -> pd.DataFrame:
        """Return the numbered points, with an empty column ``value`` to fill in."""
        table = self.layout.to_frame().round(2).reset_index()
        if crs := self.layout.field.crs:
            table["longitude"], table["latitude"] = np.round(to_degrees(self.layout.points, crs), 7)
        if self.round_size:
            table["round"] = table.index // self.round_size + 1
        if self.answers.items > 1:
            table["examined"] = self.answers.items
        return table.assign(value=np.nan, plan=self.code)

    def read_tally(self, tally: Any) -> Finding:
        """Return the estimate, its interval and any decision from a filled tally.

        Measurements and scores get Student's interval. Counts get Poisson or binomial limits at the effective
        size that their standard error implies, which follow their skew. With a stop chart the interval
        ignores the stopping rule: ``check.coverage`` is its real level.

        Parameters
        ----------
        tally : path, bytes, file object, DataFrame or sequence
            A table with the columns ``point`` and ``value``, in any order, or the values in walking order.
            Points without a value are left out with a warning.
        """
        return analyse(tally_values(tally, self.answers, self.code, len(self.layout)), self)

    def to_json(self) -> str:
        """Return the whole plan as versioned JSON."""
        return dumps(self)

    @classmethod
    def from_json(cls, text: str | bytes) -> "SurveyPlan":
        """Return the plan that `to_json` stored, with the same points, chart and check."""
        return cls(**loads(text))

    def to_frame(self) -> pd.DataFrame:
        """Return the summary, one line of text per row."""
        answers, n, check = self.answers, len(self.layout), self.check
        measure, target = answers._target
        rows = {
            "law": law_name(self.law),
            "layout": f"{self.layout.name}, {self.layout.length:.0f} m to walk",
        }
        if self.chart and check:
            rows["units"] = f"{check.mean_n:.0f} on average and at most {n}, in rounds of {self.round_size}"
        rows.setdefault("units", str(n))
        available = f" of the {answers.minutes:g} available" if answers.minutes else ""
        rows["time"] = f"{'at most ' if self.chart else ''}{math.ceil(self.minutes)} min{available}"
        if self.cutoff is not None:
            rows["decision"] = f"act if the mean exceeds {short(self.cutoff)}"
        if check:
            level = (
                "" if self.mean is None or answers.aim == "shares" else f" at a mean of {short(self.mean)}"
            )
            if answers.low is not None and answers.high is not None:
                level = f" at means of {short(answers.low)} and {short(answers.high)}"
            rows["target"] = f"a {MEASURES[measure]} of {short(target)}{level}"
            if self.predicted is not None:
                rows["by formula"] = f"a {MEASURES[measure]} of {short(self.predicted)}"
            rows["simulated"] = outcome(check)
        return pd.DataFrame({"plan": rows})

    def _heading(self) -> str:
        return _HEADINGS[self.verdict]

    def __repr__(self) -> str:
        rows = [f"  {name:<12}{text}" for name, text in self.to_frame()["plan"].items()]
        return "\n".join([self._heading(), *rows, *(f"- {line}" for line in self.advice)])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{escape(text)}</td></tr>"
            for name, text in self.to_frame()["plan"].items()
        )
        advice = "".join(f"<li>{escape(line)}</li>" for line in self.advice)
        heading = f"<p><b>{self._heading()}</b></p>"
        return f'<div class="mathjax_ignore">{heading}<table>{rows}</table><ul>{advice}</ul></div>'
