"""Kriging and cokriging of points, blocks and polygons."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers._inputs import Array, Sample, read_polygons, read_sample, read_targets
from helpers._results import Result
from helpers.spatial._drift import read_drift
from helpers.spatial._model_columns import for_sample
from helpers.spatial._models import Model, Nugget
from helpers.spatial._neighbourhoods import Run, Search
from helpers.spatial._problem import Problem, Quantity, read_error_variance
from helpers.spatial._supports import point_or_block, polygon_supports


def columns_by_variable(arrays: dict[str, Array], names: tuple[str, ...] | None) -> dict[str, Array]:
    """Name one column per array, or per variable and array."""
    if names is None:
        return arrays
    return {
        f"{name}_{label}": array[:, at] for at, name in enumerate(names) for label, array in arrays.items()
    }


@dataclass(frozen=True, repr=False, eq=False)
class Kriged(Result):
    """The result of a kriging.

    Attributes
    ----------
    coords : ndarray
        The targets' centres.
    estimate, variance : ndarray of shape (m,) or (m, p)
        The estimates, and the variances of their errors.
    weights : ndarray of shape (m, n) or (m, p, n, p), or None
        The weight of each row of the data, if they were asked for.
    names : tuple of str or None
        The variables, if there are several.
    """

    coords: Array
    estimate: Array
    variance: Array
    weights: Array | None = None
    names: tuple[str, ...] | None = None

    @property
    def sd(self) -> Array:
        """The kriging standard deviation, ``sqrt(variance)``."""
        return np.sqrt(self.variance)

    def to_frame(self) -> pd.DataFrame:
        """Return one row per target."""
        columns = columns_by_variable({"estimate": self.estimate, "variance": self.variance}, self.names)
        return pd.DataFrame(dict(zip("xy", self.coords.T, strict=False)) | columns)


def the_values(model: Model, keep: Callable[[int], bool] = lambda _: True, mean: bool = True) -> Quantity:
    """Describe the variables themselves, or the part of them that some structures and the mean make up."""
    sills = np.array(
        [np.atleast_2d(part._coefficient) * keep(at) for at, part in enumerate(model.structures)]
    )
    return Quantity(sills, np.einsum("spp->sp", sills), np.eye(model._n_variables) * mean)


def diameter(sample: Sample, centres: Array) -> float:
    """Return the diagonal of the box that holds the data and the targets."""
    return float(np.hypot(*np.ptp(np.hstack([sample.points, centres]), axis=1)))


def collect(run: Run, problem: Problem, centres: Array, names: tuple[str, ...] | None) -> Kriged:
    """Put a finished run into the shapes of the user's tables."""
    run.report_gaps()
    sample, weights = problem.sample, None
    if run.weights is not None:
        weights = np.zeros((*run.estimate.shape, sample.n_rows, problem.n_variables))
        weights[:, :, sample.rows[problem.row], problem.data.variable] = run.weights
    coords = centres[: sample.dimensions].T
    if names is not None:
        return Kriged(coords, run.estimate, run.variance, weights, names)
    if weights is not None:
        weights = weights[:, 0, :, 0]
    return Kriged(coords, run.estimate[:, 0], run.variance[:, 0], weights)


def honour_data(estimate: Array, values: Array, data_location: Array, target_location: Array) -> Array:
    """Give each target on a datum that datum, or the mean of its replicates. Return which were set.

    ``estimate`` is ``(..., targets, variables)``, and a target's location is -1 if it is on no datum.
    """
    exact = np.zeros(estimate.shape[-2:], dtype=bool)
    on_data = np.flatnonzero(target_location >= 0)
    for variable, column in enumerate(values.T if len(on_data) else ()):
        counts = np.bincount(data_location, ~np.isnan(column))[target_location[on_data]]
        totals = np.bincount(data_location, np.nan_to_num(column))[target_location[on_data]]
        measured = counts > 0
        estimate[..., on_data[measured], variable] = totals[measured] / counts[measured]
        exact[on_data[measured], variable] = True
    return exact


