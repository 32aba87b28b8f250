"""Labels on a map, placed so that none covers another, or a marker."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes

from helpers._inputs import Array

_LETTER_WIDTH = 0.64  # Of a digit in matplotlib's own font, as a share of its size.
_GAPS = 4.0, 10.0, 17.0
_ANGLES = np.radians([45, 135, 315, 225, 0, 180, 90, 270])
_AROUND = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Labels:
    """Writes on an Axes whose place and limits are final. Sizes are in points, 72 to the inch."""

    def __init__(self, ax: Axes) -> None:
        self._ax = ax
        self._to_paper = ax.transData + ax.figure.dpi_scale_trans.inverted()
        self._limits = 72 * self._to_paper.transform(np.column_stack([ax.get_xlim(), ax.get_ylim()]))
        self._taken = np.empty((0, 2, 2))  # The centre and the half-sides of each box.
        self._line = shapely.LineString()

    def keep_clear(self, points: Array, radius: float) -> None:
        """Put no label over these markers."""
        centres = 72 * self._to_paper.transform(np.reshape(points, (-1, 2)))
        self._taken = np.concatenate(
            [self._taken, np.stack([centres, np.full_like(centres, radius)], axis=1)]
        )

    def spare(self, corners: Array) -> None:
        """Put a label over this line only if every place beside its point is on it."""
        self._line = shapely.LineString(72 * self._to_paper.transform(corners))
        shapely.prepare(self._line)

    def write(self, text: str, point: Array, size: float, towards: Array | None = None, **style: Any) -> bool:
        """Write beside a point, on the side given or on any free one. Return False if there is no room."""
        anchor = 72 * self._to_paper.transform(point)
        half = np.array([_LETTER_WIDTH * size * len(text), 1.1 * size]) / 2 + 0.6
        sides = _AROUND if towards is None else towards[None]
        for gap in _GAPS:
            centres = anchor + sides * (gap + 1 / (np.abs(sides) / half).max(axis=1, keepdims=True))
            if free := [centre for centre in centres if self._is_free(centre, half)]:
                centre = min(free, key=lambda at: self._line.intersects(shapely.box(*at - half, *at + half)))
                self._taken = np.concatenate([self._taken, [[centre, half]]])
                leader = gap > _GAPS[0] or towards is not None
                self._annotate(text, point, centre - anchor, leader, fontsize=size, **style)
                return True
        return False

    def _is_free(self, centre: Array, half: Array) -> bool:
        on_map = (centre - half >= self._limits[0]).all() and (centre + half <= self._limits[1]).all()
        overlaps = np.abs(self._taken[:, 0] - centre) < self._taken[:, 1] + half
        return bool(on_map and not overlaps.all(axis=1).any())

    def _annotate(self, text: str, point: Array, offset: Array, leader: bool, **style: Any) -> None:
        line = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.2", "shrinkA": 0, "shrinkB": 0}
        self._ax.annotate(
            text,
            tuple(point),
            xytext=tuple(offset),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            bbox={"boxstyle": "square,pad=0.03", "facecolor": "white", "edgecolor": "none"},
            arrowprops=line if leader else None,
            zorder=5,
            **style,
        )
