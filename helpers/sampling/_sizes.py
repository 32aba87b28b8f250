"""How many units a target needs, and what a number of units achieves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from helpers._inputs import Array, column, positive, proportion, whole
from helpers._results import Result
from helpers.sampling._laws import Law, Normal, check_law
from helpers.sampling._numerics import normal_quantile, snap


def _exactly_one(**targets: float | None) -> None:
    if sum(value is not None for value in targets.values()) != 1:
        raise ValueError(f"Give exactly one target: {', '.join(targets)}.")


@dataclass(frozen=True)
class Target:
    """The standard error to reach, which is a share of the mean if ``relative``."""

    error: float
    relative: bool

    @classmethod
    def of(
        cls, law: Law, cv: float | None, se: float | None, half_width: float | None, confidence: float
    ) -> "Target":
        check_law(law)
        _exactly_one(cv=cv, se=se, half_width=half_width)
        z = normal_quantile(confidence)
        if cv is not None:
            return cls(proportion(cv, "cv"), relative=True)
        check = proportion if law._limits == (0, 1) else positive
        if se is not None:
            return cls(check(se, "se"), relative=False)
        return cls(check(half_width, "half_width") / z, relative=False)

    def units(self, law: Law, mean: Any) -> Array:
        """Return the number of units needed at a mean, not rounded."""
        standard_error = self.error * mean if self.relative else self.error
        return law._variance(mean) / standard_error**2


def _round_up(units: Any) -> int:
    if not units < 1e15:
        raise ValueError("No feasible number of units reaches this target. Check the target and its unit.")
    return max(1, math.ceil(snap(units)))


def _decision_size(law: Law, mean: float, threshold: float, confidence: float, power: float | None) -> int:
    if mean == threshold:
        raise ValueError(
            "No sample can tell a mean from a threshold equal to it. Give the nearest mean that matters."
        )
    chances = {"confidence": confidence} if power is None else {"confidence": confidence, "power": power}
    if min(proportion(chance, name) for name, chance in chances.items()) < 0.5:
        raise ValueError("confidence and power are chances of being right, such as 0.95. Give 0.5 or more.")

    sd_at_mean = math.sqrt(law.variance(mean))
    sd_at_threshold = math.sqrt(law.variance(threshold))
    if power is None:
        margin = special.ndtri(confidence) * sd_at_mean
    else:
        margin = special.ndtri(power) * sd_at_mean + special.ndtri(confidence) * sd_at_threshold
    return _round_up((margin / (mean - threshold)) ** 2)


def sample_size(
    law: Law,
    mean: float | None = None,
    *,
    cv: float | None = None,
    se: float | None = None,
    half_width: float | None = None,
    threshold: float | None = None,
    confidence: float = 0.95,
    power: float | None = None,
) -> int:
    """Return the number of independent units that reaches one target.

    With ``V`` the law's variance at the mean ``m``, it is ``V/(cv m)²``, ``V/se²``, ``z² V/half_width²`` or
    ``z² V/(m - threshold)²``, rounded up. The last two use the normal approximation: check a small result
    with `FixedPlan`.

    Parameters
    ----------
    law : Law
        The relation between mean and variance.
    mean : float, optional
        The mean that you expect. `Multinomial` has its own, and `Normal` needs none for ``se`` or
        ``half_width``.
    cv, se, half_width : float, optional
        The standard error over the mean, the standard error, or half the width of the confidence interval.
    threshold : float, optional
        The estimate must fall on the right side of this value with probability ``confidence`` (a one-sided
        ``z``).
    confidence : float
        The level for ``half_width`` and ``threshold``.
    power : float, optional
        Plan instead for a one-sided test of the threshold that succeeds with this probability:
        ``(z_confidence √V(threshold) + z_power √V(m))²/(m - threshold)²``.

    Returns
    -------
    int
        The number of units, at least 1.

    References
    ----------
    Cochran, W. G. (1977). Sampling Techniques, 3rd edition. Wiley.

    Examples
    --------
    >>> from helpers.sampling import Taylor
    >>> sample_size(Taylor(a=2.55, b=1.379), mean=2, cv=0.25)
    27
    """
    check_law(law)
    _exactly_one(cv=cv, se=se, half_width=half_width, threshold=threshold)
    if threshold is not None:
        threshold = law._check_threshold(threshold, "threshold")
        mean = law._check_threshold(mean, "mean")
        return _decision_size(law, mean, threshold, confidence, power)
    if power is not None:
        raise ValueError("power belongs to a threshold decision. Give a threshold, or leave it out.")

    target = Target.of(law, cv, se, half_width, confidence)
    if mean is None and isinstance(law, Normal) and not target.relative:
        mean = 0  # Any mean will do: the variance is the same at all of them.
    if target.relative and law._check_mean(mean) == 0:
        raise ValueError(
            "A cv divides by the mean, so no sample reaches it at mean 0. Give the least mean that matters."
        )
    mean = law._check_threshold(mean, "mean")
    return _round_up(target.units(law, mean))


@dataclass(frozen=True, repr=False, eq=False)
class Precision(Result):
    """The result of `precision`."""

    se: float
    cv: float
    half_width: float

    def to_frame(self) -> pd.DataFrame:
        """Return the three measures as one row."""
        return pd.DataFrame([vars(self)])


def precision(law: Law, mean: float | None = None, *, n: int, confidence: float = 0.95) -> Precision:
    """Return what ``n`` units achieve: ``se = sqrt(variance/n)``, ``cv = se/mean`` and ``half_width = z se``.

    The other arguments are those of `sample_size`. For `Normal` without a mean, the cv is NaN.

    Returns
    -------
    Precision
        ``se``, ``cv`` and ``half_width``.

    Examples
    --------
    >>> from helpers.sampling import Poisson
    >>> precision(Poisson(), mean=4, n=25).cv
    0.1
    """
    check_law(law)
    mean = math.nan if mean is None and isinstance(law, Normal) else law._check_threshold(mean, "mean")
    se = math.sqrt(law._variance(mean) / whole(n, "n"))
    cv = se / abs(mean) if mean else math.inf
    return Precision(se, cv, half_width=normal_quantile(confidence) * se)


def wrong_decisions(law: Law, means: ArrayLike, *, n: int, threshold: float) -> pd.Series:
    """Return, by true mean, the chance that the mean of ``n`` units is on the wrong side of a threshold.

    It is ``Φ(-|m - threshold| sqrt(n/variance(m)))``. For counts, `FixedPlan` gives the exact curve.

    Parameters
    ----------
    law : Law
        The relation between mean and variance.
    means : array-like
        The true means.
    n : int
        The number of units.
    threshold : float
        The mean above which to act.

    Returns
    -------
    Series
        The chance of a wrong decision, indexed by the true mean.

    Examples
    --------
    >>> from helpers.sampling import Normal
    >>> wrong_decisions(Normal(sd=2), [4, 5], n=16, threshold=5).round(3).tolist()
    [0.023, 0.5]
    """
    check_law(law)
    m = column(means, "means")
    gap = np.abs(m - law._check_threshold(threshold, "threshold"))
    se = np.sqrt(law.variance(m) / whole(n, "n"))
    ratio = np.divide(gap, se, out=np.full(m.shape, np.inf), where=se > 0)
    return pd.Series(special.ndtr(-ratio), pd.Index(m, name="mean"), name="p_wrong")
