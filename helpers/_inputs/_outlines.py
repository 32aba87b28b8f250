"""Outlines as users give them, turned into valid shapely areas."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from helpers._inputs._arrays import Array, as_floats, as_pandas
from helpers._inputs._systems import named_as_degrees


def polygon(corners: Any, name: str) -> Any:
    """Return a valid shapely area from its corners, or from a shapely area. One part gives a Polygon."""
    area = corners if isinstance(corners, shapely.Geometry) else shapely.Polygon(_corners(corners, name))
    if area.geom_type not in ("Polygon", "MultiPolygon"):
        raise ValueError(f"{name} is a {area.geom_type}, which has no area. Give a polygon, or its corners.")
    if not area.is_valid or area.area == 0:
        raise ValueError(f"{name} crosses itself or has no area. List its corners in order round the edge.")
    if area.geom_type == "MultiPolygon" and len(area.geoms) == 1:
        area = area.geoms[0]
    return shapely.force_2d(area) if area.has_z else area


def _corners(table: Any, name: str) -> Array:
    table = as_pandas(table)
    if isinstance(table, pd.DataFrame):
        if named_as_degrees(table.columns):
            raise ValueError(f"{name} is in degrees. Give x and y in metres: helpers.to_metres converts.")
        names = [str(label).strip().lower() for label in table.columns]
        if names in (["y", "x"], ["north", "east"], ["northing", "easting"]):
            table = table.iloc[:, ::-1]
    corners = as_floats(table, name)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise ValueError(f"{name} must list at least three corners, each with a finite x and y in metres.")
    return corners
