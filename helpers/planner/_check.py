"""The result of the Monte Carlo check, and the rule by which a plan passes it."""

import math
from dataclasses import dataclass

import pandas as pd

from helpers._results import Result

MEASURES = {"cv": "cv", "half_width": "half-width", "risk": "risk of a wrong decision"}
# A plan may miss by about twice the simulation's own error, and its coverage by three points.
_PRECISION_SLACK, _COVERAGE_SLACK = 1.04, 0.03


@dataclass(frozen=True, repr=False, eq=False)
class Check(Result):
    """What a plan achieved in its Monte Carlo check, over ``runs`` simulated surveys.

    Attributes
    ----------
    measure : {"cv", "half_width", "risk"}
        The root mean squared error over the true mean; the median half-width of the interval (the widest, for
        shares); or the greater risk of a wrong decision.
    target, achieved : float
        The most that the measure may be, and what it was.
    bias : float
        The mean of estimate minus truth.
    coverage, confidence : float
        How often the interval held the truth, and how often it should.
    mean_n : float
        The average number of units.
    """

    measure: str
    target: float
    achieved: float
    bias: float
    coverage: float
    confidence: float
    mean_n: float
    runs: int

    @property
    def _precise(self) -> bool:
        if self.measure == "risk":
            simulation_error = math.sqrt(self.target * (1 - self.target) / self.runs)
            return self.achieved <= self.target + 2 * simulation_error
        return self.achieved <= _PRECISION_SLACK * self.target

    @property
    def _covers(self) -> bool:
        return self.measure == "risk" or self.coverage >= self.confidence - _COVERAGE_SLACK

    @property
    def passed(self) -> bool:
        """Whether the target was met within the simulation's noise, and the interval kept its level."""
        return self._precise and self._covers

    def to_frame(self) -> pd.DataFrame:
        """Return what was wanted beside what was simulated."""
        rows = {
            MEASURES[self.measure]: (self.target, self.achieved),
            "coverage": (self.confidence, self.coverage),
            "bias": (0.0, self.bias),
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["wanted", "simulated"])

    def _heading(self) -> str:
        return f"{'Passed' if self.passed else 'Failed'} in {self.runs} simulated surveys"
