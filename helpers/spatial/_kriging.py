"""Kriging and cokriging of points, blocks and polygons."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers._inputs import Array, Sample, as_points, read_sample
from helpers._results import Result
from helpers.spatial._drift import read_drift
from helpers.spatial._models import Model, Nugget, as_model
from helpers.spatial._neighbourhoods import Run, Search
from helpers.spatial._problem import Problem, Quantity, Targets
from helpers.spatial._supports import POINT, as_polygons, block_support, plot_share, polygon_support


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


def read_targets(targets: Any, coords: Any, sample: Sample) -> Array:
    """Return target points, with named columns in the data's order."""
    named = isinstance(targets, pd.DataFrame) and isinstance(coords, pd.DataFrame)
    if named and set(targets.columns) == set(coords.columns):
        targets = targets[coords.columns]
    return as_points(targets, "targets", sample.dimensions)[0]


def collect(run: Run, problem: Problem, centres: Array, names: tuple[str, ...] | None) -> Kriged:
    """Put a finished run into the shapes of the user's tables."""
    run.report_gaps()
    sample, weights = problem.sample, None
    if run.weights is not None:
        weights = np.zeros((*run.estimate.shape, sample.n_rows, problem.n_variables))
        weights[:, :, sample.rows[problem.row], problem.data.variable] = run.weights
    coords = centres[: sample.dimensions].T
    if names is None:
        return Kriged(
            coords,
            run.estimate[:, 0],
            run.variance[:, 0],
            weights if weights is None else weights[:, 0, :, 0],
        )
    return Kriged(coords, run.estimate, run.variance, weights, names)


def _honour_data(run: Run, problem: Problem, targets: Targets) -> None:
    """Replace a rounded solution by the datum itself, and its variance by exactly 0."""
    at = np.flatnonzero(targets.location >= 0)
    for variable, column in enumerate(problem.sample.values.T if len(at) else ()):
        counts = np.bincount(problem.location, ~np.isnan(column))[targets.location[at]]
        totals = np.bincount(problem.location, np.nan_to_num(column))[targets.location[at]]
        run.estimate[at[counts > 0], variable] = totals[counts > 0] / counts[counts > 0]
        run.variance[at[counts > 0], variable] = 0.0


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
    weights : bool
        Keep the weights. With a known mean, they apply to the deviations from it.
    progress : bool, optional
        Show a progress bar. By default, from 200,000 targets on.

    Returns
    -------
    Kriged
        With ``estimate``, ``variance``, ``sd`` and ``weights``.

    Examples
    --------
    >>> from helpers.spatial import Linear
    >>> result = krige([0, 10], [1.0, 3.0], [2.5], Linear(slope=1))
    >>> result.estimate.round(6).tolist(), result.variance.round(6).tolist()
    ([1.5], [3.75])
    """
    sample, search, model = read_sample(coords, values), Search(neighbors, radius, groups), as_model(model)
    polygons = as_polygons(targets)
    if polygons is None:
        centres = read_targets(targets, coords, sample)
        shapes = [POINT]
        if block is None:
            plot_share(support, size=0.0)
        else:
            shapes = [block_support(block, discretize, model, support, sample, centres)]
    elif block is not None or sample.dimensions == 1:
        raise ValueError("Polygons need data in two dimensions, and take no block.")
    else:
        described = [
            polygon_support(polygon, cells, model, support, len(sample.rows)) for polygon in polygons
        ]
        centres = np.hstack([centre for centre, _ in described])
        shapes = [shape for _, shape in described]
    at_data, at_targets = read_drift(drift, sample, centres)
    diameter = np.hypot(*np.ptp(np.hstack([sample.points, centres]), axis=1)) + max(s.radius for s in shapes)
    problem = Problem(sample, as_model(model), mean, at_data, diameter)
    wanted = the_values(model, lambda at: not (filter_nugget and isinstance(model.structures[at], Nugget)))
    run = Run(problem, wanted, search, centres.shape[1], weights)
    if polygons is None:
        batch = problem.targets(centres, at_targets, shapes[0], exact=True)
        run.points(batch, progress)
        if groups is None and not (filter_nugget and np.any(model.nugget)):
            _honour_data(run, problem, batch)
    for at, polygon in enumerate(polygons or ()):
        run.polygon(
            at, polygon, problem.targets(centres[:, [at]], at_targets[:, [at]], shapes[at], exact=False)
        )
    return collect(run, problem, centres, sample.names)
