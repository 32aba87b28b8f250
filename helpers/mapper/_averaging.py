"""One model and one scale from a grid of them, each weighted by its restricted likelihood."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from helpers._inputs import Array
from helpers.mapper._groups import distinct_places
from helpers.mapper._likelihood import NOISE_RATIOS, degrees_of_freedom, fit_family, likelihood_blocks
from helpers.mapper._scales import Scale
from helpers.spatial import Exponential, Gaussian, Model, Nugget

_RANGES = 8
_AZIMUTHS = (0, 45, 90, 135)
_ANISOTROPIES = 2 * len(_AZIMUTHS)
_PRIOR_OF_SHAPES = {Exponential: 0.95, Gaussian: 0.05}
_PRIOR_OF_ISOTROPY = 0.5
_PRIOR_OF_NOISE = 0.2
# Losses of log-likelihood.
_HARM, _HOPELESS = 2, 10
_NEGLIGIBLE_WEIGHT = 0.004


@dataclass(frozen=True)
class Average:
    """The averaged model of the scores on the chosen scale, and what the weights say."""

    scale: Scale
    model: Model
    freedom: int
    evidence: float  # the log-likelihood, averaged over the prior
    pattern_odds: float  # the logarithm of the Bayes factor of any structure against pure noise
    skew_odds: float  # likewise, of the chosen scale against the original one
    range: float  # the weighted median
    azimuth: float | None  # if anisotropy has nine tenths of the weight
    smooth: bool


def _prior_of_nuggets() -> Array:
    """Return a prior that is uniform on the nugget's share, with a little kept for each tiny share."""
    shares = (NOISE_RATIOS / (1 + NOISE_RATIOS))[:-1]
    widths = np.diff([0, *(shares[1:] + shares[:-1]) / 2, 1])
    prior = 0.95 * widths + 0.05 / len(widths)
    return np.append(prior * (1 - _PRIOR_OF_NOISE), _PRIOR_OF_NOISE)


