"""A kriged map as a CSV table and as GeoTIFF rasters."""

import io

import numpy as np
from PIL import Image, TiffImagePlugin, TiffTags

from helpers._inputs import Array
from helpers.files import csv_bytes, file_stem, to_degrees
from helpers.mapper._field import Grid
from helpers.mapper._samples import Samples
from helpers.spatial import Kriged

_FORMAT = "Quadrat map, format 1"
# TIFF tags, then keys of the GeoTIFF standard.
_DESCRIPTION, _PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _NO_DATA = 270, 33550, 33922, 34735, 42113
_MODEL_TYPE, _RASTER_TYPE, _PROJECTED_SYSTEM = 1024, 1025, 3072
_PROJECTED = _PIXEL_IS_AREA = 1


def map_files(samples: Samples, grid: Grid, kriged: Kriged) -> dict[str, bytes]:
    """Turn a map into the contents of three files, by name. Nothing is written.

    Parameters
    ----------
    samples : Samples
        They give the files their name and their coordinate system.
    grid : Grid
        The cells.
    kriged : Kriged
        The result of `krige` at ``grid.points``.

    Returns
    -------
    dict
        ``NAME_map.csv`` has one row per cell: ``x``, ``y``, ``estimate``, ``sd`` and, if the coordinate
        system is known, ``longitude`` and ``latitude``. ``NAME_estimate.tif`` and ``NAME_sd.tif`` are
        GeoTIFF rasters, with no data outside the field.
    """
    if kriged.estimate.ndim > 1 or not np.array_equal(kriged.coords, grid.points):
        raise ValueError("kriged must be the kriging of one variable at grid.points.")
    layers = {"estimate": kriged.estimate, "sd": kriged.sd}
    table = grid.to_frame().round(6).assign(**layers)
    if samples.crs:
        table["longitude"], table["latitude"] = np.round(to_degrees(grid.points, samples.crs), 8)
    stem = file_stem(samples.name, "field")
    rasters = {f"{stem}_{name}.tif": _geotiff(grid, layer, samples.crs) for name, layer in layers.items()}
    return {f"{stem}_map.csv": csv_bytes(table), **rasters}


def _geotiff(grid: Grid, values: Array, crs: str | None) -> bytes:
    image = np.full(grid.inside.shape, np.nan, dtype=np.float32)
    image[grid.inside] = values
    west, north = grid.corner[0], grid.corner[1] + grid.cell * len(image)
    entries: dict[int, tuple[int, object]] = {
        _DESCRIPTION: (TiffTags.ASCII, _FORMAT),
        _PIXEL_SCALE: (TiffTags.DOUBLE, (grid.cell, grid.cell, 0.0)),
        _TIE_POINT: (TiffTags.DOUBLE, (0.0, 0.0, 0.0, float(west), float(north), 0.0)),
        _NO_DATA: (TiffTags.ASCII, "nan"),
    }
    if crs:
        keys = {_MODEL_TYPE: _PROJECTED, _RASTER_TYPE: _PIXEL_IS_AREA, _PROJECTED_SYSTEM: int(crs[5:])}
        directory = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys.items())]
        entries[_GEO_KEYS] = (TiffTags.SHORT, sum(directory, ()))
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, (kind, content) in entries.items():
        tags.tagtype[tag] = kind
        tags[tag] = content
    file = io.BytesIO()
    Image.fromarray(image[::-1]).save(file, format="TIFF", tiffinfo=tags)
    return file.getvalue()
