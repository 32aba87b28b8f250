"""Users' files: reading tables, projecting positions, and writing without losing anything."""

from helpers.files._projection import to_degrees, to_metres
from helpers.files._read import read_table
from helpers.files._writing import csv_bytes, file_stem, save_files, workbook_bytes, write_file

__all__ = [
    "csv_bytes",
    "file_stem",
    "read_table",
    "save_files",
    "to_degrees",
    "to_metres",
    "workbook_bytes",
    "write_file",
]
