"""The field as a whole: the grid that covers it, and its mean."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import stats

from helpers._inputs import Array, positive, warn
from helpers._results import Result
from helpers.mapper._samples import Samples
from helpers.spatial import Model, grid_points, krige

_USUAL_CELLS = 4000
_MOST_CELLS = 4_000_000
_MOST_FOR_MEAN = 3000


@dataclass(frozen=True, repr=False, eq=False)
class Grid(Result):
    """Square cells over a field.

    Attributes
    ----------
    points : ndarray of shape (m, 2)
        The centres that lie in the field, row by row from the south.
    cell : float
        The side of a cell.
    corner : (float, float)
        The south-west corner of the rectangle of cells.
    inside : ndarray of bool, of shape (rows, columns)
        Which cells of that rectangle are in the field.
    """

    points: Array
    cell: float
    corner: tuple[float, float]
    inside: Array

    def to_frame(self) -> pd.DataFrame:
        """Return one row per cell in the field."""
        return pd.DataFrame(self.points, columns=["x", "y"])


def round_step(size: float) -> float:
    """Return the number nearest in ratio to ``size`` among 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(size))
    return min((float(f"{digit}e{power}") for digit in (1, 2, 5, 10)), key=lambda s: abs(math.log(s / size)))


def lay_grid(outline: shapely.Polygon, cell: float | None = None) -> Grid:
    """Cover a field with square cells, whose edges fall on multiples of their side.

    Parameters
    ----------
    outline : shapely.Polygon
        The field.
    cell : float, optional
        The side of a cell. By default, a round number that gives a few thousand cells.

    Returns
    -------
    Grid

    Examples
    --------
    >>> lay_grid(shapely.box(0, 0, 20, 10), cell=10).points.tolist()
    [[5.0, 5.0], [15.0, 5.0]]
    """
    usual = round_step(math.sqrt(positive(outline.area, "The area of outline") / _USUAL_CELLS))
    side = usual if cell is None else positive(cell, "cell")
    west, south, east, north = np.divide(outline.bounds, side)
    if (east - west) * (north - south) > _MOST_CELLS:
        raise ValueError(f"Cells of {side:g} m give more than {_MOST_CELLS:,} of them. Choose a larger cell.")
    x, y = (np.arange(math.floor(low), math.ceil(high)) for low, high in ((west, east), (south, north)))
    centres = side * (grid_points(x, y) + 0.5)
    inside = shapely.intersects_xy(outline, *centres.T)
    if inside.sum() < 2:
        raise ValueError(f"Cells of {side:g} m are too large for this field. Try {usual:g}.")
    return Grid(centres[inside], side, (side * x[0], side * y[0]), inside.reshape(len(y), len(x)))


def field_mean(samples: Samples, model: Model) -> pd.DataFrame:
    """Estimate the mean over the field's outline, by kriging and by the plain mean.

    Each 95 % interval is ``mean ± t × standard error``, with Student's ``t`` on ``n - 1`` degrees of freedom.
    The standard error is the kriging standard deviation of the polygon, or ``s / √n``. The first takes the
    model as known, and the second takes the samples as placed at random.

    Parameters
    ----------
    samples : Samples
        Beyond 3,000, the kriging uses that many, chosen at random, and warns.
    model : Model
        The variogram.

    Returns
    -------
    DataFrame
        Rows ``kriging`` and ``plain mean``; columns ``mean``, ``standard error``, ``low`` and ``high``.
    """
    values, count = samples.values, len(samples.values)
    used = np.sort(np.random.default_rng(0).permutation(count)[:_MOST_FOR_MEAN])
    if len(used) < count:
        warn(f"The kriged mean uses {len(used):,} of the {count:,} samples, chosen at random.")
    whole = krige(samples.coords[used], values[used], samples.outline, model)
    means = np.array([whole.estimate[0], values.mean()])
    errors = np.array([whole.sd[0], stats.sem(values)])
    margins = stats.t.ppf(0.975, count - 1) * errors
    columns = {"mean": means, "standard error": errors, "low": means - margins, "high": means + margins}
    return pd.DataFrame(columns, index=["kriging", "plain mean"])
