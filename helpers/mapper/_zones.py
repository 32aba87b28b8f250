"""The means of a surface over zones."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import stats
from scipy.spatial import KDTree

from helpers._inputs import Array
from helpers._results import Result
from helpers.mapper._field import points_within
from helpers.mapper._groups import sampled_area
from helpers.mapper._scores import Scores

_POINTS, _POINTS_IF_SMALL = 1000, 64
_MOST_IN_A_SMALL_ZONE = 16
_ZONES_AT_ONCE = 100
_MOST_IN_A_TILE = 400
_NEIGHBOURS = 12


@dataclass(frozen=True, repr=False, eq=False)
class ZoneMean(Result):
    """The result of `Surface.mean`.

    Attributes
    ----------
    estimate : float
        The mean over the zone.
    lower, upper : float
        Its 95 % limits.
    standard_error : float
        The standard deviation of its error.
    """

    estimate: float
    lower: float
    upper: float
    standard_error: float

    def to_frame(self) -> pd.DataFrame:
        """Return the mean as one row."""
        return pd.DataFrame([vars(self)], index=["mean"])

    def _heading(self) -> str:
        return "The mean over the zone, with 95 % limits"


def _tiles(zone: shapely.Geometry, coords: Array, inside: Array) -> list[tuple[shapely.Geometry, Array]]:
    """Halve a zone until each tile holds few enough rows to krige at once."""
    if len(inside) <= _MOST_IN_A_TILE or not np.ptp(coords[inside], axis=0).any():
        return [(zone, inside[:_MOST_IN_A_TILE])]
    axis = np.ptp(coords[inside], axis=0).argmax()
    along, tiles = coords[inside, axis], []
    cut = (along.min() + along.max()) / 2
    for edge, rows in ((axis + 2, inside[along < cut]), (axis, inside[along >= cut])):
        bounds = np.array(zone.bounds)
        bounds[edge] = cut
        pieces = shapely.get_parts(zone.intersection(shapely.box(*bounds)))
        if areas := [piece for piece in pieces if piece.area > 0]:
            tiles += _tiles(shapely.MultiPolygon(areas), coords, rows)
    return tiles


def _krige_in_tiles(scores: Scores, zone: shapely.Geometry) -> tuple[Array, float]:
    """Return each row's weight in the mean score of a zone, and the variance of that mean."""
    tree, nuggets = KDTree(scores.coords), scores.model.nugget * scores.noise
    inside = np.flatnonzero(shapely.intersects_xy(zone, *scores.coords.T))
    weights, variance = np.zeros(len(nuggets)), 0.0
    for tile, rows in _tiles(zone, scores.coords, inside):
        rows = np.union1d(rows, tree.query(points_within(tile, 50), _NEIGHBOURS)[1])
        kriged, share = scores.take(rows).krige(tile, weights=True), tile.area / zone.area
        assert kriged.weights is not None
        weights[rows] += share * kriged.weights[0]
        variance += share**2 * max(kriged.variance[0] - kriged.weights[0] ** 2 @ nuggets[rows], 0)
    # Tiles share the rows along their edges, so the noise is counted once, at the end.
    return weights, variance + weights**2 @ nuggets


def _krige_zones(
    scores: Scores, zones: list[shapely.Geometry], cells: int | None
) -> list[tuple[Array, float]]:
    """Return the weights and the variance of the mean score of each zone."""
    if scores.local:
        return [_krige_in_tiles(scores, zone) for zone in zones]
    kriged = scores.krige(zones, weights=True, cells=cells)
    assert kriged.weights is not None
    return list(zip(kriged.weights, kriged.variance, strict=True))


def _are_small(scores: Scores, zones: list[shapely.Geometry]) -> Array:
    """Tell the zones that a few points describe well, since they hold few samples and little of the field."""
    places = scores.places[0].coords
    largest = sampled_area(places).area * min(0.1, _MOST_IN_A_SMALL_ZONE / len(places))
    held = np.array([shapely.intersects_xy(zone, *places.T).sum() for zone in zones])
    return (shapely.area(zones) <= largest) & (held <= _MOST_IN_A_SMALL_ZONE)


def _with_limits(scores: Scores, values: Array, estimate: float, error: float, weights: Array) -> ZoneMean:
    student = stats.t.ppf(0.975, scores.freedom)
    effective_size = 1 / np.sum(weights**2)
    skewness = stats.skew(stats.zscore(values), bias=False)
    lean = error * skewness * (2 * student**2 + 1) / (6 * math.sqrt(effective_size))
    margins = np.array([0, min(lean, 0) - student * error, max(lean, 0) + student * error])
    middle, lower, upper = scores.scale.possible(scores.scale.possible(np.array(estimate)) + margins).tolist()
    return ZoneMean(middle, lower, upper, error)


def _means_at_once(
    scores: Scores, values: Array, zones: list[shapely.Geometry], small: bool
) -> list[ZoneMean]:
    spread = [points_within(zone, _POINTS_IF_SMALL if small else _POINTS) for zone in zones]
    points, ends = np.vstack(spread), np.cumsum([len(each) for each in spread])[:-1]
    kriged = scores.krige(points)
    found = scores.prediction(points, kriged.estimate, kriged.variance)
    maps = np.split(found.estimate, ends)
    squared_slopes = np.split(found.sd**2 / (kriged.variance + scores.model.nugget), ends)
    means = []
    for at, (weights, variance) in enumerate(
        _krige_zones(scores, zones, _POINTS_IF_SMALL if small else None)
    ):
        # With many samples, the error is so small that any bias of the way back from the scores would show.
        estimate = float(weights @ values if scores.local else maps[at].mean())
        error = math.sqrt(variance * squared_slopes[at].mean())
        means.append(_with_limits(scores, values, estimate, error, weights))
    return means


def zone_means(scores: Scores, values: Array, zones: list[shapely.Geometry]) -> list[ZoneMean]:
    """Estimate the mean of each zone. `Surface.mean` gives the formulas."""
    means: dict[int, ZoneMean] = {}
    are_small = _are_small(scores, zones)
    for small in (True, False):
        chosen = np.flatnonzero(are_small == small).tolist()
        for first in range(0, len(chosen), _ZONES_AT_ONCE):
            batch = chosen[first : first + _ZONES_AT_ONCE]
            means |= zip(
                batch, _means_at_once(scores, values, [zones[at] for at in batch], small), strict=True
            )
    return [means[at] for at in range(len(zones))]
