"""Whether samples that are close together resemble each other at all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from helpers._inputs import Seed, read_single
from helpers._results import Result

_FEWEST_PLACES = 30
_ENOUGH_PLACES = 100
_NEIGHBOURS = 4
_SHUFFLES = 999
_MOST_PLACES = 2000
_LEVEL = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class StructureTest(Result):
    """The result of `detect_structure`.

    Attributes
    ----------
    places : int
        The number of distinct positions.
    ratio : float
        The mean squared difference in rank between neighbours, over that between any two places.
    p_value : float
        The share of shuffles whose ratio is as low.
    """

    places: int
    ratio: float
    p_value: float

    @property
    def found(self) -> bool:
        """Whether there are at least 30 places, and the p-value is at most 0.05."""
        return self.places >= _FEWEST_PLACES and self.p_value <= _LEVEL

    @property
    def verdict(self) -> str:
        """The conclusion, in words."""
        if self.places < _FEWEST_PLACES:
            return (
                f"Too few samples: {self.places} places cannot support a variogram, which needs at least "
                f"{_FEWEST_PLACES}. Report the plain mean, not a map."
            )
        evidence = f"ratio {self.ratio:.2f}, p = {self.p_value:.3f}"
        if not self.found:
            return (
                f"No spatial structure was found at this spacing ({evidence}). "
                "The best map is flat: report the plain mean."
            )
        caution = f" With only {self.places} places, the variogram is rough." * (self.places < _ENOUGH_PLACES)
        return f"Neighbours resemble each other ({evidence}), so a map is worth making.{caution}"

    def to_frame(self) -> pd.DataFrame:
        """Return the test as one row."""
        return pd.DataFrame([{"places": self.places, "ratio": self.ratio, "p_value": self.p_value}])

    def _heading(self) -> str:
        return self.verdict


def detect_structure(coords: ArrayLike, values: ArrayLike, *, seed: Seed = 0) -> StructureTest:
    """Test whether neighbours are more alike than chance would make them.

    The statistic is Geary's ratio on ranks, ``mean((r_i - r_j)²) / (2 var(r))``, where ``j`` runs over the
    four nearest neighbours of ``i``. It is near 1 without structure, and lower with it. It is compared with
    999 shuffles of the values among the places. Replicates are averaged first.

    Parameters
    ----------
    coords, values
        As for `variogram`, with one variable.
    seed : int or Generator
        For the shuffles, and for choosing 2,000 places if there are more.

    Returns
    -------
    StructureTest
        With ``found``, ``verdict``, ``ratio`` and ``p_value``.

    References
    ----------
    Geary, R. C. (1954). The contiguity ratio and statistical mapping. The Incorporated Statistician, 5,
    115-145.

    Examples
    --------
    >>> detect_structure(range(40), range(40)).p_value
    0.001
    """
    sample, random = read_single(coords, values, "detect_structure"), np.random.default_rng(seed)
    places, place = np.unique(sample.points.T, axis=0, return_inverse=True)
    means = pd.Series(sample.values[:, 0]).groupby(place.ravel()).mean()
    if means.nunique() == 1:
        return StructureTest(len(places), 1.0, 1.0)
    chosen = np.sort(random.permutation(len(places))[:_MOST_PLACES])
    # The nearest point to each is itself.
    groups = KDTree(places).query(places[chosen], k=min(_NEIGHBOURS + 1, len(places)))[1]
    involved, position = np.unique(groups, return_inverse=True)
    groups, ranks = position.reshape(groups.shape), means.rank().to_numpy()
    orders = [ranks[involved], *(random.permutation(ranks[involved]) for _ in range(_SHUFFLES))]
    squares = np.array([np.mean((order[groups[:, 1:]] - order[groups[:, :1]]) ** 2) for order in orders])
    ratio = squares[0] / (2 * ranks.var(ddof=1))
    return StructureTest(len(places), float(ratio), float(np.mean(squares <= squares[0])))
