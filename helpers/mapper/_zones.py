"""The mean of a surface over a zone."""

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
from helpers.mapper._scores import Scores

_POINTS = 1000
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


def _krige_zone(scores: Scores, zone: shapely.Geometry) -> tuple[Array, float]:
    """Return each row's weight in the mean score of a zone, and the variance of that mean."""
    if not scores.local:
        kriged = scores.krige(zone, weights=True)
        assert kriged.weights is not None
        return kriged.weights[0], kriged.variance[0]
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


def zone_mean(scores: Scores, values: Array, zone: shapely.Geometry) -> ZoneMean:
    """Estimate the mean of a zone. `Surface.mean` gives the formulas."""
    points = points_within(zone, _POINTS)
    kriged = scores.krige(points)
    found = scores.prediction(points, kriged.estimate, kriged.variance)
    weights, variance = _krige_zone(scores, zone)
    # With many samples, the error is so small that any bias of the way back from the scores would show.
    estimate = weights @ values if scores.local else found.estimate.mean()
    squared_slope = np.mean(found.sd**2 / (kriged.variance + scores.model.nugget))
    error = math.sqrt(variance * squared_slope)

    student = stats.t.ppf(0.975, scores.freedom)
    effective_size = 1 / np.sum(weights**2)
    skewness = stats.skew(stats.zscore(values), bias=False)
    lean = error * skewness * (2 * student**2 + 1) / (6 * math.sqrt(effective_size))
    margins = np.array([0, min(lean, 0) - student * error, max(lean, 0) + student * error])
    middle, lower, upper = scores.scale.possible(scores.scale.possible(estimate) + margins).tolist()
    return ZoneMean(middle, lower, upper, error)
