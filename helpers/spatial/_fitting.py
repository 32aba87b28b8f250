"""Weighted least-squares fits of variogram models."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from helpers._inputs import Array, one_of, warn
from helpers.spatial._goulard_voltz import goulard_voltz
from helpers.spatial._models import Exponential, Gaussian, Model, Nugget, Spherical, Structure, Sum, as_model
from helpers.spatial._variogram import Variogram

# Of the variance. A fit never gives less nugget, so that kriging always accepts it.
_LEAST_NUGGET = 1e-8
_LONGEST_RANGE = 5  # in longest lags
_TRIAL_RANGES = 10
_POWERS = {"pairs/h2": 2, "pairs/h": 1, "pairs": 0}
_ALL_DIRECTIONS = np.arange(7.5, 180, 15)


@dataclass(frozen=True)
class _Lags:
    """The lags of one or more variograms, as arrays ``(lag, p, p)`` in standardised units."""

    distance: Array
    gamma: Array
    weight: Array
    azimuths: list[float | None]
    scale: Array  # (p, p): what the semivariances were divided by

    def shapes(self, structures: Sequence[Structure]) -> Array:
        """Return each structure's shape at every lag."""
        return np.array([self._shape(part) for part in structures])

    def _shape(self, part: Structure) -> Array:
        if part.ratio == 1:
            return part._shape(self.distance, None)
        directions = (_ALL_DIRECTIONS if azimuth is None else [azimuth] for azimuth in self.azimuths)
        pairs = zip(self.distance, directions, strict=True)
        return np.array([np.mean([part._shape(h, angle) for angle in angles], axis=0) for h, angles in pairs])


def _read_lags(variograms: list[Variogram], weights: str) -> _Lags:
    if not variograms or not all(isinstance(each, Variogram) for each in variograms):
        raise ValueError("empirical must be a result of variogram, or a list of them.")
    if len({each.gamma.shape[1:] for each in variograms}) > 1:
        raise ValueError("The variograms must all have the same variables.")
    distance = np.concatenate([each._distances for each in variograms])
    gamma = np.nan_to_num(np.concatenate([each.gamma for each in variograms])).reshape(distance.shape)
    pairs = np.concatenate([each.pairs for each in variograms]).reshape(distance.shape)
    if (np.diag(pairs.sum(axis=0)) == 0).any():
        raise ValueError("The variogram has no pairs to fit. Give it wider edges.")
    if unshared := np.sum(pairs.sum(axis=0) == 0) // 2:
        warn(
            f"{unshared} pair(s) of variables share no sites, so the data say nothing of their "
            "cross-variogram."
        )
    variances = np.diag((gamma * pairs).sum(axis=0)) / np.diag(pairs.sum(axis=0))
    if (variances == 0).any():
        which = f" of {names[variances.argmin()]}" if (names := variograms[0].names) else ""
        raise ValueError(
            f"The data{which} do not vary: the variogram is 0 everywhere, so there is nothing to fit."
        )
    distance = np.where(pairs > 0, distance, np.nanmax(distance))
    weight = pairs / distance ** _POWERS[weights]
    weight /= np.maximum(weight.sum(axis=0), 1e-300)
    scale = np.sqrt(np.outer(variances, variances))
    azimuths = [each.azimuth for each in variograms for _ in each.distance]
    return _Lags(distance, gamma / scale, weight, azimuths, scale)


def _held(fixed: Iterable[str], structures: Sequence[Structure]) -> set[tuple[int, str]]:
    """Turn names such as "nugget", "range" or "range[2]" into (structure, parameter)."""
    available = {(at, name) for at, part in enumerate(structures) for name in part._parameters()}
    held = set()
    for text in [fixed] if isinstance(fixed, str) else fixed:
        parsed = re.fullmatch(r"(\w+)(?:\[(\d+)\])?", str(text))
        name, position = parsed.groups() if parsed else ("", None)
        if position is not None:
            found = {(int(position), name)} & available
        else:
            parameter = "sill" if name == "nugget" else name
            nuggets = {at for at, part in enumerate(structures) if isinstance(part, Nugget)}
            found = {
                (at, each)
                for at, each in available
                if each == parameter and (at in nuggets) == (name == "nugget")
            }
        if not found:
            raise ValueError(
                f'fixed names {text!r}, which start does not have. Use "nugget", "sill", "slope", "range", '
                '"azimuth" or "ratio", or one structure\'s, as in "range[1]".'
            )
        held |= found
    return held


def _to_search(name: str, value: float) -> float:
    return np.radians(value) if name == "azimuth" else np.log(value)


def _from_search(name: str, value: float) -> float:
    return np.degrees(value) % 180 if name == "azimuth" else np.exp(value)


