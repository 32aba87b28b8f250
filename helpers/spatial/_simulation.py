"""Seeded simulation of Gaussian fields, and of counts that they drive."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from helpers._inputs import (
    Array,
    Sample,
    Seed,
    as_floats,
    as_points,
    match_rows,
    positive,
    read_sample,
    read_targets,
    whole,
)
from helpers._memory import require_memory
from helpers.spatial._fields import unit_fields
from helpers.spatial._kriging import honour_data, krige
from helpers.spatial._lattice import grid_points
from helpers.spatial._model_columns import for_sample
from helpers.spatial._models import Model, as_model, require_sill, require_valid
from helpers.spatial._problem import Problem, read_mean
from helpers.spatial._supports import POINT

_MOST_WEIGHTS = 2e7


def _unconditional(
    model: Model, points: Array, size: int, rng: np.random.Generator, n_data: int = 0
) -> Array:
    """Return fields of mean 0, of shape ``(size, points, variables)``."""
    p, n = model._n_variables, points.shape[1]
    require_memory(3.0 * size * n * p, "This simulation", "Ask for fewer fields at a time.")
    fields = np.zeros((size, n, p))
    for part in model.structures:
        variances, axes = np.linalg.eigh(np.atleast_2d(part.sill))
        # The symmetric root does not depend on the signs that a machine gives to eigenvectors.
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        independent = unit_fields(part, points, n_data, size * p, rng).reshape(size, p, n)
        fields += independent.transpose(0, 2, 1) @ root
    return fields


def _conditional(
    model: Model,
    points: Array,
    sample: Sample,
    mean: Any,
    neighbors: int | None,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Return fields that pass through the data: unconditional ones, plus the kriging of what they miss."""
    n = len(sample.rows)
    problem = Problem(sample, model, mean, sample.points[:0], sample.diagonal)
    location = problem.targets(points, points[:0], POINT, exact=True).location
    drawn = _unconditional(model, np.hstack([sample.points, points]), size, rng, n)
    at_data, fields = drawn[:, problem.site], drawn[:, n:]

    # As in kriging, a point on a datum is that datum, nugget included, or the mean of its replicates.
    sites = np.unique(problem.site)
    totals = np.zeros((size, len(problem.sites_at), problem.n_variables))
    np.add.at(totals.swapaxes(0, 1), problem.location[sites], at_data[:, sites].swapaxes(0, 1))
    on_data = location >= 0
    fields[:, on_data] = (totals / problem.sites_at[:, None])[:, location[on_data]]

    def kriged(values: Array, weights: bool = False) -> Any:
        coords, targets = sample.points[: sample.dimensions].T, points[: sample.dimensions].T
        known_mean = None if mean is None else problem.mean
        return krige(coords, values, targets, model, neighbors, mean=known_mean, weights=weights)

    misses = sample.values - at_data
    if size > 1 and mean is None and fields[0].size * misses[0].size < _MOST_WEIGHTS:
        weights = kriged(misses[0], weights=True).weights
        fields += np.tensordot(np.nan_to_num(misses), weights, axes=((1, 2), (2, 3)))
    else:
        fields += [kriged(miss).estimate for miss in misses]
    honour_data(fields, sample.values, problem.location, location)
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
    ``Z(x) + kriging of (data - Z at the data)``. If that takes more than 3,000 points that share no grid, or
    if a range is far longer than the grid, each point is drawn in turn from its 40 nearest predecessors.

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
        Data that every field must pass through. Where they have replicates, it passes through their mean.
    neighbors : int, optional
        The number of given data to condition each point on. By default, all.
    seed : int or Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    ndarray of shape ([size,] n[, p])
        The fields. The variables come in the order of the given values, or else of the model.

    References
    ----------
    Dietrich, C. R. and Newsam, G. N. (1997). Fast and exact simulation of stationary Gaussian processes
    through circulant embedding of the covariance matrix. SIAM Journal on Scientific Computing 18, 1088-1107.

    Chilès, J.-P. and Delfiner, P. (2012). Geostatistics: Modeling Spatial Uncertainty, 2nd edition. Wiley.

    Examples
    --------
    >>> from helpers.spatial import Spherical
    >>> fields = simulate(Spherical(1, 10), [0, 5], given=([0, 9], [3.0, 1.0]), size=2, seed=1)
    >>> fields[:, 0].round(6).tolist()
    [3.0, 3.0]
    """
    require_sill(as_model(model), "Simulation")
    count = 1 if size is None else whole(size, "size")
    rng = np.random.default_rng(seed)

    if given is None:
        points, dimensions = as_points(coords, "coords")
        require_valid(model, dimensions)
        fields = _unconditional(model, points, count, rng)
        fields += read_mean(0 if mean is None else mean, model)
    elif isinstance(given, tuple | list) and len(given) == 2:
        sample = read_sample(*given)
        points = read_targets(coords, sample, "coords")
        fields = _conditional(for_sample(model, sample), points, sample, mean, neighbors, count, rng)
    else:
        raise ValueError("given must be a pair: (coords, values).")

    if np.ndim(model.sill) == 0:
        fields = fields[..., 0]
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
        The field.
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
        The count in each plot.

    References
    ----------
    Møller, J., Syversveen, A. R. and Waagepetersen, R. P. (1998). Log Gaussian Cox processes. Scandinavian
    Journal of Statistics 25, 451-482.
    """
    if np.ndim(as_model(model).sill):
        raise ValueError("simulate_counts takes a model of one variable.")
    coords, mean = match_rows(coords=coords, mean=mean)
    rng, expected = np.random.default_rng(seed), as_floats(mean, "mean")
    field = simulate(model, coords, seed=rng)
    if expected.shape not in ((), field.shape) or not (np.isfinite(expected) & (expected >= 0)).all():
        raise ValueError("mean must be one expected count, or one per point, of zero or more.")
    return rng.poisson(expected * np.exp(field - model.sill / 2))
