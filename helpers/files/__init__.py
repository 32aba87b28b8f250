"""Users' files: reading tables, samples and outlines, placing them on the Earth, and writing safely."""

from helpers.files._outlines import Outline, read_areas, read_outline
from helpers.files._positions import Points, read_points
from helpers.files._projection import to_degrees, to_metres, where_on_earth
from helpers.files._read import open_table, read_table
from helpers.files._suspects import warn_of_suspects
from helpers.files._table import Table
from helpers.files._waypoints import gpx_bytes, kml_bytes
from helpers.files._writing import csv_bytes, file_stem, save_files, workbook_bytes, write_file

__all__ = [
    "Outline",
    "Points",
    "Table",
    "csv_bytes",
    "file_stem",
    "gpx_bytes",
    "kml_bytes",
    "open_table",
    "read_areas",
    "read_outline",
    "read_points",
    "read_table",
    "save_files",
    "to_degrees",
    "to_metres",
    "warn_of_suspects",
    "where_on_earth",
    "workbook_bytes",
    "write_file",
]
