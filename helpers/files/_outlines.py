"""Outlines from any source, in true metres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from helpers._inputs import (
    GPS,
    Advice,
    as_pandas,
    comes_from,
    coordinate_system,
    label_text,
    named_as_degrees,
    polygon,
    transform,
)
from helpers.files._areas import Area, enclosed, layer_areas, pieces, table_fields, table_zones
from helpers.files._features import layer_of, named_layers
from helpers.files._gis import Layer, read_layers
from helpers.files._positions import Points, as_table, systems_of
from helpers.files._projection import choose_plane, where_on_earth
from helpers.files._sources import content_of, is_file
from helpers.files._table import Table

_MOST_LISTED = 12


@dataclass(frozen=True, repr=False, eq=False)
class Outline:
    """An area in metres. `read_outline` and `read_areas` make them.

    Attributes
    ----------
    name : str
        Its name in the file, which may be empty.
    shape : shapely.Polygon
        With its holes. An area of `read_areas` may be a MultiPolygon.
    crs : str or None
        The coordinate system, or None for a local one.
    values : dict of float
        The numbers that `read_areas` was asked to read with it.
    """

    name: str
    shape: Any
    crs: str | None
    values: Mapping[str, float]

    def __repr__(self) -> str:
        place = where_on_earth(self.shape, self.crs)
        return f"Outline({self.name!r}, {self.shape.area:,.0f} m², place: {place})"


def read_outline(
    source: Any,
    *,
    field: str | int | None = None,
    crs: str | int | None = None,
    degrees: bool | None = None,
    around: Points | None = None,
    **options: Any,
) -> Outline:
    r"""Read a field's outline, with its holes, and put it in true metres.

    Positions stay in their own system if its metres are within 1 % of the ground's and its axes run east and
    north. Others, such as degrees, feet and Web Mercator, go to their UTM zone.

    Parameters
    ----------
    source : path, bytes, data frame, corners or shapely area
        A table with one row per corner, or a GeoJSON, KML, KMZ, GPX or GeoPackage file, or a zipped
        shapefile. No address or other file that it names is opened.
    field : str or int, optional
        Which field is meant, if there are several: its name, or its number from 1.
    crs : str or int, optional
        The EPSG code of positions whose file states no system. For those in degrees or with a system of
        their own, the one to project them to.
    degrees : bool, optional
        Whether the positions are GPS degrees. By default they are if the file or the columns' names say so.
    around : Points, optional
        Samples in the field. The outline goes on their plane, and is taken to be in their coordinates
        unless it says otherwise.
    **options
        ``sheet``, ``decimal``, ``missing`` and ``encoding``, as for `read_table`.

    Returns
    -------
    Outline

    Examples
    --------
    >>> read_outline(b"lon,lat\n3,45\n3.001,45\n3.001,45.001\n3,45.001\n")
    Outline('', 8,755 m², place: 45.0005° N, 3.0005° E)
    """
    if isinstance(source, Outline):
        found = [Area(source.name, source.shape, source.crs)]
    elif isinstance(source, shapely.Geometry):
        found = [Area("", source)]
    elif isinstance(source, list | tuple | np.ndarray):
        found = [Area("", polygon(source, "The outline"))]
    elif isinstance(opened := _opened(source, options), Table):
        found = table_fields(opened, around.columns if around else None)
    else:
        found = layer_areas(opened, None)
    area = _chosen(pieces(found), field)
    shape = enclosed(area)
    corners = shapely.get_coordinates(shape)
    if around is not None:
        return _placed(area, shape, _system_beside(area, corners, around, degrees), around.crs)
    if (
        degrees is None
        and crs is None
        and not (area.crs or named_as_degrees(area.columns) or _is_tiny(corners))
    ):
        degrees = False
    own, wanted = systems_of(corners, area.columns, area.crs, crs, degrees)
    return _placed(area, shape, own, None if own is None else choose_plane(corners, own, wanted))


def read_areas(
    source: Any,
    label: str,
    plane: str | None,
    *,
    values: Sequence[str] = (),
    crs: str | int | None = None,
    degrees: bool | None = None,
    **options: Any,
) -> list[Outline]:
    """Read the named areas of a field, such as its zones.

    Parameters
    ----------
    source : path, bytes or data frame
        As for `read_outline`.
    label : str
        The column or attribute that names each area. In a GIS file without it, the features' names serve.
    plane : str or None
        The field's system. Positions whose system is unknown are taken to be in it.
    values : list of str
        Columns of numbers to read with each area, if the file has them.
    crs, degrees, **options
        As for `read_outline`.

    Returns
    -------
    list of Outline
    """
    opened = _opened(source, options)
    found = (
        table_zones(opened, label, values)
        if isinstance(opened, Table)
        else layer_areas(opened, label, values)
    )
    merged: dict[str, Outline] = {}
    for area in found:
        shape = enclosed(area)
        own, _ = systems_of(shapely.get_coordinates(shape), area.columns, area.crs, crs, degrees)
        if own is not None and plane is None:
            raise ValueError(
                f"These {label}s are placed on the Earth, and the field is in local metres. "
                "Give the field's outline in degrees first, or with its coordinate system."
            )
        outline = _placed(area, shape, own, plane)
        if earlier := merged.get(area.name):
            outline = Outline(area.name, earlier.shape.union(outline.shape), plane, earlier.values)
        merged[area.name] = outline
    return list(merged.values())


def _opened(source: Any, options: dict[str, Any]) -> Table | list[Layer]:
    if comes_from(source, "geopandas"):
        return [layer_of(source)]
    if isinstance(source, Table | pd.DataFrame) or not is_file(source):
        return as_table(source if isinstance(source, Table) else as_pandas(source), **options)
    content = content_of(source)
    layers = read_layers(content)
    if layers is None:
        return as_table(content, **(options | {"grid": False}))
    return named_layers(layers, options.get("sheet"))


def _chosen(areas: list[Area], wanted: str | int | None) -> Area:
    names = [area.name for area in areas]
    if not areas:
        raise ValueError("The outline is empty. Give at least three corners.")
    if wanted is None and len(areas) == 1:
        return areas[0]
    listed = ", ".join(map(repr, names[:_MOST_LISTED])) + (" and more" if len(names) > _MOST_LISTED else "")
    problem = f"There are {len(areas)} fields here, not one with holes, or some lie outside it: {listed}."
    if wanted is not None:
        text = label_text(wanted).strip()
        found = [at for at, name in enumerate(names) if name == text]
        found = found or [at for at, name in enumerate(names) if name.casefold() == text.casefold()]
        if len(found) == 1:
            return areas[found[0]]
        if text.isdecimal() and 1 <= int(text) <= len(areas):
            return areas[int(text) - 1]
        problem = f"There is no field {wanted!r}. There are: {listed}."
    raise ValueError(Advice(problem, "Say which is meant", "field", repr(names[0]), names))


def _system_beside(area: Area, corners: Any, samples: Points, degrees: bool | None) -> str | None:
    """Return the system of an outline that goes with samples: its own, or theirs if it could be."""
    theirs = samples.given_crs
    in_degrees = theirs is not None and coordinate_system(theirs).is_geographic
    within_degrees = bool((np.abs(corners) <= 360).all())
    named = bool(named_as_degrees(area.columns)) and degrees is not False
    if area.crs is not None:
        own = area.crs
    elif in_degrees:
        return theirs if within_degrees else samples.crs
    elif within_degrees and (named or (degrees is None and _is_tiny(corners))):
        own = GPS
    else:
        return theirs
    if samples.crs is None:
        kind = "is in degrees" if own == GPS else "has a coordinate system"
        problem = f"The outline {kind}, and the samples are in local metres. Give both in the same system."
        raise ValueError(Advice(problem, "Or name the samples' system", "crs"))
    return own


def _is_tiny(corners: Any) -> bool:
    """Say whether an outline is too small to be in metres. No field spans a fifth of a degree either."""
    return bool(np.ptp(corners, axis=0).max() < 0.2)


def _placed(area: Area, shape: Any, own: str | None, plane: str | None) -> Outline:
    if own is not None and own != plane:
        shape = shapely.transform(shape, lambda corners: transform(corners, own, plane))
        if not np.isfinite(shapely.get_coordinates(shape)).all():
            raise ValueError(
                f"The outline has no place in {plane}. Check its east and north, and its system."
            )
    return Outline(area.name, polygon(shape, "The outline"), plane, area.values)
