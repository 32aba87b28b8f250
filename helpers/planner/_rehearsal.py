"""The check by simulation: run a protocol on trial fields, and see whether it keeps its promises."""

import math
from dataclasses import dataclass, fields
from itertools import islice

import numpy as np
import pandas as pd
from scipy import special

from helpers._inputs import Array
from helpers._results import Result
from helpers.planner._model import Model
from helpers.planner._protocol import GROUPED, Protocol
from helpers.planner._samples import Samples, crossings, mean_limits, share_limits
from helpers.planner._trial_fields import TrialFields
from helpers.sampling import SequentialPlan

_LAYOUTS = 80
# A plan may miss by about twice the simulation's own error, and its coverage by three points.
_PRECISION_SLACK, _COVERAGE_SLACK = 1.04, 0.03
MEASURES = {"cv": "cv", "half_width": "half-width", "risk": "risk of a wrong decision"}


@dataclass(frozen=True, repr=False, eq=False)
class Check(Result):
    """What a plan achieved in ``runs`` simulated surveys.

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
            return self.achieved <= self.target + 2 * math.sqrt(self.target * (1 - self.target) / self.runs)
        return self.achieved <= _PRECISION_SLACK * self.target

    @property
    def _honest(self) -> bool:
        return self.measure == "risk" or self.coverage >= self.confidence - _COVERAGE_SLACK

    @property
    def passed(self) -> bool:
        """Whether the target was met within the simulation's noise, and the interval kept its level."""
        return self._precise and self._honest

    @property
    def _shortfall(self) -> float:
        """The factor by which to multiply the effort at the next try."""
        ratio = self.achieved / self.target
        if self.measure == "risk":
            ratio = special.ndtri(self.target) / special.ndtri(np.clip(self.achieved, 1e-4, 0.49))
        return float(np.clip(ratio**2, 1.08 if self._honest else 1.3, 2))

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


def _joined(parts: list[Samples]) -> Samples:
    return Samples(
        *(np.concatenate([getattr(part, f.name) for part in parts], axis=1) for f in fields(Samples))
    )


def _follow_chart(chart: SequentialPlan, step: int, values: Array) -> tuple[Array, Array]:
    """Return the size at which each run stops, looking after every round, and whether it stops high."""
    looks = np.append(np.arange(step, values.shape[-1], step), values.shape[-1])
    low, high = crossings(chart, looks, values.cumsum(axis=-1)[..., looks - 1])
    first = (low | high | (looks == looks[-1])).argmax(axis=-1)
    return looks[first], np.take_along_axis(high, first[..., None], axis=-1)[..., 0]


def _survey(
    protocol: Protocol, model: Model, trial: TrialFields, rng: np.random.Generator
) -> tuple[Samples, Array]:
    """Return each run's summary, and whether it decides high. The first axis is the level or the class."""
    answers, layouts = model.answers, list(islice(protocol.draws(rng), _LAYOUTS))
    observed = trial.observe(np.vstack([layout._drawn for layout in layouts]), rng)
    by_layout = np.split(observed, np.cumsum([len(layout) for layout in layouts])[:-1], axis=-1)
    if protocol.chart is not None:
        values = np.concatenate(by_layout, axis=1)
        n, high = _follow_chart(protocol.chart, protocol.group, values)
        return Samples.of_first(values / answers.items, n), high
    if answers.aim == "shares":
        by_layout = [values == np.reshape(answers.scores or (), (-1, 1, 1)) for values in by_layout]
    pairs = zip(by_layout, layouts, strict=True)
    found = _joined([Samples.of(values / answers.items, layout._drawn_scheme) for values, layout in pairs])
    return found, found.mean > (model.cutoff if answers.aim == "threshold" else np.inf)


def _true_means(found: Samples, model: Model, rng: np.random.Generator) -> Array:
    """Return each run's truth. In a finite field the sampled plants are part of it, and the others vary."""
    if model.answers.aim == "shares":
        return np.array(model.law.proportions)[:, None]
    levels, seen = np.array(model.levels)[:, None], 1 - found.unseen
    others = np.sqrt(seen * found.unseen * model.law.variance(levels) / found.n) * rng.standard_normal(
        seen.shape
    )
    return levels + seen * (found.mean - levels) + others


def rehearse(protocol: Protocol, model: Model, trial: TrialFields) -> Check:
    """Survey every trial field with many fresh layouts, and analyse each survey as its tally would be."""
    answers, rng = model.answers, np.random.default_rng([model.answers.seed, 2])
    (measure, target), (found, high) = answers._target, _survey(protocol, model, trial, rng)
    truth = _true_means(found, model, rng)
    if answers.aim == "shares":
        lower, upper = share_limits(found, answers, grouped=protocol.kind in (*GROUPED, "stratified"))
    else:
        lower, upper = mean_limits(found, answers, model.law)
    errors, inside = found.mean - truth, (lower - 1e-9 <= truth) & (truth <= upper + 1e-9)
    if measure == "risk":
        achieved = max(high[0].mean(), 1 - high[1].mean())
    elif measure == "cv":
        achieved = np.sqrt(np.mean(errors**2)) / abs(model.mean)
    else:
        achieved = np.median(np.nan_to_num(upper - lower).max(axis=0)) / 2
    coverage = inside.mean() if measure == "risk" else inside.all(axis=0).mean()
    bias = max(errors.mean(axis=1), key=abs)
    mean_n, runs = float(found.n.mean(axis=1).max()), errors.shape[1]
    return Check(
        measure, target, float(achieved), float(bias), float(coverage), answers.confidence, mean_n, runs
    )
