"""Seeded simulation of Gaussian fields, and of counts that they drive."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg
from scipy.spatial import cKDTree

from helpers._inputs import (
    Array,
    Lattice,
    Seed,
    as_floats,
    as_points,
    find_lattice,
    positive,
    read_sample,
    rounding_slack,
    whole,
)
from helpers.spatial._covariance import Covariance
from helpers.spatial._kriging import krige
from helpers.spatial._lattice import grid_points
from helpers.spatial._models import Model, Nugget, Structure, as_model, require_sill, require_valid
from helpers.spatial._problem import read_mean
from helpers.spatial._work import require_memory

# Keeps the factor of a very smooth field real, and the same on every machine.
_JITTER = 1e-9
_MOST_WEIGHTS = 2e7


def _unit_correlation(part: Structure, first: Array, second: Array) -> Array:
    covariance = Covariance(part)
    (correlation,) = covariance.correlations(
        covariance.locate(first)[..., None], covariance.locate(second)[:, :, None]
    )
    return correlation / part._correlation(np.zeros(1))


def _by_cholesky(part: Structure, points: Array, count: int, rng: np.random.Generator) -> Array:
    n = points.shape[1]
    remedy = "Put the points, and any given data, on the nodes of one regular grid."
    require_memory(4.0 * n * n, f"Simulating {n:,} scattered points", remedy)
    correlation = _unit_correlation(part, points, points)
    correlation.flat[:: n + 1] += _JITTER
    return rng.standard_normal((count, n)) @ linalg.cholesky(correlation, check_finite=False)


def _torus(part: Structure, lattice: Lattice) -> tuple[int, ...]:
    reaches = [math.ceil(part._REACH * part.range / step) for step in lattice.spacing]
    sides = (max(n, reach) + reach if n > 1 else 1 for n, reach in zip(lattice.shape, reaches, strict=True))
    # Multiples of 16 transform quickly. A rule of our own keeps a seed's field the same with every scipy.
    return tuple(side if side == 1 else 16 * math.ceil(side / 16) for side in sides)


def _by_fourier(part: Structure, lattice: Lattice, count: int, rng: np.random.Generator) -> Array:
    torus = _torus(part, lattice)
    require_memory(12.0 * math.prod(torus), "This grid", "Use a wider spacing or a shorter range.")
    y, x = (fft.fftfreq(side) * side * step for side, step in zip(torus, lattice.spacing, strict=True))
    correlation = _unit_correlation(part, grid_points(x, y).T, np.zeros((2, 1))).reshape(torus)
    root = np.sqrt(np.maximum(fft.rfft2(correlation).real, 0))
    fields = (fft.irfft2(root * fft.rfft2(rng.standard_normal(torus)), torus) for _ in range(count))
    return np.array([field[lattice.nodes] for field in fields])


def _unit_fields(part: Structure, points: Array, count: int, rng: np.random.Generator) -> Array:
    n = points.shape[1]
    if isinstance(part, Nugget):
        return rng.standard_normal((count, n))
    lattice = find_lattice(points, most_nodes=float(n) ** 2) if n > 1000 else None
    if lattice is not None and math.prod(_torus(part, lattice)) < n * n:
        return _by_fourier(part, lattice, count, rng)
    return _by_cholesky(part, points - points.mean(axis=1, keepdims=True), count, rng)


def _unconditional(model: Model, points: Array, size: int, rng: np.random.Generator) -> Array:
    p, n = model._n_variables, points.shape[1]
    require_memory(3.0 * size * n * p, "This simulation", "Ask for fewer fields at a time.")
    fields = np.zeros((size, n, p))
    for part in model.structures:
        variances, axes = np.linalg.eigh(np.atleast_2d(part.sill))
        # The symmetric root does not depend on the signs that a machine gives to eigenvectors.
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        fields += _unit_fields(part, points, size * p, rng).reshape(size, p, n).transpose(0, 2, 1) @ root
    return fields


def _conditional(
    model: Model, points: Array, given: tuple[Any, Any], size: int, rng: np.random.Generator, **options: Any
) -> Array:
    sample = read_sample(*given)
    n, columns = len(sample.values), slice(sample.dimensions)
    if sample.values.shape[1] != model._n_variables:
        raise ValueError(
            f"given has {sample.values.shape[1]} variable(s), and the model {model._n_variables}."
        )
    fields = _unconditional(model, np.hstack([sample.points, points]), size, rng)
    # A point on a datum is that datum, so it shares its nugget too.
    datum = cKDTree(sample.points.T).query(points.T, distance_upper_bound=rounding_slack(sample.points))[1]
    fields[:, n + np.flatnonzero(datum < n)] = fields[:, datum[datum < n]]
    gaps, fields = sample.values - fields[:, :n], fields[:, n:]

    def kriged(values: Array, **more: Any) -> Any:
        return krige(sample.points[columns].T, values, points[columns].T, model, **options, **more)

    if size > 1 and options["mean"] is None and fields[0].size * gaps[0].size < _MOST_WEIGHTS:
        fields += np.tensordot(
            np.nan_to_num(gaps), kriged(gaps[0], weights=True).weights, axes=((1, 2), (2, 3))
        )
    else:
        fields += [kriged(gap).estimate for gap in gaps]
    return fields


def simulate(
    model: Model,
    coords: ArrayLike,
    *,
    mean: ArrayLike | None = None,
    size: int | None = None,
    given: tuple[ArrayLike, ArrayLike] | None = None,
    neighbors: int | None = None,
    seed: Seed = None,
) -> Array:
    """Draw a Gaussian field that has a given variogram.

    Each structure contributes ``B^½ Y(x)``, where ``Y`` holds independent fields with its correlation.
    Scattered points use a Cholesky factor. More than 1,000 points on a regular grid, gaps allowed, use
    Fourier transforms, which ignore correlations below 0.0001. A conditional field is
    ``Z(x) + kriging of (data - Z at the data)``.

    Parameters
    ----------
    model : Model
        A model with a sill. Matrices as sills give several variables.
    coords : array_like of shape (n, 2) or (n,)
        Where to simulate.
    mean : float or sequence, optional
        The mean of each variable. By default 0, or unknown if data are given.
    size : int, optional
        The number of independent fields. By default one, with no axis for it.
    given : (coords, values), optional
        Data that every field must pass through.
    neighbors : int, optional
        The number of given data to condition each point on. By default, all.
    seed : int or Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    ndarray of shape ([size,] n[, p])

    Examples
    --------
    >>> from helpers.spatial import Spherical
    >>> fields = simulate(Spherical(1, 10), [0, 5], given=([0, 9], [3.0, 1.0]), size=2, seed=1)
    >>> fields[:, 0].round(6).tolist()
    [3.0, 3.0]
    """
    require_sill(as_model(model), "Simulation")
    if given is not None and not (isinstance(given, tuple | list) and len(given) == 2):
        raise ValueError("given must be a pair: (coords, values).")
    points, dimensions = as_points(coords, "coords", given and as_points(given[0], "given")[1])
    require_valid(model, dimensions)
    count, rng = 1 if size is None else whole(size, "size"), np.random.default_rng(seed)
    if given is not None:
        fields = _conditional(model, points, given, count, rng, mean=mean, neighbors=neighbors)
    else:
        fields = _unconditional(model, points, count, rng) + read_mean(0 if mean is None else mean, model)
    fields = fields if np.ndim(model.sill) else fields[..., 0]
    return fields[0] if size is None else fields


def simulate_grid(model: Model, shape: tuple[int, int], *, spacing: Any = 1.0, seed: Seed = None) -> Array:
    """Draw a Gaussian field of mean 0 as an image: `simulate` on the nodes of a regular grid.

    Parameters
    ----------
    model : Model
        A model with a sill.
    shape : (rows, columns)
        Row 0 is the southernmost, and column 0 the westernmost.
    spacing : float or (dx, dy)
        The distance between nodes.
    seed : int or Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    ndarray of shape (rows, columns[, p])
    """
    if np.shape(shape) != (2,):
        raise ValueError("shape must be a pair: (rows, columns).")
    rows, columns = (whole(side, "shape") for side in shape)
    dx, dy = (positive(step, "spacing") for step in np.broadcast_to(spacing, 2))
    field = simulate(model, grid_points(dx * np.arange(columns), dy * np.arange(rows)), seed=seed)
    return field.reshape(rows, columns, *field.shape[1:])


def simulate_counts(model: Model, coords: ArrayLike, *, mean: ArrayLike, seed: Seed = None) -> Array:
    """Draw patchy counts: Poisson, with intensity ``mean × exp(Y(x) - sill / 2)`` for a Gaussian field ``Y``.

    The counts have variance ``m + m² (exp(sill) - 1)``, and covariance ``m² (exp(C(h)) - 1)``.

    Parameters
    ----------
    model : Model
        The variogram of the logarithm of the intensity, for one variable.
    coords : array_like of shape (n, 2) or (n,)
        The centres of the plots.
    mean : float or array_like of shape (n,)
        The expected count per plot.
    seed : int or Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    ndarray of int, of shape (n,)
    """
    if np.ndim(as_model(model).sill):
        raise ValueError("simulate_counts takes a model of one variable.")
    rng, expected = np.random.default_rng(seed), as_floats(mean, "mean")
    field = simulate(model, coords, seed=rng)
    if expected.shape not in ((), field.shape) or not (np.isfinite(expected) & (expected >= 0)).all():
        raise ValueError("mean must be one expected count, or one per point, of zero or more.")
    return rng.poisson(expected * np.exp(field - model.sill / 2))
