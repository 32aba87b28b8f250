"""Fixed-precision stop lines, solved once for every law from its mean-variance relation."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from helpers._inputs import Array, column, refuse_rows
from helpers.sampling._laws import Law
from helpers.sampling._numerics import ROUNDING, bisect, snap
from helpers.sampling._sizes import Target


def _trial_means(law: Law, target: Target) -> Array:
    low, high = law._limits
    if math.isinf(high):
        return np.geomspace(1e-12, 1e9, 421)
    if target.relative and low < 0:
        raise ValueError("A cv stop line needs scores of zero or more. Shift the scores, or use se.")
    return low + (high - low) * special.expit(np.linspace(-25, 25, 1001))


def _first_crossing(law: Law, target: Target, n: Array, grid: Array, ends: tuple[float, float]) -> Array:
    """Walk along ``grid`` and return the last mean at which ``n`` units are still enough.

    ``ends`` holds the answers for when they are never enough, and always enough.
    """
    most_needed = np.maximum.accumulate(target.units(law, grid))
    first = np.searchsorted(most_needed, n * (1 + ROUNDING), side="right")
    after = np.clip(first, 1, grid.size - 1)
    means = bisect(lambda mean: target.units(law, mean) <= n, grid[after - 1], grid[after])
    return np.select([first == 0, first == grid.size], ends, means)


def precise_totals(law: Law, target: Target, n: Array) -> tuple[Array, Array]:
    """Return the totals at or below which, and at or above which, ``n`` units reach the target."""
    grid, never = _trial_means(law, target), np.full(n.shape, np.inf)
    if target.relative:
        needed = target.units(law, grid)
        if needed[-1] >= needed.max() * (1 - ROUNDING):
            raise ValueError(
                "Under this law the cv does not improve as the mean rises (Taylor's b is 2 or more), so a "
                "large total is no reason to stop. Use sample_size at the highest likely mean, "
                "or an se target."
            )
        lower, upper = -never, _first_crossing(law, target, n, grid[::-1], (np.inf, grid[0]))
    else:
        lower, upper = _first_crossing(law, target, n, grid, (-np.inf, np.inf)), never
        if math.isfinite(law._limits[1]):
            upper = _first_crossing(law, target, n, grid[::-1], (np.inf, -np.inf))
    return snap(lower * n * law.items), snap(upper * n * law.items)


def stop_line(
    law: Law,
    n: ArrayLike,
    *,
    cv: float | None = None,
    se: float | None = None,
    half_width: float | None = None,
    confidence: float = 0.95,
) -> Array:
    """Return the cumulative total ``T`` at which ``n`` units just reach a target of precision.

    It solves ``variance(T/n)/n = se²``, with ``se = cv T/n`` for a cv. That is Green's line for `Taylor` and
    Kuno's for `Iwao`. `PrecisionPlan` turns the line into a plan.

    Parameters
    ----------
    law : Law
        The relation between mean and variance.
    n : int or array-like
        Numbers of units.
    cv, se, half_width, confidence : float
        One target, as in `sample_size`.

    Returns
    -------
    ndarray
        For a cv, stop once the total is *at or above* the line; infinity means that no total will do.
        Otherwise stop once it is *at or below*. Proportions and scores are also precise near their top, and
        `PrecisionPlan.boundaries` has that second line.

    Examples
    --------
    >>> from helpers.sampling import NegativeBinomial
    >>> stop_line(NegativeBinomial(k=1), n=[16, 20, 32], cv=0.25).tolist()
    [inf, 80.0, 32.0]
    """
    target = Target.of(law, cv, se, half_width, confidence)
    units = column(n, "n")
    refuse_rows(~(units > 0), n, "n", "a number of units is above zero")
    lower, upper = precise_totals(law, target, units)
    # The cv falls as the mean rises, whereas the standard error grows with it.
    line = upper if target.relative else lower
    return line if pd.api.types.is_list_like(n) else line.reshape(())