def krige(
    coords: ArrayLike,
    values: ArrayLike,
    targets: Any,
    model: Model,
    neighbors: int | None = None,
    block: ArrayLike | None = None,
    discretize: int | tuple[int, int] | None = None,
    mean: ArrayLike | None = None,
    drift: str | tuple[ArrayLike, ArrayLike] | None = None,
    *,
    radius: float | None = None,
    groups: Callable[[Array, Array], ArrayLike] | None = None,
    support: float | None = None,
    cells: int | None = None,
    filter_nugget: bool = False,
    error_variance: ArrayLike | None = None,
    weights: bool = False,
    progress: bool | None = None,
) -> Kriged:
    """Estimate a variable between its samples, with the variance of the error.

    The estimate is ``Σ λ_i z_i``. The weights solve ``C λ = c + F μ`` and ``Fᵀ λ = f``, where ``C`` holds the
    covariances among the data, ``c`` those with the target, and ``F`` and ``f`` the drift functions at the
    data and at the target. The variance is ``c₀ - λᵀ c + μᵀ f``, where ``c₀`` is the target's own.

    Parameters
    ----------
    coords : array_like of shape (n, 2) or (n,)
        Planar coordinates. Rows at one location are replicates, which need a nugget.
    values : array_like of shape (n,) or (n, p)
        NaN where unmeasured. Several columns give cokriging.
    targets : array_like of shape (m, 2) or (m,), or shapely polygons
        Points, centres of blocks, or areas whose mean is wanted.
    model : Model
        The variogram.
    neighbors : int, optional
        Use this many nearest data of each variable. A polygon uses them as well as the data inside it.
    block : (width, height), optional
        Estimate the mean of a rectangle around each target.
    discretize : int or (int, int), optional
        Stand for a block by the centres of this many cells along each side. By default the covariances are
        integrated over the block, which is the limit of ever finer cells.
    mean : float or sequence, optional
        A known mean, for simple kriging. By default it is unknown: ordinary kriging.
    drift : "linear" or (at_data, at_targets), optional
        A mean that is linear in the coordinates, or in external variables known at the data and the targets.
    radius : float, optional
        Use only the data within this distance of a target's centre, or of a polygon.
    groups : callable, optional
        ``groups(dx, dy)`` labels the data, in any order, by their offset from a target. Data with the same
        whole number share one weight, and those with a negative number are left out.
    support : float, optional
        The area of one plot. A block or polygon is then a finite set of plots, the sampled ones among them,
        and keeps ``support / area`` of the nugget. By default it keeps none. If up to 2,500 square plots
        fill it, their centres are its default cells.
    cells : int, optional
        Stand for a polygon by about this many pieces, up to 40,000. By default it is integrated over too.
    filter_nugget : bool
        Take the nugget for measurement error and estimate the value without it. By default a target on a
        datum gets that datum, or the mean of its replicates, and a variance of 0.
    error_variance : array_like of shape (n,), optional
        A known variance of each measurement, on top of the nugget, for one variable. It is always filtered.
    weights : bool
        Keep the weights. With a known mean, they apply to the deviations from it.
    progress : bool, optional
        Show a progress bar. By default, from 200,000 targets on.

    Returns
    -------
    Kriged
        With ``estimate``, ``variance``, ``sd`` and ``weights``.

    References
    ----------
    Matheron, G. (1963). Principles of geostatistics. Economic Geology 58, 1246-1266.

    Chilès, J.-P. and Delfiner, P. (2012). Geostatistics: Modeling Spatial Uncertainty, 2nd edition. Wiley.

    Examples
    --------
    >>> from helpers.spatial import Linear
    >>> result = krige([0, 10], [1.0, 3.0], [2.5], Linear(slope=1))
    >>> result.estimate.round(6).tolist(), result.variance.round(6).tolist()
    ([1.5], [3.75])
    """
    # What was measured.
    sample = read_sample(coords, values)
    model = for_sample(model, sample)
    errors = read_error_variance(error_variance, sample)

    # Where to estimate, and over what shape.
    polygons = read_polygons(targets, sample)
    if polygons is None:
        centres = read_targets(targets, sample)
        supports = [point_or_block(block, discretize, model, support, sample, centres)]
    elif block is not None or sample.dimensions == 1:
        raise ValueError("Polygons need data in two dimensions, and take no block.")
    else:
        centres, supports = polygon_supports(polygons, cells, model, support, len(sample.rows))

    # The left side of the system, and what its right side keeps of the model.
    drift_at_data, drift_at_targets = read_drift(drift, sample, targets, centres)
    extent = diameter(sample, centres) + max(each.radius for each in supports)
    problem = Problem(sample, model, mean, drift_at_data, extent, errors)
    filtered = [filter_nugget and isinstance(part, Nugget) for part in model.structures]
    wanted = the_values(model, keep=lambda at: not filtered[at])

    # Solve it in each target's neighbourhood.
    run = Run(problem, wanted, Search(neighbors, radius, groups), centres.shape[1], weights)
    if polygons is None:
        batch = problem.targets(centres, drift_at_targets, supports[0], exact=True)
        run.points(batch, progress)
        smooths = groups is not None or errors is not None or (filter_nugget and np.any(model.nugget))
        if not smooths:
            exact = honour_data(run.estimate, sample.values, problem.location, batch.location)
            run.variance[exact] = 0.0
    else:
        for at, polygon in enumerate(polygons):
            target = problem.targets(centres[:, [at]], drift_at_targets[:, [at]], supports[at], exact=False)
            run.polygon(at, polygon, target)
    return collect(run, problem, centres, sample.names)
