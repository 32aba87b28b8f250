"""A map as files: a table, GeoTIFF rasters, pictures, and the next samples for a GPS."""

import io

import numpy as np
import pandas as pd
from PIL import Image, TiffImagePlugin, TiffTags

from helpers._inputs import Array
from helpers.files import csv_bytes, file_stem, gpx_bytes, to_degrees
from helpers.mapper._drawing import draw_map
from helpers.mapper._field import Grid
from helpers.mapper._map import FieldMap
from helpers.mapper._prediction import Prediction
from helpers.mapper._samples import Samples
from helpers.spatial import Kriged

_FORMAT = "Quadrat map, format 1"
# TIFF tags, then keys of the GeoTIFF standard.
_DESCRIPTION, _PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _NO_DATA = 270, 33550, 33922, 34735, 42113
_MODEL_TYPE, _RASTER_TYPE, _PROJECTED_SYSTEM, _LINEAR_UNIT = 1024, 1025, 3072, 3076
_UNDEFINED, _PROJECTED, _PIXEL_IS_AREA, _METRE = 0, 1, 1, 9001
_DOTS_PER_INCH = 200


def map_files(samples: Samples, grid: Grid, kriged: Kriged | Prediction) -> dict[str, bytes]:
    """Turn a map into the contents of a table and of rasters, by name. Nothing is written.

    Parameters
    ----------
    samples : Samples
        They give the files their name and their coordinate system.
    grid : Grid
        The cells.
    kriged : Kriged or Prediction
        The result of `krige` or of `Surface.predict` at ``grid.points``.

    Returns
    -------
    dict
        ``NAME_map.csv`` has one row per cell: ``x``, ``y``, ``estimate``, ``sd`` and, if the coordinate
        system is known, ``longitude`` and ``latitude``. ``NAME_estimate.tif`` and ``NAME_sd.tif`` are
        GeoTIFF rasters, with no data outside the field. A Prediction adds ``lower`` and ``upper``, as last
        columns and as rasters.
    """
    if kriged.estimate.ndim > 1 or not np.array_equal(kriged.coords, grid.points):
        raise ValueError("kriged must be the kriging of one variable at grid.points.")
    return _layer_files(samples, grid, kriged)


def surface_files(made: FieldMap, *, unit: str = "", data: str = "yours") -> dict[str, bytes]:
    """Turn the result of `make_map` into the contents of files, by name. Nothing is written.

    Parameters
    ----------
    made : FieldMap
        The map.
    unit, data : str
        For the pictures, as for `draw_map`.

    Returns
    -------
    dict
        The files of `map_files`; ``NAME_map.png`` and ``NAME_limits.png``; ``NAME_summary.txt``; and
        ``NAME_next.csv``, with ``NAME_next.gpx`` if the coordinate system is known. A threshold adds the
        columns ``chance`` and ``threshold``, ``NAME_chance.tif`` and ``NAME_chance.png``.
    """
    # Computing a map must not load matplotlib.
    import matplotlib

    from helpers.plots import render_png

    stem = file_stem(made.samples.name, "field")
    files = _layer_files(made.samples, made.grid, made.prediction, made.chance, made.threshold)
    pictures = {"map": "estimate", "limits": "limits"} | ({} if made.chance is None else {"chance": "chance"})
    with matplotlib.rc_context({"savefig.dpi": _DOTS_PER_INCH}):
        for name, layer in pictures.items():
            files[f"{stem}_{name}.png"] = render_png(draw_map, made=made, layer=layer, unit=unit, data=data)
    files[f"{stem}_summary.txt"] = "\n".join([*made.summary(unit), ""]).encode()
    return files | _next_files(made, stem)


def _positions(points: Array, crs: str | None) -> dict[str, Array]:
    """Return the columns of GPS degrees, or none in local metres."""
    if not crs:
        return {}
    longitude, latitude = np.round(to_degrees(points, crs), 8)
    return {"longitude": longitude, "latitude": latitude}


def _layer_files(
    samples: Samples,
    grid: Grid,
    found: Kriged | Prediction,
    chance: Array | None = None,
    threshold: float | None = None,
) -> dict[str, bytes]:
    first = {"estimate": found.estimate, "sd": found.sd}
    last = {"lower": found.lower, "upper": found.upper} if isinstance(found, Prediction) else {}
    # Newer columns come last, so that a program that counts columns still finds the first ones.
    table = grid.to_frame().round(6).assign(**first, **_positions(grid.points, samples.crs), **last)
    if chance is not None:
        table["chance"], table["threshold"], last["chance"] = chance, threshold, chance
    stem = file_stem(samples.name, "field")
    rasters = {
        f"{stem}_{name}.tif": _geotiff(grid, each, samples.crs) for name, each in (first | last).items()
    }
    return {f"{stem}_map.csv": csv_bytes(table), **rasters}


def _next_files(made: FieldMap, stem: str) -> dict[str, bytes]:
    points = made.next_samples
    if len(points) == 0:
        return {}
    ranks, degrees = np.arange(1, len(points) + 1), _positions(points, made.samples.crs)
    table = pd.DataFrame({"point": ranks, "x": points[:, 0].round(2), "y": points[:, 1].round(2), **degrees})
    files = {f"{stem}_next.csv": csv_bytes(table)}
    if degrees:
        names, title = [f"next {rank}" for rank in ranks], f"{made.samples.name}: where to sample next"
        files[f"{stem}_next.gpx"] = gpx_bytes(names, *degrees.values(), title=title)
    return files


def _geotiff(grid: Grid, values: Array, crs: str | None) -> bytes:
    image = grid.raster(values).astype(np.float32)
    west, north = grid.corner[0], grid.corner[1] + grid.cell * len(image)
    keys = {_MODEL_TYPE: _PROJECTED if crs else _UNDEFINED, _RASTER_TYPE: _PIXEL_IS_AREA}
    keys |= {_PROJECTED_SYSTEM: int(crs[5:])} if crs else {_LINEAR_UNIT: _METRE}
    directory = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys.items())]
    entries: dict[int, tuple[int, object]] = {
        _DESCRIPTION: (TiffTags.ASCII, _FORMAT),
        _PIXEL_SCALE: (TiffTags.DOUBLE, (grid.cell, grid.cell, 0.0)),
        _TIE_POINT: (TiffTags.DOUBLE, (0.0, 0.0, 0.0, float(west), float(north), 0.0)),
        _GEO_KEYS: (TiffTags.SHORT, sum(directory, ())),
        _NO_DATA: (TiffTags.ASCII, "nan"),
    }
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, (kind, content) in entries.items():
        tags.tagtype[tag] = kind
        tags[tag] = content
    file = io.BytesIO()
    Image.fromarray(image[::-1]).save(file, format="TIFF", tiffinfo=tags)
    return file.getvalue()
