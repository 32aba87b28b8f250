"""Numerics, file reading and drawing for the Quadrat notebooks."""

from helpers import datasets
from helpers.files import read_table, to_metres

__all__ = ["datasets", "read_table", "to_metres"]
