"""The lags of experimental variograms, weighted and standardised for a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from helpers._inputs import Array
from helpers.spatial._models import Nugget, Structure
from helpers.spatial._variogram import Variogram

POWERS = {"pairs/h2": 2, "pairs/h": 1, "pairs": 0}
_ALL_DIRECTIONS = np.arange(7.5, 180, 15)
_A_HANDFUL = 10  # of pairs


@dataclass(frozen=True)
class Lags:
    """The lags of one or more variograms, as arrays ``(lag, p, p)``. Replicates are a lag at distance 0."""

    distance: Array
    gamma: Array
    weight: Array
    pairs: Array
    azimuths: list[float | None]
    scale: Array  # (p, p): what the semivariances were divided by
    least_nugget: Array  # (p,): the smallest that the replicates allow

    @property
    def apart(self) -> Array:
        """Which entries rest on pairs of distinct places."""
        return (self.pairs > 0) & (self.distance > 0)

    @property
    def count(self) -> int:
        """The number of such lags, for the variable that has fewest."""
        return int(np.diag(self.apart.sum(axis=0)).min())

    @property
    def directions(self) -> list[float]:
        """The distinct directions."""
        return sorted({azimuth % 180 for azimuth in self.azimuths if azimuth is not None})

    def shapes(self, structures: Sequence[Structure]) -> Array:
        """Return each structure's shape at every lag."""
        return np.array([self._shape(part) for part in structures])

    def _shape(self, part: Structure) -> Array:
        if isinstance(part, Nugget):
            return np.ones(self.distance.shape)  # It parts replicates too.
        if part.ratio == 1:
            return part._shape(self.distance, None)
        shapes = []
        for distance, azimuth in zip(self.distance, self.azimuths, strict=True):
            directions = _ALL_DIRECTIONS if azimuth is None else [azimuth]
            shapes.append(np.mean([part._shape(distance, angle) for angle in directions], axis=0))
        return np.array(shapes)


def _weights(distance: Array, pairs: Array, power: int) -> Array:
    """Return ``N / h^power`` for one variogram, but for lags so short that they would take the whole fit."""
    enough = min(_A_HANDFUL, pairs[distance > 0].max())
    first_filled = distance[(pairs >= enough) & (distance > 0)].min()
    # Replicates count as very close pairs.
    weights = pairs / np.where(distance > 0, distance, first_filled / 4) ** power
    # A handful of close pairs count as if they were in the first filled lag, and one or two hardly at all.
    odd = (pairs < enough) & (distance < first_filled / 4)
    weights[odd] = pairs[odd] ** 2 / _A_HANDFUL / first_filled**power
    return weights / max(weights.sum(), 1e-300)


def _require_alike(variograms: list[Variogram]) -> None:
    if not variograms or not all(isinstance(each, Variogram) for each in variograms):
        raise ValueError("empirical must be a result of variogram, or a list of them.")
    if len({each.names for each in variograms}) > 1:
        raise ValueError("The variograms must all have the same variables, in the same order.")


def _variances(gamma: Array, pairs: Array, names: tuple[str, ...] | None) -> Array:
    """Return each variable's mean semivariance, and refuse what cannot be fitted."""
    totals = pairs.sum(axis=0)
    if (np.diag(totals) == 0).any():
        raise ValueError("The variogram has no pairs to fit. Give it wider edges.")
    variances = np.diag((gamma * pairs).sum(axis=0)) / np.diag(totals)
    if (variances == 0).any():
        which = f" of {names[variances.argmin()]}" if names else ""
        raise ValueError(
            f"The data{which} do not vary: the variogram is 0 everywhere, so there is nothing to fit."
        )
    return variances


def read_lags(variograms: list[Variogram], weights: str) -> Lags:
    """Gather the lags of variograms, with the weights ``N / h^power``."""
    _require_alike(variograms)
    first = variograms[0]
    distance = np.concatenate([each._distances for each in variograms])
    gamma = np.nan_to_num(np.concatenate([each.gamma for each in variograms])).reshape(distance.shape)
    pairs = np.concatenate([each.pairs for each in variograms]).reshape(distance.shape)
    azimuths = [each.azimuth for each in variograms for _ in each.distance]
    variances = _variances(gamma, pairs, first.names)
    distance = np.where(pairs > 0, distance, np.nanmax(distance))

    # Rows that agree exactly are copies, and say nothing of the nugget.
    within = np.nan_to_num(np.atleast_2d(first.replicate_gamma))
    differ = np.diag(within) > 0
    replicates = np.atleast_2d(first.replicate_pairs) * np.outer(differ, differ)
    if replicates.any():
        distance = np.concatenate([distance, [np.zeros(within.shape)]])
        gamma = np.concatenate([gamma, [within]])
        pairs = np.concatenate([pairs, [replicates]])
        azimuths.append(None)
    # The nugget holds at least the variance among replicates: this is its lower 99.9 % limit.
    freedom = max(first._replicate_freedom, 1)
    least_nugget = np.diag(within) / variances * freedom / chdtri(freedom, 0.001)

    weight = np.empty(distance.shape)
    for i, j in np.ndindex(within.shape):
        weight[:, i, j] = _weights(distance[:, i, j], pairs[:, i, j], POWERS[weights])
    scale = np.sqrt(np.outer(variances, variances))
    return Lags(distance, gamma / scale, weight, pairs, azimuths, scale, least_nugget)
