"""From GPS degrees to metres, and back."""

import numpy as np
import pandas as pd
import pyproj
from numpy.typing import ArrayLike

from helpers._inputs import Array, as_floats, metric_crs

_GPS = "EPSG:4326"
_MOST_DISTORTION = 0.01


def to_metres(longitude: ArrayLike, latitude: ArrayLike, *, crs: str | int | None = None) -> pd.DataFrame:
    """Project GPS positions onto a plane on which distances are in metres.

    Parameters
    ----------
    longitude, latitude : array_like
        Decimal degrees, WGS 84, negative to the west and to the south. Missing positions stay missing.
    crs : str or int, optional
        The EPSG code of a system in metres, such as 2154 for France. By default, the UTM zone of the points.
        To put a second table on the same plane, pass the ``attrs["crs"]`` of the first.

    Returns
    -------
    DataFrame
        Columns ``x`` (east) and ``y`` (north), with the system's code in ``attrs["crs"]``.

    Raises
    ------
    ValueError
        If the projection would distort distances by more than 1 % at some point.

    Examples
    --------
    >>> points = to_metres([3.0], [45.0])
    >>> points.attrs["crs"], points.round().to_numpy().tolist()
    ('EPSG:32631', [[500000.0, 4982950.0]])
    """
    east, north = _degrees(longitude, "longitude", 180), _degrees(latitude, "latitude", 90)
    if len(east) != len(north):
        raise ValueError(f"longitude has {len(east)} values and latitude has {len(north)}. They must match.")
    known = ~np.isnan(east + north)
    if not known.any():
        raise ValueError("longitude and latitude hold no complete position.")
    code = metric_crs(_utm_zone(east[known], north[known]) if crs is None else crs)
    _check_distortion(code, east[known], north[known])
    planar = np.full((len(east), 2), np.nan)
    project = pyproj.Transformer.from_crs(_GPS, code, always_xy=True).transform
    planar[known] = np.column_stack(project(east[known].tolist(), north[known].tolist()))
    index = longitude.index if isinstance(longitude, pd.Series) else None
    points = pd.DataFrame(planar, columns=["x", "y"], index=index)
    points.attrs["crs"] = code
    return points


def to_degrees(points: Array, crs: str) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of planar points."""
    return pyproj.Transformer.from_crs(crs, _GPS, always_xy=True).transform(*points.T)


def _degrees(values: ArrayLike, name: str, limit: int) -> Array:
    degrees = as_floats(values, name).ravel()
    if (outside := np.abs(degrees) > limit).any():
        raise ValueError(
            f"{name} holds {degrees[outside][0]:g}, outside ±{limit}. Give decimal degrees, and check that "
            "the two columns are not swapped or in metres already."
        )
    return degrees


def _utm_zone(east: Array, north: Array) -> int:
    # Measured from the first point, so that a field astride the 180th meridian stays in one piece.
    middle = east[0] + np.median((east - east[0] + 180) % 360 - 180)
    return (32601 if np.median(north) >= 0 else 32701) + int((middle + 180) // 6) % 60


def _check_distortion(crs: str, east: Array, north: Array) -> None:
    edge = [east.argmin(), east.argmax(), north.argmin(), north.argmax()]
    factors = pyproj.Proj(crs).get_factors(east[edge], north[edge])
    scales = np.array([factors.meridional_scale, factors.parallel_scale])
    if (wrong := ~(np.abs(scales - 1) <= _MOST_DISTORTION).all(axis=0)).any():
        at = edge[wrong.argmax()]
        raise ValueError(
            f"{crs} distorts distances by more than 1 % at longitude {east[at]:g}, latitude {north[at]:g}. "
            "Correct that position if it is wrong, or pass a crs that suits the whole area."
        )
