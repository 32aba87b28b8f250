"""The field: where a sampling unit may lie."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from helpers._inputs import Array, as_floats, metric_crs, polygon, positive, whole
from helpers.sampling.survey._frame import Frame, smallest_frame

_MOST_PLANTS = 5_000_000


def _pair(values: Any, name: str) -> tuple[float, float]:
    pair = as_floats(values, name)
    if pair.shape != (2,) or not np.isfinite(pair).all():
        raise ValueError(f"{name} must be two finite numbers, in metres.")
    return float(pair[0]), float(pair[1])


class Field:
    """A piece of ground to sample, in metres, with x to the east and y to the north.

    Parameters
    ----------
    outline : array-like of shape (corners, 2), or shapely Polygon
        The corners, in order round the edge.
    holes : sequence of outlines
        Ponds, buildings and other parts that are neither sampled nor crossed.
    margin : float
        The width of the strip that is left out along the edge and round the holes. An estimate then describes
        the rest of the field.
    planting : (float, float), optional
        The distance between rows, and between plants in a row. Rows run north, and every location is a plant.
        Without it a location is any point, where you put a quadrat or a trap.
    gate : (float, float), optional
        Where the walk starts and ends. The corner furthest to the south-west by default.
    crs : str or int, optional
        The EPSG code of the coordinates. With it, a plan also gives its points in GPS degrees.

    Attributes
    ----------
    shape, region : shapely geometry
        The field without its holes, and the part that is sampled.
    plants : ndarray of shape (plants, 2) or None
        The plants inside ``region``, row by row.

    Examples
    --------
    >>> Field.rectangle(100, 60, margin=5).area
    4500.0
    >>> len(Field.rows(12, 40, row_spacing=4, plant_spacing=1.5).plants)
    480
    """

    def __init__(
        self,
        outline: Any,
        *,
        holes: Iterable[Any] = (),
        margin: float = 0,
        planting: ArrayLike | None = None,
        gate: ArrayLike | None = None,
        crs: str | int | None = None,
    ) -> None:
        self.crs = None if crs is None else metric_crs(crs)
        self.shape = polygon(outline, "outline")
        for hole in holes:
            self.shape = self.shape.difference(polygon(hole, "A hole"))
        if self.shape.geom_type != "Polygon" or self.shape.is_empty:
            raise ValueError("The field must be in one piece once its holes are cut. Plan each piece apart.")
        if np.ptp(shapely.get_coordinates(self.shape), axis=0).max() < 0.2:
            raise ValueError("The outline is under 0.2 m across, so it looks like degrees. Give metres.")
        self.margin = positive(margin, "margin", or_zero=True)
        self.region = self.shape.buffer(-self.margin, join_style="mitre") if self.margin else self.shape
        if self.region.area == 0:
            raise ValueError(f"A margin of {self.margin:g} m leaves nothing to sample. Narrow it.")
        shapely.prepare(self.region)
        self.planting = None if planting is None else _pair(planting, "planting")
        self.plants = None if self.planting is None else self._plant(self.planting)
        corners = shapely.get_coordinates(self.shape.exterior)
        self.gate = _pair(
            corners[np.lexsort((corners[:, 0], corners.sum(1)))[0]] if gate is None else gate, "gate"
        )

    @classmethod
    def rectangle(cls, width: float, length: float, *, margin: float = 0) -> "Field":
        """Return a field of ``width`` metres from west to east and ``length`` from south to north."""
        return cls(shapely.box(0, 0, positive(width, "width"), positive(length, "length")), margin=margin)

    @classmethod
    def rows(
        cls, rows: int, plants: int, *, row_spacing: float, plant_spacing: float, margin: float = 0
    ) -> "Field":
        """Return so many ``rows`` of so many ``plants``. The edge is half a spacing further out."""
        planting = positive(row_spacing, "row_spacing"), positive(plant_spacing, "plant_spacing")
        outline = shapely.box(0, 0, whole(rows, "rows") * planting[0], whole(plants, "plants") * planting[1])
        return cls(outline, margin=margin, planting=planting)

    @property
    def area(self) -> float:
        """The area that is sampled, in m²."""
        return float(self.region.area)

    def border(self, width: float) -> dict[str, Any]:
        """Return two zones for `stratified`: a ``border`` inside the margin, and the ``centre``."""
        centre = self.region.buffer(-positive(width, "width"), join_style="mitre")
        if centre.area == 0:
            raise ValueError(f"A border of {width:g} m leaves no centre. Narrow it.")
        return {"border": self.region.difference(centre), "centre": centre}

    def strips(self, count: int, *, along: str = "y") -> dict[str, Any]:
        """Return zones for `stratified`: strips of equal width that run along ``"y"`` or ``"x"``."""
        cuts = np.linspace(0, 1, whole(count, "count") + 1)
        order = slice(None, None, 1 if axis_of(along) else -1)
        strips = (
            shapely.Polygon(self.frame.place(np.array([(a, 0), (b, 0), (b, 1), (a, 1)])[:, order]))
            for a, b in zip(cuts[:-1], cuts[1:], strict=True)
        )
        return {f"strip {number}": strip for number, strip in enumerate(strips, 1)}

    def __repr__(self) -> str:
        plants = "" if self.plants is None else f", {len(self.plants)} plants"
        return f"Field({self.area:.0f} m² to sample{plants})"

    def _plant(self, planting: tuple[float, float]) -> Array:
        step = np.array([positive(distance, "A spacing of the planting") for distance in planting])
        low, high = np.reshape(self.shape.bounds, (2, 2))
        counts = np.ceil((high - low) / step)
        if counts.prod() > _MOST_PLANTS:
            raise ValueError(f"That is over {_MOST_PLANTS:,} plants. Leave out the rows and sample points.")
        centres = low + (np.indices(counts.astype(int)).reshape(2, -1).T + 0.5) * step
        plants = centres[shapely.contains_xy(self.region, *centres.T)]
        if not len(plants):
            raise ValueError("No plant lies inside the margin. Narrow it, or check the spacings.")
        return plants

    def _cells(self, points: Array) -> Array:
        """Return the row and the rank in the row, from 0, of the plant nearest to each point."""
        return np.floor((points - self.shape.bounds[:2]) / self.planting).astype(int)

    @cached_property
    def _lattice(self) -> Array:
        """Each plant's position in ``plants``, by row and rank."""
        if self.plants is None:
            raise ValueError("This field has no plants. Make it with Field.rows, or give a planting.")
        cells = self._cells(self.plants)
        lattice = np.full(cells.max(axis=0) + 1, -1)
        lattice[tuple(cells.T)] = np.arange(len(cells))
        return lattice

    def _positions(self, points: Array) -> Array:
        return self._lattice[tuple(self._cells(points).T)]

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Find the units at some positions.

        Parameters
        ----------
        points : ndarray of shape (points, 2)
            The positions.

        Returns
        -------
        units : ndarray of shape (points, 2)
            The nearest plants, or the positions themselves if the field has no planting.
        inside : ndarray of bool
            Which of them may be sampled.
        """
        if self.planting is not None:
            points = self.shape.bounds[:2] + (self._cells(points) + 0.5) * self.planting
        return points, shapely.contains_xy(self.region, *points.T)

    @cached_property
    def frame(self) -> Frame:
        """The rectangle round the units, turned to fit the field."""
        if self.plants is None:
            return smallest_frame(self.region)
        spacing = np.array(self.planting)
        sides = np.ptp(self.plants, axis=0) + spacing
        return Frame(self.plants.min(axis=0) - spacing / 2, np.diag(sides), len(self.plants) * spacing.prod())


def axis_of(along: str) -> int:
    """Return 0 for ``"x"`` and 1 for ``"y"``."""
    if along not in ("x", "y"):
        raise ValueError(f"along must be 'x' (west to east) or 'y' (south to north), not {along!r}.")
    return int(along == "y")


def check_field(field: Any) -> None:
    """Refuse anything but a field."""
    if not isinstance(field, Field):
        raise ValueError("field must be a Field, such as Field.rectangle(100, 60).")
