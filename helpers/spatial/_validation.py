"""Leave-one-out cross-validation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers._inputs import Array, read_sample
from helpers._results import Result
from helpers.spatial._drift import drift_at_data
from helpers.spatial._kriging import columns_by_variable, the_values
from helpers.spatial._model_columns import for_sample
from helpers.spatial._models import Model
from helpers.spatial._neighbourhoods import Run, Search
from helpers.spatial._problem import Problem, read_error_variance
from helpers.spatial._supports import POINT
from helpers.spatial._system import SharedSystem


@dataclass(frozen=True, repr=False, eq=False)
class CrossValidation(Result):
    """Each datum beside its estimate from the others.

    Attributes
    ----------
    observed, estimate, variance : ndarray of shape (n,) or (n, p)
        In the order of the data, and NaN where nothing was measured.
    names : tuple of str or None
        The variables, if there are several.
    """

    observed: Array
    estimate: Array
    variance: Array
    names: tuple[str, ...] | None = None

    @property
    def error(self) -> Array:
        """``estimate - observed``."""
        return self.estimate - self.observed

    @property
    def standardised(self) -> Array:
        """``error / sqrt(variance)``. Under a good model its mean is near 0 and its mean square near 1."""
        return self.error / np.sqrt(self.variance)

    def summary(self) -> pd.DataFrame:
        """Sum the errors up.

        Returns
        -------
        DataFrame
            One row per score, such as the root mean square error, and one column per variable.
        """
        errors, scores = (
            pd.DataFrame(a, columns=self.names or ["value"]) for a in (self.error, self.standardised)
        )
        rows = {
            "mean error": errors.mean(),
            "mean absolute error": errors.abs().mean(),
            "root mean square error": (errors**2).mean() ** 0.5,
            "mean squared standardised error": (scores**2).mean(),
            "share outside ±2σ": (scores.abs() > 2).sum() / scores.count(),
        }
        return pd.DataFrame(rows).T

    def to_frame(self) -> pd.DataFrame:
        """Return one row per datum."""
        arrays = {name: getattr(self, name) for name in ("observed", "estimate", "variance", "standardised")}
        return pd.DataFrame(columns_by_variable(arrays, self.names))


def cross_validate(
    coords: ArrayLike,
    values: ArrayLike,
    model: Model,
    neighbors: int | None = None,
    *,
    mean: ArrayLike | None = None,
    drift: str | ArrayLike | None = None,
    error_variance: ArrayLike | None = None,
) -> CrossValidation:
    """Estimate each site from all the others.

    One factorisation serves for all (Dubrule's formula). With ``P`` the data block of the inverse of the
    kriging matrix, the error at site ``i`` is ``-(P z)_i / P_ii`` and its variance ``1 / P_ii``. With several
    variables, all the measurements of a site are left out together.

    Parameters
    ----------
    coords, values, model, neighbors, mean
        As for `krige`.
    drift : "linear" or array_like, optional
        A mean that is linear in the coordinates, or in these external variables.
    error_variance : array_like of shape (n,), optional
        As for `krige`. The variance of each error then includes that of the measurement left out.

    Returns
    -------
    CrossValidation
        With ``estimate``, ``variance``, ``error``, ``standardised`` and ``summary()``.

    References
    ----------
    Dubrule, O. (1983). Cross validation of kriging in a unique neighborhood. Mathematical Geology 15,
    687-699.

    Examples
    --------
    >>> from helpers.spatial import Nugget
    >>> cross_validate([0, 1, 2], [1.0, 2.0, 6.0], Nugget(1)).estimate.round(6).tolist()
    [4.0, 3.5, 1.5]
    """
    sample, search = read_sample(coords, values), Search(neighbors)
    functions = drift_at_data(drift, sample)
    model = for_sample(model, sample)
    known_errors = read_error_variance(error_variance, sample)
    problem = Problem(sample, model, mean, functions, sample.diagonal, known_errors)
    measured = problem.row, problem.data.variable
    if search.neighbors is None or search.neighbors >= np.bincount(problem.data.variable).max():
        errors, variances = SharedSystem(problem, np.arange(len(problem.row))).leave_sites_out()
        estimates = sample.values[measured] + errors
    else:
        run = Run(problem, the_values(model), search, len(sample.rows), weights=False)
        run.points(
            problem.targets(sample.points, functions, POINT, exact=False), None, own_sites=problem.site
        )
        run.report_gaps()
        estimates, variances = run.estimate[measured], run.variance[measured]
        if known_errors is not None:
            variances = variances + known_errors
    tables = np.full((3, sample.n_rows, problem.n_variables), np.nan)
    tables[:, sample.rows[problem.row], problem.data.variable] = sample.values[measured], estimates, variances
    observed, estimate, variance = tables if sample.names else tables[..., 0]
    return CrossValidation(observed, estimate, variance, sample.names)