class _Fit:
    """Searches the ranges and anisotropies. For each trial, the best sills come from a linear problem."""

    def __init__(self, lags: _Lags, start: Sequence[Structure], held: set[tuple[int, str]]) -> None:
        self._lags, self._start = lags, start
        self._free_sills = np.array([(at, part._COEFFICIENT) not in held for at, part in enumerate(start)])
        self._sills = np.array([np.atleast_2d(part._coefficient) / lags.scale for part in start])
        used = lags.distance[lags.weight > 0]
        directions = len({azimuth % 180 for azimuth in lags.azimuths if azimuth is not None})
        # Two directions can give a ratio, and it takes three to give an azimuth.
        limits = {"range": np.log([used.min() / 2, used.max() * _LONGEST_RANGE])}
        limits |= {"ratio": np.log([0.02, 1])} if directions > 1 else {}
        limits |= {"azimuth": np.array([-np.inf, np.inf])} if directions > 2 else {}
        self._free = [
            (at, name)
            for at, part in enumerate(start)
            for name in limits
            if (at, name) not in held
            and part._parameters().get(name) is not None
            and (name == "range" or part.ratio < 1)
        ]
        self._bounds = np.array([limits[name] for _, name in self._free]).reshape(-1, 2).T
        self.unknowns = len(self._free) + int(self._free_sills.sum())

    def _structures(self, point: Array) -> list[Structure]:
        structures: list[Any] = list(self._start)
        for (at, name), value in zip(self._free, point, strict=True):
            structures[at] = replace(structures[at], **{name: _from_search(name, value)})
        return structures

    def _direct_fit(self, shapes: Array) -> tuple[Array, Array]:
        """Fit each variable's own variogram with sills of zero or more. Return them and the residuals."""
        sills, residuals, free = np.einsum("spp->sp", self._sills).copy(), [], self._free_sills
        for v in range(sills.shape[1]):
            root = np.sqrt(self._lags.weight[:, v, v])
            design, observed = (shapes[:, :, v, v] * root).T, self._lags.gamma[:, v, v] * root
            if free.any():
                sills[free, v] = _nonnegative(design[:, free], observed - design[:, ~free] @ sills[~free, v])
            residuals.append(design @ sills[:, v] - observed)
        return sills, np.concatenate(residuals)

    def _residuals(self, point: Array) -> Array:
        return self._direct_fit(self._lags.shapes(self._structures(point)))[1]

    def _starts(self) -> list[Array]:
        """Return the user's start and, against local minima, the best of a coarse grid of ranges."""
        given = [_to_search(name, getattr(self._start[at], name)) for at, name in self._free]
        start = np.clip(given, *self._bounds)
        ranges = [k for k in np.argsort(start) if self._free[k][1] == "range"]
        if not 0 < len(ranges) <= _TRIAL_RANGES:
            return [start]
        low, high = self._bounds[:, ranges[0]]
        choices = list(itertools.combinations(np.linspace(low, high, _TRIAL_RANGES + 2)[1:-1], len(ranges)))
        trials = np.tile(start, (len(choices), 1))
        trials[:, ranges] = choices
        return [start, min(trials, key=lambda point: np.sum(self._residuals(point) ** 2))]

    def run(self) -> tuple[list[Structure], float]:
        """Return the fitted structures, and the weighted sum of squares of the direct variograms."""
        point = np.empty(0)
        if self._free:
            tolerances = {"xtol": 1e-10, "ftol": 1e-10, "gtol": 1e-12}
            fits = [
                optimize.least_squares(self._residuals, x, bounds=self._bounds, **tolerances)
                for x in self._starts()
            ]
            # The user's start wins a tie, so that rounding does not choose between equal fits.
            point = (fits[-1] if fits[-1].cost < fits[0].cost * (1 - 1e-6) - 1e-18 else fits[0]).x
        structures: list[Any] = self._structures(point)
        shapes = self._lags.shapes(structures)
        direct, residuals = self._direct_fit(shapes)
        if direct.shape[1] > 1:
            sills = goulard_voltz(shapes, self._lags.gamma, self._lags.weight, self._sills, self._free_sills)
        else:
            floors = [[_LEAST_NUGGET * isinstance(part, Nugget)] for part in structures]
            sills = np.maximum(direct, floors)[:, :, None]
        for at in np.flatnonzero(self._free_sills):
            sill = (sills[at] * self._lags.scale).reshape(np.shape(structures[at]._coefficient))
            structures[at] = replace(structures[at], **{structures[at]._COEFFICIENT: sill})
        return structures, float(residuals @ residuals)


