"""Outlines as users give them, turned into valid shapely areas."""

from typing import Any

import numpy as np
import shapely

from helpers._inputs._arrays import Array, as_floats
from helpers._inputs._systems import named_as_degrees


def polygon(corners: Any, name: str) -> Any:
    """Return a valid shapely area from its corners, or from a shapely area."""
    if not isinstance(corners, shapely.Geometry):
        corners = shapely.Polygon(_corners(corners, name))
    if corners.geom_type not in ("Polygon", "MultiPolygon") or not corners.is_valid or corners.area == 0:
        raise ValueError(f"{name} crosses itself or has no area. List its corners in order round the edge.")
    return corners


def _corners(table: Any, name: str) -> Array:
    if named_as_degrees(getattr(table, "columns", ())):
        raise ValueError(f"{name} is in degrees. Give x and y in metres: helpers.to_metres converts.")
    corners = as_floats(table, name)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise ValueError(f"{name} must list at least three corners, each with a finite x and y in metres.")
    return corners
