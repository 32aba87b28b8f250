"""From a user's table to checked samples in metres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from helpers._inputs import LATITUDE, LONGITUDE, Array, as_floats, metric_crs, warn
from helpers._results import Result
from helpers.files import to_metres
from helpers.files._layout import find_column
from helpers.spatial import Model

_MOST_FOR_ALL_NEIGHBOURS = 1000
_NEIGHBOURS = 32


@dataclass(frozen=True, repr=False, eq=False)
class Samples(Result):
    """Samples that are ready to be mapped.

    Attributes
    ----------
    coords : ndarray of shape (n, 2)
        East and north, in metres.
    values : ndarray of shape (n,)
        With none missing.
    name : str
        What was measured.
    outline : shapely.Polygon
        The field.
    crs : str or None
        The coordinate system, or None for a local one.
    """

    coords: Array
    values: Array
    name: str
    outline: shapely.Polygon
    crs: str | None

    def search(self, model: Model) -> dict[str, Any]:
        """Return the keywords that keep `krige` and `cross_validate` quick on these samples.

        Up to 1,000 samples there are none. Beyond, the nearest 32 are used. If the model is a pure nugget,
        the mean is given too, or the map would be a moving average of noise.
        """
        if len(self.values) <= _MOST_FOR_ALL_NEIGHBOURS:
            return {}
        return {"neighbors": _NEIGHBOURS, "mean": self.values.mean() if model.nugget == model.sill else None}

    def to_frame(self) -> pd.DataFrame:
        """Return one row per sample."""
        return pd.DataFrame({"x": self.coords[:, 0], "y": self.coords[:, 1], "value": self.values})

    def summary(self) -> pd.Series:
        """Return, as text, the figures to check before mapping."""
        width, height = np.ptp(self.coords, axis=0)
        gaps = _gaps(self.coords)[1]
        low, median, high = np.quantile(self.values, [0, 0.5, 1])
        rows = {
            "samples": f"{len(self.values)}, at {len(gaps)} places",
            "coordinate system": self.crs or "local, in metres",
            "extent, east by north": f"{width:,.0f} by {height:,.0f} m",
            "area of the field": f"{self.outline.area / 1e4:.4g} ha",
            "median distance to the nearest sample": f"{np.median(gaps):,.1f} m",
            "minimum, median, maximum": f"{low:.4g}, {median:.4g}, {high:.4g}",
            "mean, standard deviation": f"{self.values.mean():.4g}, {self.values.std(ddof=1):.4g}",
        }
        return pd.Series(rows, name=self.name)


def prepare_samples(
    table: pd.DataFrame,
    x: str,
    y: str,
    value: str,
    *,
    degrees: bool | None = None,
    crs: str | int | None = None,
    outline: pd.DataFrame | None = None,
) -> Samples:
    """Take coordinates and values from a table, put them in metres, and warn of what looks wrong.

    Incomplete rows are left out. Repeated places, stray positions, extreme values and a strong skew are
    kept, with a warning.

    Parameters
    ----------
    table : DataFrame
        One row per sample.
    x, y, value : str
        The columns of the easting or longitude, the northing or latitude, and the measurement.
    degrees : bool, optional
        Whether the coordinates are GPS degrees. By default, they are if the columns are named so.
    crs : str or int, optional
        The EPSG code of coordinates in metres, or the one to project degrees to.
    outline : DataFrame, optional
        The field's corners in order, in the same two columns. By default, the samples' convex hull.

    Returns
    -------
    Samples
    """
    x, y, value = (find_column(table.columns, name) for name in (x, y, value))
    if len({x, y, value}) < 3:
        raise ValueError("Choose three different columns for east, north and the value.")
    numbers = _complete_rows(table, [x, y, value])
    coords, values = numbers[:, :2], numbers[:, 2]
    corners = None if outline is None else _complete_rows(outline, [x, y])
    if _in_degrees(x, y, coords, degrees):
        planar = to_metres(*coords.T, crs=crs)
        coords, crs = planar.to_numpy(), planar.attrs["crs"]
        corners = None if corners is None else to_metres(*corners.T, crs=crs).to_numpy()
    if np.ptp(values) == 0:
        raise ValueError(f"Every value of {value!r} is {values[0]:g}, so there is nothing to map.")
    field = _field(coords, corners)
    _warn_of_positions(coords, numbers[:, :2])
    _warn_of_values(values)
    return Samples(coords, values, str(value), field, None if crs is None else metric_crs(crs))


def _complete_rows(table: pd.DataFrame, names: list[str]) -> Array:
    columns = [table[find_column(table.columns, name)] for name in names]
    for column in columns:
        if not pd.api.types.is_numeric_dtype(column) and column.notna().any():
            example = str(column.dropna().iloc[0])[:40]
            raise ValueError(f"Column {column.name!r} holds {example!r}, and needs plain numbers.")
    numbers = np.column_stack([as_floats(column, str(column.name)) for column in columns])
    complete = np.isfinite(numbers).all(axis=1)
    if complete.sum() < 3:
        raise ValueError(f"Too few rows have {', '.join(names)}: {complete.sum()}. At least 3 are needed.")
    if not complete.all():
        warn(f"{np.sum(~complete)} of {len(complete)} rows lack a coordinate or a value and were left out.")
    return numbers[complete]


def _in_degrees(x: str, y: str, coords: Array, declared: bool | None) -> bool:
    if declared is False:
        return False
    if LATITUDE.search(str(x)) or LONGITUDE.search(str(y)):
        raise ValueError(f"{x!r} and {y!r} are swapped. East is the longitude, and north the latitude.")
    if declared or LONGITUDE.search(str(x)) or LATITUDE.search(str(y)):
        return True
    span = np.ptp(coords, axis=0).max()
    if (np.abs(coords) <= [180, 90]).all() and span < 2 and np.abs(coords).max() > 3 * span > 0:
        raise ValueError(
            f"{x!r} and {y!r} span only {span:.2g}, so they may be GPS degrees. "
            "Say whether they are degrees or metres: degrees=True or degrees=False."
        )
    return False


def _field(coords: Array, corners: Array | None) -> shapely.Polygon:
    if corners is None:
        hull = shapely.multipoints(coords).convex_hull
        if hull.area <= 1e-4 * hull.length**2:
            raise ValueError("The samples lie along one line, which encloses no field. Give an outline.")
        return hull
    field = shapely.Polygon(corners)
    if not field.is_valid:
        raise ValueError(
            "The outline crosses itself. List its corners in the order of a walk round the field."
        )
    inside = shapely.intersects_xy(field, *coords.T)
    if not inside.any():
        raise ValueError("No sample lies inside the outline. Give both in the same coordinates.")
    if not inside.all():
        warn(f"{np.sum(~inside)} sample(s) lie outside the outline. They still inform the map.")
    return field


def _gaps(coords: Array) -> tuple[Array, Array]:
    """Return the first row of each distinct place, and its distance to the nearest other."""
    places, rows = np.unique(coords, axis=0, return_index=True)
    return rows, KDTree(places).query(places, k=2)[0][:, 1]


def _warn_of_positions(coords: Array, as_typed: Array) -> None:
    rows, gaps = _gaps(coords)
    if repeats := len(coords) - len(rows):
        warn(f"{repeats} sample(s) repeat the position of another. They are kept as replicates.")
    core = np.hypot(*np.ptp(np.quantile(coords, [0.1, 0.9], axis=0), axis=0))
    if core and (far := gaps > core).any():
        east, north = as_typed[rows[gaps.argmax()]]
        warn(f"{far.sum()} sample(s) lie far from all others, as at ({east:.10g}, {north:.10g}). Check them.")


def _warn_of_values(values: Array) -> None:
    low, high = np.quantile(values, [0.25, 0.75])
    beyond = np.maximum(low - values, values - high)
    if high > low and (extreme := beyond > 5 * (high - low)).any():
        warn(
            f"{extreme.sum()} value(s) lie far from the rest, such as {values[beyond.argmax()]:g}. "
            "They are kept: check that they are not slips or codes for a missing value."
        )
    if abs(skewness := pd.Series(values).skew()) > 2:
        warn(f"The values are strongly skewed ({skewness:.1f}), so the error map and intervals are rough.")