def _nonnegative(design: Array, observed: Array) -> Array:
    # A range below the first lag looks just like a nugget. The earlier of two such twins gets the sill.
    distinct = [
        at for at, column in enumerate(design.T) if (np.abs(design.T[:at] - column).sum(axis=1) > 1e-9).all()
    ]
    sills = np.zeros(design.shape[1])
    sills[distinct] = optimize.nnls(design[:, distinct], observed)[0]
    return sills


def _choose(lags: _Lags, one: Any, usable: int) -> Model:
    longest = float(lags.distance.max())
    nugget = Nugget(one)
    # A start, the lags it needs, and a handicap: more parameters always fit a little better.
    candidates = [
        (nugget, 1, 1.0),
        (nugget + Spherical(one, longest / 2), 3, 1.5),
        (nugget + Exponential(one, longest / 2), 3, 1.5),
        (nugget + Gaussian(one, longest / 2), 3, 2.0),
        (nugget + Spherical(one, longest / 4) + Spherical(one, longest), 8, 3.0),
    ]
    best: list[Structure] = []
    least = np.inf
    for start, needed, handicap in candidates:
        if needed > usable:
            continue
        structures, misfit = _Fit(lags, start.structures, set()).run()
        shares = np.diag(np.atleast_2d(structures[0].sill) / lags.scale)
        if isinstance(structures[-1], Gaussian) and shares.min() < 0.01:
            continue  # so smooth a model makes kriging overshoot
        if handicap * (misfit + 1e-14) < least:
            best, least = structures, handicap * (misfit + 1e-14)
    return Sum(tuple(best), note="chosen automatically")


def fit_model(
    empirical: Variogram | Sequence[Variogram],
    start: Model | None = None,
    *,
    fixed: Iterable[str] = (),
    weights: str | None = None,
) -> Model:
    """Fit a model to an experimental variogram, by minimising ``Σ w (γ_observed - γ_model)²`` over the lags.

    With several variables, the ranges are fitted to the standardised direct variograms, and the matrices of
    sills by Goulard and Voltz's method, which keeps each one positive definite. Flagged lags are used like
    the others. A range is sought between half the shortest lag and five times the longest.

    Parameters
    ----------
    empirical : Variogram or list of Variogram
        With two directions the ratio of an anisotropic start is fitted too, and with three its azimuth.
    start : Model, optional
        The structures to fit. For several variables, its sills may be plain numbers. By default the best is
        chosen among a pure nugget, a nugget with a spherical, exponential or Gaussian structure, and a nugget
        with two spherical ones, with a preference for the simpler. The model names its choice when printed.
    fixed : str or list of str
        Parameters that keep their starting value: "nugget", "sill", "slope", "range", "azimuth" or "ratio".
        ``"range[2]"`` holds that of ``start.structures[2]`` alone.
    weights : {"pairs/h2", "pairs/h", "pairs"}, optional
        ``w = N / h²``, ``N / h`` or ``N``. With a start, the default is the first, as in gstat. It favours
        the short lags that point kriging relies on, so prefer ``N`` for large blocks. Without a start it is
        ``N / h``, so that the first lag alone does not choose the model.

    Returns
    -------
    Model

    Examples
    --------
    >>> from helpers.spatial import Linear, variogram
    >>> fit_model(variogram([0, 1, 2, 3], [1, 3, 2, 6], edges=[0, 1]), start=Linear(slope=1))
    Linear(slope=3.5)
    """
    weights = weights or ("pairs/h" if start is None else "pairs/h2")
    one_of(weights, _POWERS, "weights")
    variograms: Any = list(empirical) if isinstance(empirical, list | tuple) else [empirical]
    lags = _read_lags(variograms, weights)
    p, usable = len(lags.scale), int(np.diag((lags.weight > 0).sum(axis=0)).min())
    one = np.eye(p) if variograms[0].names else 1.0
    if start is None:
        if fixed:
            raise ValueError("fixed needs a start that gives the values to hold.")
        if usable < 3:
            raise ValueError(
                f"Choosing a model takes 3 lags with pairs, and there are {usable}. Add data or edges."
            )
        return _choose(lags, one, usable)
    structures: list[Any] = list(as_model(start, "start").structures)
    if np.ndim(structures[0]._coefficient) == 0:
        structures = [replace(part, **{part._COEFFICIENT: part._coefficient * one}) for part in structures]
    elif start._n_variables != p:
        raise ValueError(f"start describes {start._n_variables} variables, and the variogram {p}.")
    fit = _Fit(lags, structures, _held(fixed, structures))
    if fit.unknowns > usable:
        raise ValueError(
            f"{fit.unknowns} parameters cannot be fitted to {usable} lag(s) with pairs. "
            "Add edges, or fix some."
        )
    return Sum(tuple(fit.run()[0]))
