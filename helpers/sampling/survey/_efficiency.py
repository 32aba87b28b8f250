"""What correlation costs, and how to share units between strata."""

import numpy as np
from numpy.typing import ArrayLike

from helpers._inputs import Array, column, finite, match_rows, positive, same_length, snap_to_whole, whole


def _correlation(rho: float, least: float) -> float:
    if not least <= finite(rho, "rho") <= 1:
        raise ValueError(f"rho is a correlation, and here lies between {least:.3g} and 1, not {rho:g}.")
    return rho


def design_effect(size: float, rho: float) -> float:
    """Return ``1 + rho (size - 1)``: the factor on the variance if a cluster's units correlate by ``rho``.

    Parameters
    ----------
    size : float
        The number of units in a cluster.
    rho : float
        The intracluster correlation.

    Returns
    -------
    float
        The variance of the mean over that of a simple random sample of as many units.

    References
    ----------
    Kish, L. (1965). Survey Sampling. Wiley.

    Examples
    --------
    >>> design_effect(5, rho=0.25)
    2.0
    """
    if positive(size, "size") < 1:
        raise ValueError(f"size is the number of units in a cluster, at least 1, not {size:g}.")
    return 1.0 + _correlation(rho, -1 / max(size - 1, 1)) * (size - 1)


def effective_size(n: int, rho: float) -> float:
    """Return the effective sample size of a transect with AR(1) correlation: ``n²/ΣΣ rho^|i - j|``.

    Observations ``d`` steps apart are taken to have correlation ``rho**d``. This concerns the mean of the
    process that made the field. For the mean of the field itself, correlation helps an evenly spread sample.

    Parameters
    ----------
    n : int
        The number of evenly spaced observations.
    rho : float
        The correlation between neighbours.

    Returns
    -------
    float
        The number of independent observations that would give the same standard error.

    Examples
    --------
    >>> round(effective_size(10, rho=0.26), 1)
    6.2
    """
    steps = np.arange(1, whole(n, "n"))
    total = n + 2 * np.sum((n - steps) * float(_correlation(rho, -1)) ** steps)
    return float(n**2 / total) if total > 0 else np.inf


def _above_zero(values: ArrayLike, name: str, sizes: Array | None = None) -> Array:
    numbers = np.array([positive(value, f"Each of {name}") for value in column(values, name)])
    if sizes is not None:
        same_length(**{name: numbers}, sizes=sizes)
    return numbers


def allocate(
    n: int,
    sizes: ArrayLike,
    *,
    sd: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    finite: bool = True,
) -> Array:
    """Share ``n`` units between strata in proportion to ``size × sd/√cost``.

    With sizes alone the allocation is proportional. With ``sd`` it is Neyman's, the most precise for ``n``
    units. With ``cost`` too it is the most precise for what it costs. Every stratum gets two units or more,
    so that its variance can be estimated.

    Parameters
    ----------
    n : int
        The number of units in all.
    sizes : array-like or mapping
        The number of units in each stratum.
    sd, cost : array-like or mapping, optional
        Each stratum's standard deviation (not its variance), and its cost per unit. Only their ratios matter.
        Labelled ones are matched with ``sizes`` by label.
    finite : bool
        False if the sizes are areas or shares, so that no stratum can run out of units.

    Returns
    -------
    ndarray of int
        The number of units in each stratum, in the order of ``sizes``. They add up to ``n``.

    References
    ----------
    Cochran, W. G. (1977). Sampling Techniques, 3rd edition. Wiley.

    Examples
    --------
    >>> allocate(60, [40, 100, 60], sd=[5, 2, 1]).tolist()
    [26, 26, 8]
    """
    sizes, sd, cost = match_rows(sizes=sizes, sd=sd, cost=cost)
    n, size = whole(n, "n"), _above_zero(sizes, "sizes")
    spread = 1 if sd is None else _above_zero(sd, "sd", size)
    price = 1 if cost is None else _above_zero(cost, "cost", size)
    weight = size * spread / np.sqrt(price)
    most = np.floor(snap_to_whole(size)) if finite else np.full(size.shape, float(n))
    least = np.minimum(2, most) if finite else np.full(size.shape, 2.0)
    if n > most.sum() or not most.all():
        raise ValueError(
            f"The strata cannot give {n} units. Take fewer, or pass finite=False for areas or shares."
        )
    if n < least.sum():
        raise ValueError(
            f"{size.size} strata need {least.sum():.0f} units, two in each. Take more, or merge strata."
        )
    # The clipped total is piecewise linear in the scale, with a corner wherever a stratum meets a bound.
    scales = np.sort(np.concatenate([least / weight, most / weight]))
    totals = np.clip(scales[:, None] * weight, least, most).sum(axis=1)
    ideal = np.round(np.clip(np.interp(n, totals, scales) * weight, least, most), 9)
    # The units that rounding down leaves over go to the largest remainders.
    counts = np.floor(ideal).astype(int)
    counts[np.argsort(counts - ideal, kind="stable")[: n - counts.sum()]] += 1
    return counts
