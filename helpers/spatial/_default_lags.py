"""The lag classes that suit a sample, when the user gives none."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

from helpers._inputs import Array, Sample, rounding_slack

_CLASSES = 15
_MOST_PLACES = 600
_MOST_GROUPS = 10
_MOST_FIELDS = 3  # With more, the pairs between them tell of the longer distances.
_PLACES_IN_A_FIELD = 15
_PAIRS_IN_A_CLASS = 30


def _places(points: Array) -> Array:
    """Return the distinct places as rows. A few hundred, with the outermost, stand for a large sample."""
    places = np.unique(points[0] + 1j * points[1])
    if len(places) > _MOST_PLACES:
        some = np.random.default_rng(0).choice(len(places), _MOST_PLACES, replace=False)
        outermost = np.array([0, len(places) - 1, places.imag.argmin(), places.imag.argmax()])
        places = places[np.union1d(some, outermost)]
    return np.column_stack([places.real, places.imag])


def _field_diagonal(places: Array, distances: Array) -> float:
    """Return the diagonal of the widest field, where gaps about as wide as a field part the samples."""
    diagonal = float(np.hypot(*np.ptp(places, axis=0)))
    tree = linkage(distances, "single")
    for gap in tree[::-1, 2][: _MOST_GROUPS - 1]:
        groups = fcluster(tree, gap * (1 - 1e-6), "distance")
        sizes = np.bincount(groups)
        fields = np.flatnonzero(sizes >= _PLACES_IN_A_FIELD)
        if len(fields) > _MOST_FIELDS or sizes[fields].sum() < 0.75 * len(places):
            break
        widest = max(np.hypot(*np.ptp(places[groups == field], axis=0)) for field in fields)
        if gap > 0.7 * widest:
            diagonal = float(widest)
    return diagonal


def _split_first_class(edges: Array, distances: Array) -> Array:
    """Cut the first class finer if tight clusters crowd it, since it then hides all that happens in them."""
    counts = np.bincount(np.searchsorted(edges * (1 + 1e-6), distances), minlength=len(edges) + 1)[1:-1]
    classes = min(counts[0] // (2 * _PAIRS_IN_A_CLASS), 10)
    if classes == 0 or counts[0] < 1.5 * min(counts[1], np.median(counts[1:])):
        return edges
    most = np.quantile(distances[distances <= edges[1] * (1 + 1e-6)], 0.8)
    if most > 0.99 * edges[1]:
        return edges
    return np.concatenate([np.linspace(0, most, classes + 1), edges[1:]])


def default_edges(sample: Sample) -> Array:
    """Return 15 classes up to a third of the field's diagonal, as gstat does.

    A stray sample, or the gap between distant fields, is no part of that diagonal.
    """
    if sample.diagonal == 0:
        raise ValueError("All the coords are the same point, so there is no distance to study.")
    places = _places(sample.points)
    distances = pdist(places)
    edges = np.linspace(0, _field_diagonal(places, distances) / 3, _CLASSES + 1)
    return _split_first_class(edges, distances[distances > rounding_slack(sample.points)])
