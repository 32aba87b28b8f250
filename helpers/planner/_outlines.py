"""A field, and its zones, from files of corners."""

from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from helpers._inputs import polygon
from helpers.files import read_table, to_metres
from helpers.files._read import Source, content_of
from helpers.sampling.survey import Field

_METRES, _DEGREES = ["x", "y"], ["longitude", "latitude"]


def _corners(source: Source, label: str, extras: list[str], crs: str | None) -> pd.DataFrame:
    """Return ``x`` and ``y`` in metres, and the optional columns. ``attrs["crs"]`` is set for GPS degrees."""
    content = content_of(source)
    header = {name.lower() for name in read_table(content, text=True)}
    position = next((pair for pair in (_DEGREES, _METRES) if set(pair) <= header), None)
    if position is None:
        raise ValueError("A file of corners needs the columns x and y in metres, or longitude and latitude.")
    optional = [name for name in [label, *extras] if name in header]
    table = read_table(content, columns=position + optional, text=[label] if label in header else [])
    for name in position + ([label] if label in header else []):
        if table[name].isna().any():
            raise ValueError(f"Corner {table[name].isna().argmax() + 1} has no {name}. Fill it in.")
    if position is _DEGREES:
        planar = to_metres(table["longitude"], table["latitude"], crs=crs)
        table = planar.join(table[optional])
        table.attrs = planar.attrs
    return table


def read_field(source: Source, *, margin: float = 0, planting: ArrayLike | None = None) -> Field:
    r"""Read a field from a file with one row per corner, in order round the edge.

    Parameters
    ----------
    source : path, bytes or file object
        Its columns are ``x`` and ``y`` in metres, or ``longitude`` and ``latitude`` in GPS degrees. An
        optional column ``part`` names the ring of each corner: the largest is the field, and the others are
        holes.
    margin, planting
        As for `Field`.

    Examples
    --------
    >>> read_field(b"x;y\n0;0\n40;0\n0;30").area
    600.0
    """
    table = _corners(source, "part", [], None)
    parts = table.groupby("part") if "part" in table else [("", table)]
    rings = (polygon(part[_METRES], f"Part {name!r}" if name else "The outline") for name, part in parts)
    outline, *holes = sorted(rings, key=lambda ring: -ring.area)
    if not all(outline.overlaps(hole) or outline.contains(hole) for hole in holes):
        raise ValueError("One part lies outside the field, so it is not a hole. Plan each piece apart.")
    return Field(outline, holes=holes, margin=margin, planting=planting, crs=table.attrs.get("crs"))


def read_zones(source: Source, crs: str | None) -> dict[str, Any]:
    """Return the answers ``zones``, ``zone_sd`` and ``zone_cost`` from a file of the zones' corners."""
    table = _corners(source, "zone", ["sd", "cost"], crs)
    if "zone" not in table:
        raise ValueError("A file of zones needs a column zone, with the name of each corner's zone.")
    if table.attrs.get("crs") and crs is None:
        raise ValueError("These zones are in GPS degrees. Upload the field's outline in degrees first.")
    zones = table.groupby("zone", sort=False)
    found = {"zones": {name: polygon(zone[_METRES], f"Zone {name!r}") for name, zone in zones}}
    return found | {f"zone_{name}": zones[name].first().to_dict() for name in ("sd", "cost") if name in table}