def _trial_ranges(coords: Array, groups: Array) -> Array:
    """Return ranges from one and a half spacings to twice the field, evenly spaced in logarithm."""
    points = distinct_places(coords)
    spacing = np.median(KDTree(points).query(points[:: 1 + len(points) // 2000], k=2)[0][:, 1])
    extent = max(np.hypot(*np.ptp(coords[groups == label], axis=0)) for label in range(groups.max() + 1))
    # Close pairs or a dense survey span more distances, and no range should be far from a trial.
    pairs = math.ceil(math.log(extent / spacing, 5))
    return np.geomspace(1.5 * spacing, 2 * extent, np.clip(2 * pairs, _RANGES, 2 * _RANGES))


def _without_copies(coords: Array, values: Array) -> Array:
    """Return the rows to fit. Replicates that never differ are copies, which would deny any nugget."""
    _, first, place = np.unique(coords @ [1, 1j], return_index=True, return_inverse=True)
    return np.sort(first) if np.array_equal(values[first][place], values) else np.arange(len(values))


class _Grid:
    """Families of structures that differ by their range alone, with their likelihoods."""

    def __init__(
        self, coords: Array, columns: Array, noise: Array, groups: Array, tick: Callable[[], object]
    ) -> None:
        self.blocks = likelihood_blocks(coords, groups)
        self._data, self._tick = (coords, columns, noise, self.blocks), tick
        self._ranges = _trial_ranges(coords, groups)
        self.families: list[list[Any]] = []
        self._priors: list[float] = []
        self._fits: list[Array] = []

    def add(self, shape: Any, azimuth: float = 0.0, ratio: float = 1.0, parent: Array | None = None) -> Array:
        """Fit one family, and return the best log-likelihood of each range.

        Ranges that were hopeless in the ``parent`` family are skipped.
        """
        # An anisotropy keeps the area of the patches.
        family = [shape(1.0, reach / math.sqrt(ratio), azimuth, ratio) for reach in self._ranges]
        tried = np.full(len(family), True) if parent is None else parent > parent.max() - _HOPELESS
        fits = np.zeros((2, len(family), len(NOISE_RATIOS), self._data[1].shape[1]))
        fits[0] = -np.inf
        fits[:, tried] = fit_family(list(itertools.compress(family, tried)), *self._data)
        share = _PRIOR_OF_ISOTROPY if ratio == 1 else (1 - _PRIOR_OF_ISOTROPY) / _ANISOTROPIES
        self.families.append(family)
        self._priors.append(_PRIOR_OF_SHAPES[shape] * share / len(family))
        self._fits.append(fits)
        self._tick()
        return fits[0].max(axis=(1, 2))

    def add_anisotropies(self, shape: Any, isotropic: Array) -> None:
        """Stretch a shape twofold in each direction, and fourfold unless that already did harm."""
        for azimuth in _AZIMUTHS:
            twofold = self.add(shape, azimuth, 1 / 2, isotropic)
            if twofold.max() > isotropic.max() - _HARM:
                self.add(shape, azimuth, 1 / 4, twofold)

    def tables(self) -> tuple[Array, Array]:
        """Return the log of likelihood times prior, and the sills, as (scale, family, range, nugget)."""
        likelihoods, sills = np.array(self._fits).transpose(1, 4, 0, 2, 3)
        return likelihoods + np.log(np.outer(self._priors, _prior_of_nuggets()))[:, None], sills


def _merged(parts: Sequence[Any], sills: Array) -> Any:
    """Return one structure with the sill of several, and their behaviour at the origin."""
    order = 2 if isinstance(parts[0], Gaussian) else 1
    steepness = np.average([part.range**-order for part in parts], weights=sills)
    return replace(parts[0], sill=sills.sum(), range=steepness ** (-1 / order))


def _averaged_model(families: list[list[Any]], weights: Array, sills: Array, most: int) -> Model:
    """Average the covariances, with the short ranges of a family merged, and its long ones too."""
    halves = [
        half for family in families for half in (family[: len(family) // 2], family[len(family) // 2 :])
    ]
    weights, sills = (table.reshape(len(halves), -1, len(NOISE_RATIOS)) for table in (weights, sills))
    totals = weights.sum(axis=(1, 2))
    kept = [at for at in np.argsort(-totals, kind="stable")[:most] if totals[at] >= _NEGLIGIBLE_WEIGHT]
    shares = weights[kept] * sills[kept] / totals[kept].sum()
    parts = (_merged(halves[at], share.sum(axis=1)) for at, share in zip(kept, shares, strict=True))
    return sum(parts, Nugget(np.sum(shares * NOISE_RATIOS)))


def _between_groups(coords: Array, scores: Array, groups: Array) -> Model:
    """Return a structure that is flat within a group, and lets the groups differ as much as they do."""
    sizes = np.bincount(groups)
    means = np.bincount(groups, scores) / sizes
    centres = np.column_stack([np.bincount(groups, axis) / sizes for axis in coords.T])
    return Gaussian(means.var(ddof=1), KDTree(centres).query(centres, k=2)[0][:, 1].min())


def average_models(
    coords: Array, values: Array, scales: list[Scale], noise: Array, groups: Array, tick: Callable[[], object]
) -> Average:
    """Choose the scale, and average the models on it.

    ``noise`` is each row's nugget relative to that of a usual sample, and ``tick`` reports progress.
    """
    columns, slopes = zip(*(scale.standardise(values) for scale in scales), strict=True)
    rows = _without_copies(coords, values)
    grid = _Grid(coords[rows], np.column_stack(columns)[rows], noise[rows], groups[rows], tick)
    smooth, rough = grid.add(Gaussian), grid.add(Exponential)
    if np.linalg.matrix_rank(coords - coords[0], rtol=1e-6) == 2:
        smoothness = smooth.max() - rough.max()
        if smoothness < _HOPELESS:
            grid.add_anisotropies(Exponential, rough)
        if smoothness > -math.log(_PRIOR_OF_SHAPES[Gaussian]):
            grid.add_anisotropies(Gaussian, smooth)

    logs, sills = grid.tables()
    evidences = special.logsumexp(logs, axis=(1, 2, 3))
    chosen = round(special.softmax(evidences) @ np.arange(len(scales)))
    logs, sills, scale = logs[chosen], sills[chosen] * slopes[chosen] ** 2, scales[chosen]
    weights = special.softmax(logs)
    # Kriging takes a time in proportion to the number of structures, and many samples leave few in doubt.
    model = _averaged_model(grid.families, weights, sills, most=int(np.clip(4000 // len(values), 3, 20)))
    if groups.max() > 0:
        model += _between_groups(coords, scale.forward(values), groups)
        # Groups that differ far more than their samples do must not make kriging unstable.
        model = sum(model.structures[1:], Nugget(max(model.nugget, NOISE_RATIOS[0] * model.sill / 10)))

    odds = special.logsumexp(logs[..., :-1]) - special.logsumexp(logs[..., -1])
    odds -= math.log((1 - _PRIOR_OF_NOISE) / _PRIOR_OF_NOISE)
    freedom = degrees_of_freedom(grid.blocks)
    skew_odds = evidences[chosen] - evidences[0]
    return Average(
        scale, model, freedom, evidences[chosen], odds, skew_odds, *_features(grid.families, weights)
    )


def _features(families: list[list[Any]], weights: Array) -> tuple[float, float | None, bool]:
    """Return the range, the azimuth and the smoothness that the weights favour."""
    parts, shares = [part for family in families for part in family], weights.sum(axis=2).ravel()
    reach = np.quantile([part.range for part in parts], 0.5, weights=shares, method="inverted_cdf")
    elongated = shares * [part.ratio < 1 for part in parts]
    azimuth = parts[elongated.argmax()].azimuth if elongated.sum() > 0.9 else None
    return float(reach), azimuth, bool(shares @ [isinstance(part, Gaussian) for part in parts] > 0.9)
