"""Principal components of a correlation, variogram or coregionalization matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers._inputs import Array, as_floats, as_pandas, match_names, whole
from helpers._results import Result
from helpers.spatial._models import with_rows_like_columns


def with_fixed_signs(loadings: Array) -> Array:
    """Flip columns so that the largest entry of each is positive. Among equals, the first decides."""
    sizes = np.abs(loadings)
    largest = np.argmax(sizes >= sizes.max(axis=0) * (1 - 1e-9), axis=0)
    return loadings * np.where(loadings[largest, np.arange(loadings.shape[1])] < 0, -1, 1)


def factor_loadings(matrix: Array) -> Array:
    """Return ``A = Q √Λ``, so that ``A Aᵀ`` is the matrix, with the largest factor first."""
    variances, axes = np.linalg.eigh(matrix)
    return with_fixed_signs(axes[:, ::-1] * np.sqrt(np.maximum(variances[::-1], 0)))


def _varimax(loadings: Array) -> Array:
    from statsmodels.multivariate.factor_rotation import rotate_factors  # slow to import

    # Two groups of equal weight put the principal axes at the worst rotation, where the slope is also zero.
    count = loadings.shape[1]
    start = np.linalg.qr(np.eye(count) + 0.1 * np.tri(count, k=-1))[0]
    # A finer tol is lost in rounding, and the search then runs to its last step.
    with np.errstate(divide="ignore"):
        rotated = rotate_factors(loadings, "varimax", T=start, tol=1e-7, max_tries=5000)[0]
    return with_fixed_signs(rotated[:, np.argsort(-np.square(rotated).sum(axis=0).round(6), kind="stable")])


@dataclass(frozen=True, repr=False, eq=False)
class Components(Result):
    """Uncorrelated factors of variance 1 that sum a matrix up.

    Attributes
    ----------
    loadings, correlations : ndarray of shape (p, factors)
        The covariance and the correlation of each variable with each factor.
    explained : ndarray of shape (factors,)
        Each factor's share of the total variance.
    names : tuple of str
        The variables.
    """

    loadings: Array
    correlations: Array
    explained: Array
    names: tuple[str, ...]

    def scores(self, values: ArrayLike) -> Array:
        """Return the factors ``Y = Z A (AᵀA)⁻¹`` of centred values ``Z``, in the units of the matrix.

        Parameters
        ----------
        values : array_like of shape (n, p)
            Named columns are matched to the variables by name.

        Returns
        -------
        ndarray of shape (n, factors)
            The score of each row on each factor.
        """
        values = as_pandas(values)
        table = as_floats(values, "values")
        labels = values.index if isinstance(values, pd.Series) else getattr(values, "columns", None)
        table = table[..., match_names(labels, self.names, "values", "the matrix")]
        if table.shape[-1:] != (len(self.names),):
            raise ValueError(f"values needs one column for each of the {len(self.names)} variables.")
        return table @ np.linalg.pinv(self.loadings).T

    def to_frame(self) -> pd.DataFrame:
        """Return the correlations, with one row per variable."""
        columns = [f"factor {at + 1}" for at in range(len(self.explained))]
        return pd.DataFrame(self.correlations, index=list(self.names), columns=columns)


def principal_components(
    matrix: ArrayLike, factors: int = 2, *, varimax: bool = False, names: Sequence[str] | None = None
) -> Components:
    """Decompose a symmetric matrix as ``Q Λ Qᵀ``, and keep the largest factors, with loadings ``Q √Λ``.

    The largest loading of each factor is made positive.

    Parameters
    ----------
    matrix : array_like of shape (p, p)
        Correlations, one lag of a variogram (``empirical.gamma[k]``) or one sill
        (``model.structures[u].sill``).
    factors : int
        How many to keep.
    varimax : bool
        Rotate the kept factors so that each variable leans on as few as possible, without Kaiser's row
        scaling.
    names : sequence of str, optional
        The variables. By default, the columns of a DataFrame.

    Returns
    -------
    Components
        With ``loadings``, ``correlations``, ``explained`` and ``scores(values)``.

    References
    ----------
    Kaiser, H. F. (1958). The varimax criterion for analytic rotation in factor analysis. Psychometrika 23,
    187-200.

    Examples
    --------
    >>> principal_components([[1, 0.6], [0.6, 1]]).explained.round(2).tolist()
    [0.8, 0.2]
    >>> principal_components([[1, 0.6], [0.6, 1]], varimax=True).correlations.round(2).tolist()
    [[0.95, 0.32], [0.32, 0.95]]
    """
    matrix = with_rows_like_columns(as_pandas(matrix), "matrix")
    square = as_floats(matrix, "matrix")
    if square.ndim != 2 or len(square) != len(square.T) or not np.allclose(square, square.T):
        raise ValueError("matrix must be square and symmetric, with no missing value.")
    total = np.trace(square)
    labels = getattr(matrix, "columns", range(len(square))) if names is None else names
    if total <= 0 or np.linalg.eigvalsh(square)[0] < -1e-9 * total:
        raise ValueError(
            "matrix must be positive semi-definite and not zero. Use sites that have every variable."
        )
    if whole(factors, "factors") > len(square) or len(labels) != len(square):
        raise ValueError(
            f"matrix has {len(square)} variables: give that many names, and at most that many factors."
        )
    loadings = factor_loadings(square)[:, :factors]
    if varimax and factors > 1:
        loadings = _varimax(loadings / np.sqrt(total)) * np.sqrt(total)
    deviations = np.sqrt(np.maximum(np.diag(square), 1e-300))[:, None]
    return Components(
        loadings, loadings / deviations, np.square(loadings).sum(axis=0) / total, tuple(map(str, labels))
    )
