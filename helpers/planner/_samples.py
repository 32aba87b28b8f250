"""From a survey's values to its interval and its decision. The tally and the simulation both use this."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from helpers._inputs import Array
from helpers.planner._answers import Answers
from helpers.sampling import BetaBinomial, Law, Poisson, SequentialPlan
from helpers.sampling._intervals import law_interval, wilson
from helpers.sampling._numerics import tail
from helpers.sampling.survey._scheme import Scheme


@dataclass(frozen=True)
class Samples:
    """Summaries of one survey or many. ``independent`` counts units or clusters. ``unseen`` is 1 - f."""

    mean: Any
    se: Any
    df: Any
    n: Any
    independent: Any
    unseen: Any

    @classmethod
    def of(cls, values: Array, scheme: Scheme) -> "Samples":
        """Summarise values whose last axis runs over the units."""
        mean, se = scheme.moments(values)
        sizes = max(scheme.df, 1), values.shape[-1], scheme.independent, max(1 - scheme.examined, 0)
        return cls(*np.broadcast_arrays(mean, se, *sizes))

    @classmethod
    def of_first(cls, values: Array, n: Array) -> "Samples":
        """Summarise the first ``n`` of each row of independent values."""
        taken = np.arange(values.shape[-1]) < n[..., None]
        mean = np.sum(values, axis=-1, where=taken) / n
        variance = np.sum((values - mean[..., None]) ** 2, axis=-1, where=taken) / (n - 1)
        return cls(mean, np.sqrt(variance / n), n - 1, n, n, np.ones(n.shape))

    def worth(self, spread: Array, most: Array, side: float) -> Array:
        """Return the effective size ``spread/se²``, reduced for few degrees of freedom, up to ``most``."""
        allowance = (special.ndtri(side) / special.stdtrit(self.df, side)) ** 2
        limit = most / np.maximum(self.unseen, 1e-9)
        return np.minimum(np.maximum(allowance * spread, 1e-300) / np.maximum(self.se**2, 1e-300), limit)


def _count_limits(found: Samples, side: float) -> tuple[Array, Array]:
    mean = np.maximum(found.mean, 1e-9)
    size = np.where(found.se > 0, found.worth(mean, found.n, side), found.n)
    return special.gammaincinv(mean * size, side) / size, special.gammainccinv(mean * size + 1, side) / size


def _incidence_limits(found: Samples, items: int, side: float) -> tuple[Array, Array]:
    p = np.clip(found.mean, 1e-9, 1 - 1e-9)
    size = np.where(found.se > 1e-12, found.worth(p * (1 - p), found.n * items, side), found.n * items)
    hits, misses = p * size, (1 - p) * size
    return special.betaincinv(hits, misses + 1, side), special.betaincinv(hits + 1, misses, 1 - side)


def _student_limits(found: Samples, scores: Any, side: float) -> tuple[Array, Array]:
    half = -special.stdtrit(found.df, side) * found.se
    alike = found.se <= 1e-12 * np.abs(found.mean)
    if scores is None:
        return np.where(alike, np.nan, found.mean - half), np.where(alike, np.nan, found.mean + half)
    # Where all units agree, this share of the field could still be in an extreme class.
    missed = alike * (1 - side ** (1 / found.independent))
    least, most = min(scores), max(scores)
    lower, upper = (
        found.mean - half + missed * (least - found.mean),
        found.mean + half + missed * (most - found.mean),
    )
    return np.maximum(lower, least), np.minimum(upper, most)


def mean_limits(found: Samples, answers: Answers, law: Law | None) -> tuple[Array, Array]:
    """Return the limits for the mean: Student's, or for counts exact limits at their effective size."""
    side = tail(answers.confidence)
    if answers.data in ("measurements", "classes"):
        lower, upper = _student_limits(found, answers.scores, side)
    else:
        bounded = answers.data == "incidence"
        limits = _incidence_limits(found, answers.items, side) if bounded else _count_limits(found, side)
        lower, upper = map(np.array, limits)
        # Units that are all empty, or all full, show no spread: only a law can say what they may hide.
        law = law or (BetaBinomial(answers.items, 1) if bounded else Poisson())
        for end in (0, 1) if bounded else (0,):
            at_end = np.abs(found.mean - end) < 1e-12
            for n in np.unique(found.independent[at_end]):
                rows, exact = at_end & (found.independent == n), _at_end(law, end, int(n), answers.confidence)
                lower[rows], upper[rows] = exact.lower, exact.upper
    census = found.unseen < 1e-9
    return np.where(census, found.mean, lower), np.where(census, found.mean, upper)


_at_end = lru_cache(maxsize=256)(law_interval)


def share_limits(found: Samples, answers: Answers, *, grouped: bool) -> tuple[Array, Array]:
    """Return Goodman's joint limits for the classes' shares, at their effective size if units are grouped."""
    side, p = tail(answers.confidence) / len(answers.scores or ()), np.clip(found.mean, 0, 1)
    size = np.where(found.se > 1e-12, found.worth(p * (1 - p), found.n, side), found.independent)
    return wilson(p, size if grouped else found.n, -special.ndtri(side))


def crossings(chart: SequentialPlan, n: Array, totals: Array) -> tuple[Array, Array]:
    """Mark the totals of ``n`` units that reach the lower line, and those that reach the upper."""
    lower, upper = chart.boundaries(n).to_numpy().T
    return totals <= lower, totals >= upper
