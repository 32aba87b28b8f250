"""Recognising the regular grid that points lie on."""

from dataclasses import dataclass

import numpy as np

from helpers._inputs._arrays import Array
from helpers._inputs._points import rounding_slack


@dataclass(frozen=True)
class Lattice:
    """The grid that some points lie on. Every pair is in the order (y, x), like an image."""

    origin: tuple[float, float]
    spacing: tuple[float, float]
    shape: tuple[int, int]
    nodes: tuple[Array, Array]

    def fill(self, values: Array) -> Array:
        """Lay values out on the grid, with NaN in the gaps."""
        image = np.full((*self.shape, *values.shape[1:]), np.nan)
        image[self.nodes] = values
        return image

    def has_repeats(self) -> bool:
        """Say whether two points share a node."""
        return bool(np.bincount(self.nodes[0] * self.shape[1] + self.nodes[1]).max() > 1)


def _axis(positions: Array, slack: float, most_nodes: float) -> tuple[float, float, int, Array] | None:
    distinct = np.unique(positions)
    span, gaps = distinct[-1] - distinct[0], np.diff(distinct)
    if span <= slack or not (gaps > slack).any():
        return distinct[0], 1.0, 1, np.zeros(len(positions), dtype=np.intp)
    steps = round(span / gaps[gaps > slack].min())
    step = span / steps
    reduced = (distinct - distinct[0]) / step
    if steps >= most_nodes or np.abs(reduced - np.rint(reduced)).max() * step > slack:
        return None
    return distinct[0], step, steps + 1, np.rint((positions - distinct[0]) / step).astype(np.intp)


def find_lattice(points: Array, most_nodes: float) -> Lattice | None:
    """Return the grid that ``(2, n)`` points lie on, gaps allowed, if one has at most ``most_nodes``."""
    slack = rounding_slack(points) / 4
    rows = _axis(points[1], slack, most_nodes)
    columns = rows and _axis(points[0], slack, most_nodes / rows[2])
    if rows is None or columns is None:
        return None
    return Lattice((rows[0], columns[0]), (rows[1], columns[1]), (rows[2], columns[2]), (rows[3], columns[3]))
