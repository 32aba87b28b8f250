"""Other views of the pairs: the cloud, the variogram map, the correlogram and the cross-covariance."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from scipy.special import ndtri

from helpers._inputs import Array, positive, proportion, read_sample, read_single, rounding_slack, whole
from helpers._memory import require_memory
from helpers.spatial._lattice import grid_points
from helpers.spatial._pairs import LagClasses, Pairs, TilePairs, ratio, sum_over_pairs, sum_over_tiles


def variogram_cloud(coords: ArrayLike, values: ArrayLike, cutoff: float | None = None) -> pd.DataFrame:
    """List every pair's distance and its half squared difference, ``(z_i - z_j)² / 2``.

    Parameters
    ----------
    coords, values : array_like
        As for `variogram`, with one variable.
    cutoff : float, optional
        The longest distance to list. By default, all.

    Returns
    -------
    DataFrame
        ``first`` and ``second``, the positions of the two rows, then ``distance`` and ``gamma``.

    Examples
    --------
    >>> variogram_cloud([0, 1, 3], [1, 3, 2])["gamma"].tolist()
    [2.0, 0.5, 0.5]
    """
    sample = read_single(coords, values, "variogram_cloud")
    reach = sample.diagonal if cutoff is None else positive(cutoff, "cutoff")
    reach += rounding_slack(sample.points)
    tree = cKDTree(sample.points.T)
    count = tree.count_neighbors(tree, reach) / 2
    require_memory(12 * count, f"A cloud of {count:,.0f} pairs", "Give a shorter cutoff, or use variogram.")
    pairs = tree.query_pairs(reach, output_type="ndarray")
    first, second = pairs[np.lexsort(pairs.T[::-1])].T
    return pd.DataFrame(
        {
            "first": sample.rows[first],
            "second": sample.rows[second],
            "distance": np.hypot(*(sample.points[:, first] - sample.points[:, second])),
            "gamma": (sample.values[first, 0] - sample.values[second, 0]) ** 2 / 2,
        }
    )


def variogram_map(coords: ArrayLike, values: ArrayLike, width: float, lags: int = 10) -> pd.DataFrame:
    """Compute the semivariance ``Σ (z_i - z_j)² / (2 N)`` on a grid of offsets, which shows any anisotropy.

    Parameters
    ----------
    coords, values : array_like
        As for `variogram`, with one variable in two dimensions.
    width : float
        The side of a cell of offsets.
    lags : int
        The number of cells on each side of the central one.

    Returns
    -------
    DataFrame
        ``dx``, ``dy``, ``gamma`` and ``pairs``, one row per cell. Opposite cells hold the same pairs.
    """
    sample = read_single(coords, values, "variogram_map")
    if sample.dimensions == 1:
        raise ValueError("variogram_map needs coords in two dimensions.")
    width, lags = positive(width, "width"), whole(lags, "lags")
    side, slack = 2 * lags + 1, rounding_slack(sample.points)
    require_memory(20.0 * side**2, "This variogram map", "Ask for fewer lags.")

    def summarise(pairs: Pairs) -> Array:
        steps = np.sign(pairs.offsets) * np.ceil((np.abs(pairs.offsets) - slack) / width - 0.5)
        inside = (np.abs(steps) <= lags).all(axis=0) & (pairs.distances > slack)
        cells = ((steps[1] + lags) * side + steps[0] + lags)[inside].astype(int)
        increments, counts = pairs.increments(0, 0)
        terms = None if counts is None else counts[inside], increments[inside]
        return np.array([np.bincount(cells, term, side**2) for term in terms])

    sums = sum_over_pairs(sample, 1.5 * width * (lags + 0.5), summarise)
    sums[:, side**2 // 2] /= 2
    counts, increments = sums + sums[:, ::-1]
    dx, dy = grid_points(*[width * np.arange(-lags, lags + 1)] * 2).T
    return pd.DataFrame(
        {"dx": dx, "dy": dy, "gamma": ratio(increments, counts) / 2, "pairs": counts.astype(int)}
    )


def correlogram(
    coords: ArrayLike, values: ArrayLike, edges: ArrayLike | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Compute the correlation between samples as a function of their distance (Moran's I).

    Over the ``N`` pairs of a class, ``ρ = Σ (z_i - m)(z_j - m) / (N s²)``, with ``s²`` divided by ``n``.
    For ``n`` independent values, ρ lies in the band ``-1 / (n - 1) ± z / √N`` with about the stated
    probability.

    Parameters
    ----------
    coords, values, edges : array_like
        As for `variogram`, with one variable.
    level : float
        The probability of the band, lag by lag.

    Returns
    -------
    DataFrame
        ``distance``, ``correlation``, ``pairs``, and the band's ``low`` and ``high``.

    References
    ----------
    Moran, P. A. P. (1950). Notes on continuous stochastic phenomena. Biometrika 37, 17-23.
    """
    sample = read_single(coords, values, "correlogram")
    lags, quantile = LagClasses(edges, sample), ndtri((1 + proportion(level, "level")) / 2)
    if np.ptp(sample.values) == 0:
        raise ValueError("The values do not vary, so they have no correlation.")
    mean = sample.values.mean()

    def summarise(pairs: TilePairs) -> Array:
        classes, products = lags.classify(pairs.distances), np.outer(pairs.first - mean, pairs.second - mean)
        return np.array([lags.total(classes, term) for term in (None, pairs.distances, products.ravel())])

    counts, distances, products = sum_over_tiles(sample, lags.cutoff, summarise)
    centre, half_width = -1 / (len(sample.rows) - 1), ratio(quantile, np.sqrt(counts))
    return pd.DataFrame(
        {
            "distance": ratio(distances, counts),
            "correlation": ratio(products, counts) / sample.values.var(),
            "pairs": counts.astype(int),
            "low": centre - half_width,
            "high": centre + half_width,
        }
    )


