"""Sums over pairs of points, class by class, without ever holding all the pairs."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft
from scipy.spatial.distance import cdist

from helpers._inputs import (
    Array,
    Lattice,
    Sample,
    as_floats,
    find_lattice,
    finite,
    positive,
    restore_decimals,
    rounding_slack,
)
from helpers.spatial._default_lags import default_edges
from helpers.spatial._work import in_parallel, tiles

_TILE = 512
_MOST_NODES = 2e7


class LagClasses:
    """Classes of distance ``(low, high]``, with one more on each side for what lies outside the edges."""

    def __init__(self, edges: Any, sample: Sample) -> None:
        if edges is None:
            edges = default_edges(sample)
        self.edges = np.array(restore_decimals(edges, as_floats(edges, "edges"), "edges"))
        valid = self.edges.ndim == 1 and len(self.edges) > 1 and np.isfinite(self.edges).all()
        if not valid or self.edges[0] < 0 or (np.diff(self.edges) <= 0).any():
            raise ValueError("edges must be two or more increasing distances, from zero up.")
        # On a grid many pairs fall on an edge, and rounding must not decide their class.
        self._slack = rounding_slack(sample.points)
        self._limits = self.edges + self._slack
        self.cutoff, self.count = float(self._limits[-1]), len(self.edges) + 1

    def classify(self, distances: Array) -> Array:
        """Return the class of each distance."""
        first, last = np.searchsorted(self._limits, [distances.min(), distances.max()])
        if last - first > 40:
            return np.searchsorted(self._limits, distances)
        # Two tiles span few classes, and a few comparisons cost less than a search.
        passed = np.zeros(distances.shape, dtype=np.uint8)
        for limit in self._limits[first:last]:
            passed += (distances > limit).view(np.uint8)
        return np.add(passed, first, dtype=np.intp)

    def along(self, pairs: "Pairs", azimuth: float, tolerance: float) -> Array:
        """Return 1 for pairs that point along an azimuth, -1 for those that point against it, else 0."""
        if positive(tolerance, "tolerance", or_zero=True) > 90:
            raise ValueError(f"tolerance is a half-angle in degrees, at most 90, not {tolerance}.")
        angle, opening = math.radians(finite(azimuth, "azimuth")), math.radians(tolerance)
        dx, dy = pairs.offsets
        forward, aside = (
            dx * math.sin(angle) + dy * math.cos(angle),
            dx * math.cos(angle) - dy * math.sin(angle),
        )
        inside = np.abs(aside) * math.cos(opening) <= np.abs(forward) * math.sin(opening) + self._slack
        return np.where(forward < 0, -1, 1) * inside

    def total(self, classes: Array, weights: Array | None) -> Array:
        """Add weights up by class, leaving out what lies outside the edges."""
        return np.bincount(classes, weights, self.count)[1:-1]


class ZeroLag(LagClasses):
    """One class, for the pairs at one place."""

    def __init__(self, sample: Sample) -> None:
        super().__init__([0, 1], sample)
        self._limits = np.array([-1, self._slack])
        self.cutoff = self._slack


class TilePairs:
    """Every pair of a point of one tile with a point of another, as flat arrays."""

    def __init__(self, sample: Sample, first: Array, second: Array) -> None:
        self.first, self.second = sample.values[first], sample.values[second]
        self._points = sample.points.take(first, axis=1), sample.points.take(second, axis=1)
        # One block is reused by the allocator. Two are given back to the system, and cost page faults.
        distances, self._products = np.empty((2, len(first), len(second)))
        self.distances = cdist(self._points[0].T, self._points[1].T, out=distances).ravel()

    @functools.cached_property
    def offsets(self) -> Array:
        """``(dx, dy)`` from the first point to the second."""
        return (self._points[1][:, None, :] - self._points[0][:, :, None]).reshape(2, -1)

    def _differences(self, variable: int, out: Array | None = None) -> Array:
        return np.subtract(self.second[:, variable], self.first[:, variable, None], out=out).ravel()

    def increments(self, one: int, other: int) -> tuple[Array, Array | None]:
        """Return the products of two variables' differences, and their counts, or None if each counts 1.

        The next call overwrites the products.
        """
        products = self._differences(one, out=self._products)
        products *= products if one == other else self._differences(other)
        if not (np.isnan(self.first).any() or np.isnan(self.second).any()):
            return products, None
        return np.nan_to_num(products), ~np.isnan(products)


class GridPairs:
    """All the pairs of a grid, gathered by offset through Fourier transforms."""

    def __init__(self, sample: Sample, lattice: Lattice, cutoff: float) -> None:
        self._image = lattice.fill(sample.values - np.nanmedian(sample.values, axis=0))
        reaches = [
            min(n - 1, int(cutoff / step)) for n, step in zip(lattice.shape, lattice.spacing, strict=True)
        ]
        self._padded = [
            fft.next_fast_len(n + reach, True) for n, reach in zip(lattice.shape, reaches, strict=True)
        ]
        # The sums are the same for opposite offsets, so one half-plane is enough.
        rows, columns = np.mgrid[: reaches[0] + 1, -reaches[1] : reaches[1] + 1].reshape(2, -1)
        offsets = np.array([columns * lattice.spacing[1], rows * lattice.spacing[0]])
        distances = np.sqrt(np.square(offsets).sum(axis=0))
        kept = (distances <= cutoff) & ((rows > 0) | (columns >= 0))
        self._nodes, self.offsets, self.distances = (
            (rows[kept], columns[kept]),
            offsets[:, kept],
            distances[kept],
        )

    def increments(self, one: int, other: int) -> tuple[Array, Array]:
        """Return the summed products of differences at each offset, and the counts of pairs."""
        both = ~np.isnan(self._image[..., one] + self._image[..., other])
        first, second = (np.where(both, self._image[..., variable], 0.0) for variable in (one, other))
        mask, product, a = (fft.rfft2(image, self._padded) for image in (both * 1.0, first * second, first))
        b = a if one == other else fft.rfft2(second, self._padded)
        sums = fft.irfft2((product * mask.conj() - a * b.conj()).real, self._padded)[self._nodes]
        counts = np.rint(fft.irfft2((mask * mask.conj()).real, self._padded)[self._nodes])
        sums = np.maximum(sums, 0) if one == other else sums
        return 2 * sums * (counts > 0), counts


Pairs = TilePairs | GridPairs


def _gaps(low: Array, high: Array, other_low: Array, other_high: Array) -> Array:
    """Return the distances between boxes, given their corners as ``(2, ...)`` arrays."""
    return np.hypot(*np.maximum(np.maximum(low - other_high, other_low - high), 0))


def sum_over_tiles(sample: Sample, cutoff: float, summarise: Callable[[TilePairs], Array]) -> Array:
    """Add up a summary over the pairs within the cutoff, each pair once. Some longer pairs come too."""
    groups = tiles(sample.points, _TILE)
    points = [sample.points.take(group, axis=1) for group in groups]
    low, high = (np.column_stack([end(each, axis=1) for each in points]) for end in (np.min, np.max))

    def within_reach(tile: int, of: int) -> Array:
        return groups[tile][_gaps(points[tile], points[tile], low[:, [of]], high[:, [of]]) <= cutoff]

    def work(at: int) -> Array:
        total = summarise(TilePairs(sample, groups[at], groups[at])) / 2  # each pair comes twice
        gaps = _gaps(low[:, at + 1 :], high[:, at + 1 :], low[:, [at]], high[:, [at]])
        for other in (at + 1 + np.flatnonzero(gaps <= cutoff)).tolist():
            first, second = within_reach(at, of=other), within_reach(other, of=at)
            if len(first) and len(second):
                total += summarise(TilePairs(sample, first, second))
        return total

    return np.asarray(sum(in_parallel(work, range(len(groups)))))


def sum_over_pairs(sample: Sample, cutoff: float, summarise: Callable[[Pairs], Array]) -> Array:
    """Do as `sum_over_tiles`, but by Fourier transforms if the points lie on a grid."""
    lattice = find_lattice(sample.points, min(_MOST_NODES, len(sample.rows) ** 2 / 50))
    if lattice is None or lattice.has_repeats():
        return sum_over_tiles(sample, cutoff, summarise)
    return summarise(GridPairs(sample, lattice, cutoff))


def ratio(totals: Array, counts: Array) -> Array:
    """Divide, with NaN for an empty class."""
    return totals / np.where(counts > 0, counts, np.nan)
