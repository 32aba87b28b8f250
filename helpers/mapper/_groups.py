"""Samples in distant groups, such as two fields in one file."""

import numpy as np
import shapely
from scipy.cluster import hierarchy
from scipy.spatial import KDTree

from helpers._inputs import Array

_FEWEST_IN_A_GROUP = 8
_MOST_LINKED = 1500
_GAP_IN_STEPS = 3


def distinct_places(coords: Array) -> Array:
    """Return ``(n, 2)`` points without their repeats."""
    # Complex numbers sort several times faster than rows.
    places = np.unique(coords @ [1, 1j])
    return np.column_stack([places.real, places.imag])


def find_groups(coords: Array) -> Array:
    """Label ``(n, 2)`` points by group, from 0.

    The longest links of the minimum spanning tree are cut if they are three times as long as the next, and
    over half as long as a typical group is wide. A group needs 8 places, and most places must be in one.
    """
    points = np.random.default_rng(0).permutation(distinct_places(coords))[:_MOST_LINKED]
    if len(points) >= 2 * _FEWEST_IN_A_GROUP:
        tree = hierarchy.linkage(points, "single")
        links = tree[:, 2]
        for last_kept in np.flatnonzero(links[1:] > _GAP_IN_STEPS * links[:-1]):
            labels = hierarchy.fcluster(tree, links[last_kept], "distance")
            sizes = np.bincount(labels)
            large = np.flatnonzero(sizes >= _FEWEST_IN_A_GROUP)
            if len(large) < 2 or sizes[large].sum() < 0.9 * len(points):
                continue
            groups = [points[labels == label] for label in large]
            width = np.median([np.hypot(*np.ptp(group, axis=0)) for group in groups])
            # Parallel transects are one field, however far apart they are.
            if links[last_kept + 1] > width / 2 and all(map(_encloses_ground, groups)):
                nearest = KDTree(np.vstack(groups)).query(coords)[1]
                return np.repeat(np.arange(len(large)), sizes[large])[nearest]
    return np.zeros(len(coords), dtype=int)


def _encloses_ground(points: Array) -> bool:
    """Return whether ``(n, 2)`` points cover an area, rather than a line or a very thin strip."""
    hull = _hull(points)
    return bool(hull.area > 0.01 * hull.length**2)


def _hull(points: Array) -> shapely.Geometry:
    # A line through the points has their hull, and is far quicker to build than they are.
    return shapely.linestrings(points).convex_hull


def sampled_area(coords: Array) -> shapely.Geometry:
    """Return the convex hull of ``(n, 2)`` points, or one hull for each distant group."""
    labels = find_groups(coords)
    hulls = [_hull(coords[labels == label]) for label in range(labels.max() + 1)]
    return hulls[0] if len(hulls) == 1 else shapely.union_all(hulls)
