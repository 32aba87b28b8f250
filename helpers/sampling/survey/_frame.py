"""The rectangle round a field, on which grids, paths and strips are laid."""

from dataclasses import dataclass

import numpy as np
import shapely

from helpers._inputs import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """A rectangle that holds every unit of a field.

    Attributes
    ----------
    origin : ndarray of shape (2,)
        One corner.
    axes : ndarray of shape (2, 2)
        The two sides that start there, as vectors. In a planted field the second follows the rows.
    area : float
        The area inside it that may be sampled.
    """

    origin: Array
    axes: Array
    area: float

    @property
    def sides(self) -> Array:
        """The width and the length, in metres."""
        return np.linalg.norm(self.axes, axis=1)

    @property
    def filled(self) -> float:
        """The share of the rectangle that may be sampled."""
        share = float(self.area / self.sides.prod())
        # In map coordinates, a rectangle fills its frame to only about ten digits.
        return 1.0 if share > 1 - 1e-8 else share

    def place(self, shares: Array) -> Array:
        """Turn shares of the two sides into coordinates."""
        return self.origin + shares @ self.axes

    def shares(self, points: Array) -> Array:
        """Turn coordinates into shares of the two sides."""
        return (points - self.origin) @ np.linalg.inv(self.axes)


def smallest_frame(region: shapely.Geometry) -> Frame:
    """Return the smallest rectangle round a region, or the upright one if that is nearly as small."""
    corners = shapely.get_coordinates(region.convex_hull)
    east, north = np.diff(corners, axis=0).T
    turns = np.append(0, (np.arctan2(north, east) + np.pi / 4) % (np.pi / 2) - np.pi / 4)
    cos, sin = np.cos(turns), np.sin(turns)
    axes = np.moveaxis(np.array([[cos, sin], [-sin, cos]]), -1, 0)
    turned = corners @ axes.transpose(0, 2, 1)
    sides = np.ptp(turned, axis=1)
    areas = sides.prod(axis=1)
    best = 0 if areas[0] < 1.05 * areas.min() else int(np.argmax(areas < (1 + 1e-9) * areas.min()))
    return Frame(turned[best].min(axis=0) @ axes[best], sides[best][:, None] * axes[best], region.area)
