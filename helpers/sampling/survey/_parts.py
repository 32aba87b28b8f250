"""Parts of a field from which to draw. A part is a shapely area, or an array of plants."""

import itertools
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from helpers._inputs import Array, polygon
from helpers.sampling.survey._field import Field, check_field

REST = "rest of the field"
_SLIVER = 1e-6


def whole_field(field: Field) -> Any:
    """Return everything that may be sampled."""
    return field.region if field.plants is None else field.plants


def size_of(part: Any) -> float:
    """Return the number of plants, or the area."""
    return len(part) if isinstance(part, np.ndarray) else float(part.area)


def draw(part: Any, n: int, rng: np.random.Generator) -> Array:
    """Draw ``n`` different plants, or ``n`` points, all equally likely."""
    if isinstance(part, np.ndarray):
        if n > len(part):
            raise ValueError(f"There are only {len(part)} plants to choose from, not {n}. Take fewer.")
        return part[rng.choice(len(part), n, replace=False)]
    low, high = np.reshape(part.bounds, (2, 2))
    batch = min(math.ceil(1.3 * n * np.prod(high - low) / part.area) + 5, 1_000_000)
    points = np.empty((0, 2))
    while len(points) < n:
        tried = rng.uniform(low, high, (batch, 2))
        points = np.vstack([points, tried[shapely.contains_xy(part, *tried.T)]])
    return points[:n]


def zone_parts(field: Field, zones: Mapping[str, Any]) -> dict[str, Any]:
    """Cut a field into zones. What no zone covers becomes one more."""
    if not isinstance(zones, Mapping) or not zones or REST in zones:
        raise ValueError(f"zones must map each zone's name, other than {REST!r}, to its outline.")
    return _zone_parts(field, tuple((name, polygon(zone, f"Zone {name!r}")) for name, zone in zones.items()))


def stratum_sizes(field: Field, zones: Mapping[str, Any]) -> dict[str, float]:
    """Return the size of each stratum that zones make in a field, as `stratified_mean` takes them.

    Parameters
    ----------
    field, zones
        As in `stratified`.

    Returns
    -------
    dict
        By name, the number of plants, or the area in m² if the field has no planting. What the zones leave
        uncovered comes last, as ``"rest of the field"``.

    Examples
    --------
    >>> field = Field.rectangle(100, 100)
    >>> stratum_sizes(field, field.border(10))
    {'border': 3600.0, 'centre': 6400.0}
    """
    check_field(field)
    return {name: size_of(part) for name, part in zone_parts(field, zones).items()}


@lru_cache(maxsize=4)  # A simulation cuts the same field hundreds of times.
def _zone_parts(field: Field, zones: tuple[tuple[str, Any], ...]) -> dict[str, Any]:
    areas = {name: zone.intersection(field.region) for name, zone in zones}
    for (first, one), (second, other) in itertools.combinations(areas.items(), 2):
        if one.intersection(other).area > _SLIVER * field.area:
            raise ValueError(f"Zones {first!r} and {second!r} overlap. Give each place to one zone.")
    if field.plants is None:
        parts, rest = areas, field.region.difference(shapely.union_all(list(areas.values())))
    else:
        parts, rest = {}, field.plants
        for name, area in areas.items():
            inside = shapely.intersects_xy(area, *rest.T)
            parts[name], rest = rest[inside], rest[~inside]
    least = _SLIVER * field.area if field.plants is None else 0
    for name, part in parts.items():
        if size_of(part) <= least:
            raise ValueError(f"Zone {name!r} holds nothing to sample. Check its corners and the margin.")
    return parts | ({REST: rest} if size_of(rest) > least else {})


def cut(part: Any, sides: Array, corner: Array) -> list[Any]:
    """Cut a part along a lattice of rectangles that starts at ``corner``, and drop the empty ones."""
    if isinstance(part, np.ndarray):
        column, row = np.floor((part - corner) / sides + 1e-9).T
        key = column * (row.max() + 1) + row
        order = np.argsort(key, kind="stable")
        return np.split(part[order], np.flatnonzero(np.diff(key[order])) + 1)
    first, last = (np.reshape(part.bounds, (2, 2)) - corner) / sides
    counts = np.ceil(last) - np.floor(first)
    if counts.prod() > 100_000:
        raise ValueError("That cuts the field into over 100,000 blocks. Use larger blocks, or clusters.")
    low = corner + (np.floor(first) + np.indices(counts.astype(int)).reshape(2, -1).T) * sides
    pieces = shapely.intersection(shapely.box(*low.T, *(low + sides).T), part)
    return list(pieces[shapely.area(pieces) > _SLIVER * sides.prod()])
