"""What a target stands for: a point, a rectangular block or a polygon, and how to average over it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from helpers._inputs import Array, Sample, as_floats, positive, rounding_slack, whole
from helpers.spatial._covariance import Covariance
from helpers.spatial._integrals import PAIRS_AT_ONCE, Boundary, Segment
from helpers.spatial._lattice import grid_points
from helpers.spatial._models import Model

# A support's own variance takes every pair of its cells: this many cells take some ten seconds.
_MOST_CELLS = 40_000
_MOST_CELLS_IN_BOUNDS = 500_000
# With more plots than this, their mean is as good as that of the whole area.
_MOST_PLOTS = 2500
_MOST_CORNERS = 2000
_NODES_AROUND_A_BLOCK = 24
_NODES_AROUND_A_POLYGON = 400


@dataclass(frozen=True)
class Cells:
    """Weighted points that stand for a shape."""

    offsets: Array  # (2, cells)
    shares: Array  # (cells,), summing to 1

    def correlations(self, covariance: Covariance, places: Array, centres: Array) -> list[Array]:
        """Average each structure's correlation between places ``(..., k, t or 1)`` and ``t`` targets."""
        offsets = covariance.locate(self.offsets)
        shape = places.shape[2], centres.shape[2]
        totals = [np.zeros(shape) for _ in covariance.structures]
        step = max(1, PAIRS_AT_ONCE // math.prod(shape))
        for start in range(0, len(self.shares), step):
            cells = offsets[:, :, start : start + step, None] + centres[:, :, None]
            each = covariance.correlations(places[:, :, None], cells[:, :, :, None])
            for total, correlation in zip(totals, each, strict=True):
                total += np.einsum("c,ckt->kt", self.shares[start : start + step], correlation)
        return totals

    def own_correlations(self, covariance: Covariance) -> list[float]:
        """Average each structure's correlation over all pairs of cells."""
        places = covariance.locate(self.offsets)[..., None]
        centre = covariance.locate(np.zeros((2, 1)))
        return [float(self.shares @ mean[:, 0]) for mean in self.correlations(covariance, places, centre)]


class _Point(Cells):
    def correlations(self, covariance: Covariance, places: Array, centres: Array) -> list[Array]:
        return list(covariance.correlations(places, centres[:, :, None]))


@dataclass(frozen=True)
class Support:
    """The shape that is averaged over, relative to a target's centre."""

    average: Cells | Boundary | Segment
    radius: float = 0.0  # from the centre to the farthest point
    contains: Callable[[Array, Array], Array] | None = None  # None for a point
    plot_share: float = 0.0  # the part of it that one plot covers, if it is a finite set of plots


POINT = Support(_Point(np.zeros((2, 1)), np.ones(1)))


def _plot_share(plot_size: float | None, size: float) -> float:
    """Return the part of a block or polygon that one plot covers, or 0 if it is not made of plots."""
    if plot_size is None:
        return 0.0
    if positive(plot_size, "support") > size * (1 + 1e-9):
        raise ValueError("support is the area of one plot. It needs blocks or polygons at least that large.")
    return plot_size / size


def _node_spacing(area: shapely.Geometry, model: Model, n_data: int, fewest: int) -> float:
    """Return a spacing of boundary nodes that follows the data inside, the shortest range and the width."""
    # More data leave a smaller variance, which is a difference of nearly equal integrals.
    count = max(fewest, 12 * math.sqrt(n_data))
    minor_ranges = [part.range * part.ratio for part in model.structures if part.range]
    width = 2 * area.area / area.length
    return min(area.length / count, min(minor_ranges, default=math.inf) / 8, width / 2)


def _block_cells(lengths: list[float], counts: list[int]) -> Cells:
    if math.prod(counts) > _MOST_CELLS:
        raise ValueError(
            f"discretize gives {math.prod(counts):,} cells per block. Leave it out, or give fewer."
        )
    centres = [side * ((np.arange(n) + 0.5) / n - 0.5) for side, n in zip(lengths, counts, strict=True)]
    x, y = [*centres, np.zeros(1)][:2]
    offsets = grid_points(x, y).T
    return Cells(offsets, np.full(offsets.shape[1], 1 / offsets.shape[1]))


def _plots_per_side(lengths: list[float], plot_size: float | None) -> list[int] | None:
    """Return how many square plots lie along each side, if they fill the block and are few."""
    if plot_size is None:
        return None
    counts = np.divide(lengths, plot_size ** (1 / len(lengths)))
    if counts.prod() > _MOST_PLOTS + 0.5 or not np.allclose(counts, counts.round(), rtol=1e-6, atol=0):
        return None
    return [round(count) for count in counts]


def _per_dimension(numbers: Any, name: str, dimensions: int) -> Array:
    given = as_floats(numbers, name).ravel()
    if given.size not in (1, dimensions):
        raise ValueError(f"block and discretize each take one number, or one per dimension ({dimensions}).")
    return np.broadcast_to(given, dimensions)


def point_or_block(
    block: Any, discretize: Any, model: Model, plot_size: float | None, sample: Sample, centres: Array
) -> Support:
    """Describe the rectangle, or the segment of a line, that lies around each of the centres, if any."""
    if block is None:
        _plot_share(plot_size, size=0.0)
        return POINT
    dimensions = sample.dimensions
    lengths = [positive(side, "block") for side in _per_dimension(block, "block", dimensions)]
    share = _plot_share(plot_size, math.prod(lengths))
    radius = math.hypot(*lengths) / 2
    slack = rounding_slack(sample.points)
    half_width, half_height = [*np.divide(lengths, 2), np.inf][:2]

    def contains(dx: Array, dy: Array) -> Array:
        # Half open, so that a plot on the border of two blocks belongs to one, whatever the rounding.
        dx, dy = dx + slack, dy + slack
        return (-half_width <= dx) & (dx < half_width) & (-half_height <= dy) & (dy < half_height)

    average: Cells | Boundary | Segment
    if discretize is not None:
        counts = [whole(n, "discretize") for n in _per_dimension(discretize, "discretize", dimensions)]
        average = _block_cells(lengths, counts)
    elif plots := _plots_per_side(lengths, plot_size):
        average = _block_cells(lengths, plots)
    elif dimensions == 1:
        average = Segment(lengths[0])
    else:
        rectangle = shapely.box(-half_width, -half_height, half_width, half_height)
        data_inside = cKDTree(sample.points.T).query_ball_point(centres.T, radius, return_length=True)
        spacing = _node_spacing(rectangle, model, data_inside.max(), _NODES_AROUND_A_BLOCK)
        average = Boundary.around(rectangle, spacing)
    return Support(average, radius, contains, share)


def _polygon_cells(outline: shapely.Geometry, cells: int) -> Cells:
    """Cut a polygon into about ``cells`` pieces, each weighted by its area."""
    if whole(cells, "cells") > _MOST_CELLS:
        raise ValueError(f"cells is at most {_MOST_CELLS:,}, not {cells:,}. Leave it out, or give fewer.")
    west, south, east, north = outline.bounds
    side = math.sqrt(max(outline.area / cells, (east - west) * (north - south) / _MOST_CELLS_IN_BOUNDS))
    x = np.linspace(west, east, max(1, round((east - west) / side)) + 1)
    y = np.linspace(south, north, max(1, round((north - south) / side)) + 1)
    pieces = shapely.box(*grid_points(x[:-1], y[:-1]).T, *grid_points(x[1:], y[1:]).T)
    pieces = pieces[shapely.intersects(outline, pieces)]
    cut = ~shapely.covers(outline, pieces)
    pieces[cut] = shapely.intersection(pieces[cut], outline)
    pieces = pieces[shapely.area(pieces) > 0]
    areas = shapely.area(pieces)
    return Cells(shapely.get_coordinates(shapely.centroid(pieces)).T, areas / areas.sum())


def _polygon_plots(outline: shapely.Geometry, share: float) -> Cells | None:
    """Return the centres of the square plots that fill a polygon, if some do and they are few."""
    if share * _MOST_PLOTS < 1 - 1e-9:
        return None
    plots = _polygon_cells(outline, round(1 / share))
    return plots if np.allclose(plots.shares, share, rtol=1e-6, atol=0) else None


def _polygon_boundary(outline: shapely.Geometry, model: Model, n_data: int) -> Boundary | Cells:
    if shapely.get_num_coordinates(outline) > _MOST_CORNERS:
        # A GPS track has far more corners than its mean can feel.
        outline = outline.simplify(1e-3 * outline.area / outline.length)
    if shapely.get_num_coordinates(outline) > 5 * _MOST_CORNERS:
        return _polygon_cells(outline, 10_000)
    return Boundary.around(outline, _node_spacing(outline, model, n_data, _NODES_AROUND_A_POLYGON))


def polygon_support(
    polygon: shapely.Geometry,
    cells: int | None,
    model: Model,
    plot_size: float | None = None,
    n_data: int = 0,
) -> tuple[Array, Support]:
    """Return a polygon's centroid ``(2, 1)``, and describe its shape around that point."""
    centre = shapely.get_coordinates(polygon.centroid)
    outline = shapely.transform(polygon, lambda corners: corners - centre)
    shapely.prepare(outline)
    share = _plot_share(plot_size, outline.area)

    def contains(dx: Array, dy: Array) -> Array:
        return shapely.intersects_xy(outline, dx, dy)

    average: Cells | Boundary
    if cells is None:
        average = _polygon_plots(outline, share) or _polygon_boundary(outline, model, n_data)
    else:
        average = _polygon_cells(outline, cells)
    radius = float(np.hypot(*shapely.get_coordinates(outline).T).max())
    return centre.T, Support(average, radius, contains, share)


def polygon_supports(
    polygons: list[Any], cells: int | None, model: Model, plot_size: float | None, n_data: int
) -> tuple[Array, list[Support]]:
    """Return the centroids ``(2, m)`` of several polygons, and their shapes."""
    described = [polygon_support(polygon, cells, model, plot_size, n_data) for polygon in polygons]
    return np.hstack([centre for centre, _ in described]), [shape for _, shape in described]
