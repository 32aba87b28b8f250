"""What a target stands for: a point, a rectangular block or a polygon, as weighted points around a centre."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from helpers._inputs import Array, as_floats, positive, whole
from helpers.spatial._covariance import Covariance
from helpers.spatial._lattice import grid_points

_PAIRS_AT_ONCE = 2**16
# A support's own variance takes every pair of its cells: this many cells take some ten seconds.
_MOST_CELLS = 40_000
_MOST_CELLS_IN_BOUNDS = 500_000


@dataclass(frozen=True)
class Support:
    """The shape that is averaged over, relative to a target's centre."""

    offsets: Array  # (2, cells)
    shares: Array  # (cells,), summing to 1
    size: float = 0.0  # area, or length along a line
    contains: Callable[[Array, Array], Array] | None = None  # None for a point
    plot_share: float = 0.0  # the part of it that one plot covers, if the support is finite

    @property
    def radius(self) -> float:
        """The distance from the centre to the farthest cell."""
        return float(np.hypot(*self.offsets).max())

    def made_of_plots(self, plot_size: float | None) -> "Support":
        """Return the same shape as a finite set of plots."""
        if plot_size is None:
            return self
        if not 0 < positive(plot_size, "support") <= self.size * (1 + 1e-9):
            raise ValueError(
                "support is the area of one plot. It needs blocks or polygons at least that large."
            )
        return replace(self, plot_share=plot_size / self.size)

    def correlations(self, covariance: Covariance, places: Array, centres: Array) -> list[Array]:
        """Average each structure's correlation between places ``(..., k, t or 1)`` and ``t`` targets."""
        if self.contains is None:
            return list(covariance.correlations(places, centres[:, :, None]))
        offsets, shape = covariance.locate(self.offsets), (places.shape[2], centres.shape[2])
        totals = [np.zeros(shape) for _ in covariance.structures]
        step = max(1, _PAIRS_AT_ONCE // math.prod(shape))
        for start in range(0, len(self.shares), step):
            cells = offsets[:, :, start : start + step, None] + centres[:, :, None]
            each = covariance.correlations(places[:, :, None], cells[:, :, :, None])
            for total, correlation in zip(totals, each, strict=True):
                total += np.einsum("c,ckt->kt", self.shares[start : start + step], correlation)
        return totals

    def own_correlations(self, covariance: Covariance) -> list[float]:
        """Average each structure's correlation over all pairs of the support's points."""
        places, centre = covariance.locate(self.offsets), covariance.locate(np.zeros((2, 1)))
        return [
            float(self.shares @ mean[:, 0])
            for mean in self.correlations(covariance, places[..., None], centre)
        ]


POINT = Support(np.zeros((2, 1)), np.ones(1))


def _cell_centres(length: float, cells: int) -> Array:
    return length * ((np.arange(cells) + 0.5) / cells - 0.5)


def block_support(block: Any, discretize: Any, dimensions: int) -> Support:
    """Cut a rectangle, or a segment of a line, into equal cells."""
    sides, counts = as_floats(block, "block").ravel(), as_floats(discretize, "discretize").ravel()
    if sides.size not in (1, dimensions) or counts.size not in (1, dimensions):
        raise ValueError(f"block and discretize each take one number, or one per dimension ({dimensions}).")
    lengths = [positive(side, "block") for side in np.broadcast_to(sides, dimensions)]
    cells = [whole(count, "discretize") for count in np.broadcast_to(counts, dimensions)]
    if math.prod(cells) > _MOST_CELLS:
        raise ValueError(f"discretize gives {math.prod(cells):,} cells per block. A few hundred are plenty.")
    x, y = [*map(_cell_centres, lengths, cells), np.zeros(1)][:2]
    half_width, half_height = [*np.divide(lengths, 2), np.inf][:2]

    def contains(dx: Array, dy: Array) -> Array:
        # Half open, so that a plot on the border of two blocks belongs to one.
        return (-half_width <= dx) & (dx < half_width) & (-half_height <= dy) & (dy < half_height)

    offsets = grid_points(x, y).T
    return Support(offsets, np.full(offsets.shape[1], 1 / offsets.shape[1]), math.prod(lengths), contains)


def as_polygons(targets: Any) -> list[shapely.Geometry] | None:
    """Return targets as a list of valid polygons, or None if they are not geometries."""
    if isinstance(targets, shapely.Geometry):
        targets = [targets]
    if not (np.iterable(targets) and isinstance(next(iter(targets), None), shapely.Geometry)):
        return None
    for position, shape in enumerate(targets):
        if not isinstance(shape, shapely.Polygon | shapely.MultiPolygon) or shape.is_empty:
            raise ValueError(f"Target {position} is not a polygon. Give points as rows of coordinates.")
        if not shape.is_valid:
            raise ValueError(f"Target {position} is not a valid polygon: {shapely.is_valid_reason(shape)}.")
    return list(targets)


def polygon_support(polygon: shapely.Geometry, cells: int) -> tuple[Array, Support]:
    """Cut a polygon into about ``cells`` pieces, each weighted by its area. Return its centroid too."""
    if whole(cells, "cells") > _MOST_CELLS:
        raise ValueError(f"cells is at most {_MOST_CELLS:,}, not {cells:,}. A few thousand are plenty.")
    centre = shapely.get_coordinates(polygon.centroid)
    outline = shapely.transform(polygon, lambda corners: corners - centre)
    shapely.prepare(outline)
    west, south, east, north = outline.bounds
    side = math.sqrt(max(outline.area / cells, (east - west) * (north - south) / _MOST_CELLS_IN_BOUNDS))
    x, y = (np.linspace(a, b, max(1, round((b - a) / side)) + 1) for a, b in ((west, east), (south, north)))
    pieces = shapely.box(*grid_points(x[:-1], y[:-1]).T, *grid_points(x[1:], y[1:]).T)
    pieces = pieces[shapely.intersects(outline, pieces)]
    cut = ~shapely.covers(outline, pieces)
    pieces[cut] = shapely.intersection(pieces[cut], outline)
    pieces = pieces[shapely.area(pieces) > 0]
    areas, offsets = shapely.area(pieces), shapely.get_coordinates(shapely.centroid(pieces)).T

    def contains(dx: Array, dy: Array) -> Array:
        return shapely.intersects_xy(outline, dx, dy)

    return centre.T, Support(offsets, areas / areas.sum(), outline.area, contains)