def cross_covariance(
    coords: ArrayLike,
    values: ArrayLike,
    edges: ArrayLike | None = None,
    azimuth: float | None = None,
    tolerance: float = 22.5,
) -> pd.DataFrame:
    """Compute ``C(h) = mean of (z(x) - m_z)(w(x + h) - m_w)``, which need not equal ``C(-h)``.

    A peak at a positive lag says that ``w`` follows ``z`` that far along the direction. A cross-variogram
    averages the two senses, and so hides it.

    Parameters
    ----------
    coords, edges, tolerance
        As for `variogram`.
    values : array_like of shape (n, 2)
        The columns ``z`` and ``w``, NaN where unmeasured. They need not share any site.
    azimuth : float, optional
        The direction of positive lags, in degrees clockwise from north. Along a line, it is that of growing
        x.

    Returns
    -------
    DataFrame
        ``lag``, from the most negative through 0, ``covariance`` and ``pairs``.
    """
    sample = read_sample(coords, values)
    if sample.values.shape[1] != 2:
        raise ValueError("cross_covariance takes values with two columns.")
    if (azimuth is None) == (sample.dimensions == 2):
        raise ValueError("cross_covariance needs an azimuth in two dimensions, and none along a line.")
    lags, means = LagClasses(edges, sample), np.nanmean(sample.values, axis=0)
    middle, slack = lags.count - 2, rounding_slack(sample.points)

    def summarise(pairs: TilePairs) -> Array:
        classes = lags.classify(pairs.distances)
        signed = (
            lags.along(pairs, 90 if azimuth is None else azimuth, tolerance) * classes * (classes <= middle)
        )
        sums, wanted = np.zeros((3, 2 * middle + 1)), (signed != 0) | (pairs.distances <= slack)
        for sense, (one, other) in ((1, (0, 1)), (-1, (1, 0))):
            products = np.outer(
                pairs.first[:, one] - means[one], pairs.second[:, other] - means[other]
            ).ravel()
            kept = wanted & ~np.isnan(products)
            terms = None, (sense * np.sign(signed) * pairs.distances)[kept], products[kept]
            sums += [np.bincount(middle + sense * signed[kept], term, sums.shape[1]) for term in terms]
        return sums

    counts, offsets, products = sum_over_tiles(sample, lags.cutoff, summarise)
    return pd.DataFrame(
        {"lag": ratio(offsets, counts), "covariance": ratio(products, counts), "pairs": counts.astype(int)}
    )
