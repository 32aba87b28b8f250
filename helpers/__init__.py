"""Numerics, file reading and drawing for the Quadrat notebooks."""

from helpers import datasets
from helpers._projection import to_metres
from helpers._tables._read import read_table

__all__ = ["datasets", "read_table", "to_metres"]
