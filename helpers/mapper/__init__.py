"""Around the kriging of one's own field: checking the samples, laying a grid, exporting the map, the form."""

from helpers._export import save_files
from helpers.mapper._exports import map_files
from helpers.mapper._field import field_mean, lay_grid
from helpers.mapper._form import map_form
from helpers.mapper._samples import prepare_samples
from helpers.mapper._structure import detect_structure

__all__ = [
    "detect_structure",
    "field_mean",
    "lay_grid",
    "map_files",
    "map_form",
    "prepare_samples",
    "save_files",
]
