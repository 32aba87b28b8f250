"""Factorial kriging: maps of one spatial scale at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from helpers._inputs import Sample, read_sample, read_targets, whole
from helpers.spatial._components import factor_loadings
from helpers.spatial._kriging import Kriged, collect, diameter, the_values
from helpers.spatial._model_columns import for_sample
from helpers.spatial._models import Model, require_sill
from helpers.spatial._neighbourhoods import Run, Search
from helpers.spatial._problem import Problem, Quantity
from helpers.spatial._supports import POINT


def _position(structure: Any, model: Model) -> int:
    if whole(structure, "structure", minimum=0) >= len(model.structures):
        raise ValueError(f"structure counts from 0, and the model has {len(model.structures)}.")
    require_sill(model.structures[int(structure)], "Kriging one structure")
    return int(structure)


def _estimate(
    sample: Sample,
    targets: Any,
    model: Model,
    wanted: Quantity,
    names: tuple[str, ...] | None,
    neighbors: int | None,
    mean: Any,
) -> Kriged:
    centres = read_targets(targets, sample)
    problem = Problem(sample, model, mean, sample.points[:0], diameter(sample, centres))
    run = Run(problem, wanted, Search(neighbors), centres.shape[1], weights=False)
    run.points(problem.targets(centres, centres[:0], POINT, exact=True), None)
    return collect(run, problem, centres, names)


def krige_component(
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    model: Model,
    structure: int | str,
    *,
    neighbors: int | None = None,
    mean: ArrayLike | None = None,
) -> Kriged:
    """Estimate one term of ``Z(x) = m + Σ Z_u(x)``, where ``Z_u`` is the part due to structure ``u``.

    The system is that of `krige`, with only structure ``u`` on its right-hand side and weights that sum to 0.
    The mean and all the components add up to the kriged value.

    Parameters
    ----------
    coords, values, targets, model, neighbors, mean
        As for `krige`, with points as targets.
    structure : int or "mean"
        The position in ``model.structures``, from 0.

    Returns
    -------
    Kriged
        With one column per variable, if there are several.

    References
    ----------
    Wackernagel, H. (2003). Multivariate Geostatistics: An Introduction with Applications, 3rd edition.
    Springer.
    """
    sample = read_sample(coords, values)
    model = for_sample(model, sample)
    if structure == "mean":
        require_sill(model, "Kriging the mean")
        wanted = the_values(model, keep=lambda _: False)
    else:
        chosen = _position(structure, model)
        wanted = the_values(model, keep=lambda at: at == chosen, mean=False)
    return _estimate(sample, targets, model, wanted, sample.names, neighbors, mean)


def krige_factors(
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    model: Model,
    structure: int,
    *,
    neighbors: int | None = None,
    mean: ArrayLike | None = None,
) -> Kriged:
    """Estimate the regionalized factors ``Y`` of one structure, defined by ``Z_u(x) = A Y(x)``.

    ``A`` holds the loadings that `principal_components` gives for the structure's sill. The factors are
    uncorrelated, have variance 1 and come largest first. They depend on the units, so standardise the values.

    Parameters
    ----------
    coords, values, targets, model, neighbors, mean
        As for `krige`, with points as targets.
    structure : int
        The position in ``model.structures``, from 0.

    Returns
    -------
    Kriged
        With one column per factor.

    References
    ----------
    Wackernagel, H. (2003). Multivariate Geostatistics: An Introduction with Applications, 3rd edition.
    Springer.
    """
    sample = read_sample(coords, values)
    model = for_sample(model, sample)
    chosen, p = _position(structure, model), model._n_variables
    cross, own = np.zeros((len(model.structures), p, p)), np.zeros((len(model.structures), p))
    part = model.structures[chosen]
    at_zero = part._correlation(np.zeros(1))[0]
    cross[chosen], own[chosen] = factor_loadings(np.atleast_2d(part.sill)) / at_zero, 1 / at_zero
    wanted, names = Quantity(cross, own, np.zeros((p, p))), tuple(f"factor{at + 1}" for at in range(p))
    return _estimate(sample, targets, model, wanted, names, neighbors, mean)
