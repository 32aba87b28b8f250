"""The kriging system ``C λ = c + F μ``, ``Fᵀ λ = f``, for one neighbourhood or for a batch of small ones.

Both kinds factor ``C = L Lᵀ``, reduce everything to products with ``C⁻¹``, and end in `_best_estimate`.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from helpers._inputs import Array
from helpers._memory import require_memory
from helpers.spatial._problem import Observations, Problem, Quantity, Targets

_SINGULAR = (
    "The kriging system is unstable: the model makes some data almost exact copies of others, as a Gaussian "
    "structure, near-coincident points or collinear variables can. "
    "Add a small nugget, such as 0.1 % of the sill."
)
_SMALLEST_RCOND = 1e-12
_SMALLEST_PIVOT = 1e-9
# An empty place in a neighbourhood is a datum this noisy, which gets no weight.
_NO_INFORMATION = 1e100
_PANEL = 256


class Solution(NamedTuple):
    """Estimates and variances ``(q, t)``, and weights ``(q, k, t)`` if asked for."""

    estimate: Array
    variance: Array
    weights: Array | None


class _Products(NamedTuple):
    """``aᵀ C⁻¹ b`` for the right-hand side c, the data z and the constraints F. Targets come last."""

    cc: Array
    cz: Array
    fc: Array
    ff: Array
    fz: Array


def _equilibrated(ff: Array) -> tuple[Array, Array]:
    matrices = np.moveaxis(ff, -1, 0)
    scale = np.sqrt(np.maximum(np.einsum("tff->tf", matrices), 1e-200))[..., None]
    return matrices / scale / scale.transpose(0, 2, 1), scale


def _best_estimate(products: _Products, prior: Array, basis: Array, wanted: Quantity) -> tuple[Array, ...]:
    """Return the estimates, their variances and the multipliers ``μ``. NaN where the drift is lost."""
    required = np.einsum("pq,bt->pbqt", wanted.mean, basis).reshape(products.fc.shape)
    shortfall = required - products.fc
    matrices, scale = _equilibrated(products.ff)
    identity = np.eye(len(required))
    # A variable with no datum nearby has empty constraints, which must not spoil the other variables.
    matrices = np.where(identity == 1, 1.0, matrices)
    lost = (
        np.linalg.eigvalsh(matrices)[:, 0] < 1e-11 if len(basis) > 1 else np.zeros(len(matrices), dtype=bool)
    )
    matrices[lost] = identity
    inverses = np.linalg.inv(matrices) / scale / scale.transpose(0, 2, 1)
    inverses[lost] = np.nan
    multipliers = np.einsum("tfg,gqt->fqt", inverses, shortfall)
    estimate = products.cz + np.einsum("fqt,ft->qt", multipliers, products.fz)
    variance = prior - products.cc + np.einsum("fqt,fqt->qt", multipliers, shortfall)
    return estimate, np.maximum(variance, 0), multipliers


def _inverse_factor(matrix: Array) -> Array:
    """Return ``L⁻¹``, overwriting the matrix."""
    # On the scale of correlations, the condition number does not depend on the variables' units.
    scale = 1 / np.sqrt(np.diag(matrix))
    matrix *= scale
    matrix *= scale[:, None]
    norm = lapack.dlange("1", matrix.T)
    upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    if failed or lapack.dpocon(upper, norm)[0] < _SMALLEST_RCOND:
        raise ValueError(_SINGULAR)
    inverse = lapack.dtrtri(upper, overwrite_c=True)[0].T
    inverse *= scale
    return inverse


class SharedSystem:
    """One set of data, factored once and then used for any number of targets."""

    def __init__(self, problem: Problem, index: Array, groups: Array | None = None) -> None:
        n = len(index)
        remedy = "Pass neighbors=32, or fewer neighbors or a smaller radius, to use only the nearest data."
        require_memory(3.0 * n * n, f"Kriging from {n:,} data at once", remedy)
        self._problem, self._index = problem, index
        data = problem.data.take(index)
        covariances = np.empty((n, n))
        step = max(1, 2**16 // n)
        for start in range(0, n, step):
            covariances[start : start + step] = problem.among(
                data, np.s_[start : start + step, None], np.s_[None, :]
            )
        known = np.vstack([problem.trend(data, data.basis), data.value]).T
        self._averages = None if groups is None else _group_averages(groups, data.variable)
        if self._averages is not None:
            covariances, known = self._averages @ covariances @ self._averages.T, self._averages @ known
        self._whiten = _inverse_factor(covariances)
        whitened = self._whiten @ known
        self._solved = self._whiten.T @ whitened  # C⁻¹ [F z]
        gram = (whitened.T @ whitened)[..., None]
        self._ff, self._fz = gram[:-1, :-1], gram[:-1, -1]

    @functools.cached_property
    def _precision(self) -> Array:
        return self._whiten.T @ self._whiten

    def _within_reach(self, targets: Targets) -> Array | None:
        """Return the few data that a batch of targets is correlated with, or None if they are not few."""
        if self._averages is not None or targets.support.plot_share or len(targets.location) < 32:
            return None
        points = self._problem.data.points.take(self._index, axis=1)
        nearest = points.clip(targets.centres.min(axis=1)[:, None], targets.centres.max(axis=1)[:, None])
        near = np.hypot(*(points - nearest)) <= self._problem.covariance.reach + targets.support.radius
        near |= np.isin(self._problem.data.location[self._index], targets.location)
        near[0] = True  # never empty
        return np.flatnonzero(near) if near.mean() < 0.6 else None

    def solve(self, targets: Targets, wanted: Quantity, weights: bool) -> Solution:
        """Krige a batch of targets."""
        near = None if weights else self._within_reach(targets)
        index = self._index if near is None else self._index[near]
        right, prior = self._problem.right_side(self._problem.data.take(index[:, None]), targets, wanted)
        if self._averages is not None:
            right = self._averages @ right
        if near is None:
            # Panels skip the half of the factor that is zero.
            ends = range(_PANEL, len(self._whiten) + _PANEL, _PANEL)
            panels = (self._whiten[end - _PANEL : end, :end] @ right[:, :end] for end in ends)
            cc, solved = sum(np.einsum("qkt,qkt->qt", panel, panel) for panel in panels), self._solved
        else:
            precision = self._precision[near].take(near, axis=1)
            cc, solved = np.einsum("qkt,qkt->qt", precision @ right, right), self._solved[near]
        crossed = (solved.T @ right).transpose(1, 0, 2)
        products = _Products(np.asarray(cc), crossed[-1], crossed[:-1], self._ff, self._fz)
        estimate, variance, multipliers = _best_estimate(products, prior, targets.basis, wanted)
        if not weights:
            return Solution(estimate, variance, None)
        found = self._whiten.T @ (self._whiten @ right) + solved[:, :-1] @ multipliers.transpose(1, 0, 2)
        return Solution(estimate, variance, found if self._averages is None else self._averages.T @ found)

    def leave_sites_out(self) -> tuple[Array, Array]:
        """Return each measurement's error and variance when its site is left out.

        With ``P = C⁻¹ - C⁻¹F (FᵀC⁻¹F)⁻¹ FᵀC⁻¹`` and the block ``S`` of a site, the errors have covariance
        ``P[S, S]⁻¹`` and equal ``-P[S, S]⁻¹ (P z)[S]``.
        """
        data = self._problem.data
        matrices, scale = _equilibrated(self._ff)
        trend = self._solved[:, :-1] / scale[0].T
        lifted = trend @ np.linalg.inv(matrices[0])
        residual = self._solved[:, -1] - lifted @ (self._fz / scale[0])[:, 0]
        # One row per site and one column per variable: the measurement's position, or -1.
        slots = np.full((data.site.max() + 1, self._problem.n_variables), -1)
        slots[data.site, data.variable] = np.arange(len(data.site))
        columns = self._whiten.T[slots]
        precision = np.einsum("sik,sjk->sij", columns, columns)
        blocks = precision - np.einsum("sif,sjf->sij", lifted[slots], trend[slots])
        if np.any(np.einsum("sii->si", blocks) < 1e-10 * np.einsum("sii->si", precision)):
            raise ValueError(
                "The drift cannot be estimated once a site is left out. Drop the drift, or add data."
            )
        both = (slots >= 0)[:, :, None] & (slots >= 0)[:, None, :]
        covariance = np.linalg.inv(np.where(both, blocks, np.eye(slots.shape[1])))
        errors = -np.einsum("sij,sj->si", covariance, residual[slots])
        return errors[data.site, data.variable], covariance[data.site, data.variable, data.variable]


def _group_averages(groups: Array, variable: Array) -> Array:
    labels = np.unique(groups * (variable.max() + 1) + variable, return_inverse=True)[1]
    members = labels == np.arange(labels.max() + 1)[:, None]
    return members / members.sum(axis=1, keepdims=True)


def _factor_all(problem: Problem, data: Observations, absent: Array, extra: Array) -> Array:
    """Factor every target's matrix at once, one column at a time, with targets along the last axis.

    ``extra`` rows ride below the matrix and come out multiplied by ``L⁻¹``. The result is indexed
    (column, row, target), and only its lower triangle is set.
    """
    k = len(data.value)
    factor = np.empty((k, k + len(extra), data.value.shape[1]))
    factor[:, k:] = extra.transpose(1, 0, 2)
    noise = absent * _NO_INFORMATION
    for j in range(k):
        column = factor[j, j:]
        column[: k - j] = problem.among(data, np.s_[j:,], np.s_[j : j + 1,])
        column[0] += noise[j]
        smallest = _SMALLEST_PIVOT * column[0]
        column -= np.einsum("crt,ct->rt", factor[:j, j:], factor[:j, j])
        if not (column[0] > smallest).all():
            raise ValueError(_SINGULAR)
        column *= 1 / np.sqrt(column[0])
    return factor


def solve_separately(
    problem: Problem, index: Array, absent: Array, targets: Targets, wanted: Quantity, weights: bool
) -> Solution:
    """Krige each target from its own neighbours, ``index`` and ``absent`` being of shape ``(k, t)``."""
    data, k = problem.data.take(index), len(index)
    right, prior = problem.right_side(data, targets, wanted)
    # Measuring the drift from the target keeps its equations well conditioned.
    shift = targets.basis * (np.arange(len(targets.basis)) > 0)[:, None]
    trend = problem.trend(data, data.basis - shift[:, None])
    factor = _factor_all(problem, data, absent, np.concatenate([right, trend, data.value[None]]))
    c, f, z = factor[:, k : k + len(right)], factor[:, k + len(right) : -1], factor[:, -1]
    products = _Products(
        np.einsum("kqt,kqt->qt", c, c),
        np.einsum("kqt,kt->qt", c, z),
        np.einsum("kft,kqt->fqt", f, c),
        np.einsum("kft,kgt->fgt", f, f),
        np.einsum("kft,kt->ft", f, z),
    )
    estimate, variance, multipliers = _best_estimate(products, prior, targets.basis - shift, wanted)
    if not weights:
        return Solution(estimate, variance, None)
    found = c + np.einsum("kft,fqt->kqt", f, multipliers)
    for j in reversed(range(k)):
        found[j] = (found[j] - np.einsum("rt,rqt->qt", factor[j, j + 1 : k], found[j + 1 :])) / factor[j, j]
    return Solution(estimate, variance, found.transpose(1, 0, 2) * ~absent)
