"""Coordinate systems, and the names that give degrees away."""

import re
from collections.abc import Iterable
from typing import Any

LONGITUDE = re.compile(r"(^|[^a-z]|decimal)(longitude|lon|lng)($|[^a-z])|^long\.?$", re.IGNORECASE)
LATITUDE = re.compile(r"(^|[^a-z]|decimal)(latitude|lat)($|[^a-z])", re.IGNORECASE)


def named_as_degrees(labels: Iterable[Any]) -> list[str]:
    """Return the column names that stand for a longitude or a latitude."""
    names = (str(label).strip() for label in labels)
    return [name for name in names if LONGITUDE.search(name) or LATITUDE.search(name)]


def metric_crs(crs: str | int) -> str:
    """Return ``"EPSG:code"`` for a planar system in metres, and refuse any other."""
    import pyproj  # Slow to import, and the numerics seldom need it.

    try:
        system = pyproj.CRS.from_user_input(int(crs) if str(crs).strip().isdigit() else crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(f"crs {crs!r} is unknown. Give an EPSG code, such as 2154.") from None
    units = [axis.unit_name for axis in system.axis_info]
    if not system.is_projected or units != ["metre", "metre"] or system.to_epsg() is None:
        raise ValueError(f"crs {crs!r} is not a planar EPSG system in metres. For GPS degrees, leave it out.")
    return f"EPSG:{system.to_epsg()}"
