"""Numerics, file reading and drawing for the Quadrat notebooks."""

from helpers import datasets

__all__ = ["datasets"]
