"""Functions that draw results on a matplotlib Axes."""

from helpers.plots._style import title
from helpers.plots._sampling import *
from helpers.plots._survey import *
from helpers.plots._spatial import *

__all__ = [
    "title",
]
