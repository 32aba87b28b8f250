"""The mapper: from one's own samples to a surface and its exports."""

from helpers._released import MOVED, forward_moved
from helpers.mapper._exports import map_files
from helpers.mapper._field import field_mean, lay_grid
from helpers.mapper._samples import prepare_samples
from helpers.mapper._structure import detect_structure

__all__ = [
    "detect_structure",
    "field_mean",
    "lay_grid",
    "map_files",
    "prepare_samples",
]
__all__ += MOVED[__name__]
__getattr__ = forward_moved(__name__)
