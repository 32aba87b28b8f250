"""Whether the same sites stay high or low from one date to the next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers._inputs import as_floats, as_pandas, warn
from helpers._results import Result


@dataclass(frozen=True, repr=False, eq=False)
class TimeStability(Result):
    """How steady a spatial pattern is.

    Attributes
    ----------
    rank_correlation : DataFrame
        Spearman's correlation between each pair of dates.
    mean_difference, sd_difference : Series
        Each site's relative difference from the field mean: its mean and standard deviation over the dates.
    """

    rank_correlation: pd.DataFrame
    mean_difference: pd.Series
    sd_difference: pd.Series

    def to_frame(self) -> pd.DataFrame:
        """Return one row per site, from the lowest to the highest."""
        columns = {"mean_difference": self.mean_difference, "sd_difference": self.sd_difference}
        return pd.DataFrame(columns).sort_values("mean_difference", kind="stable")


def time_stability(values: ArrayLike) -> TimeStability:
    """Measure whether sites keep their rank, and their relative difference ``z / (mean of the date) - 1``.

    Parameters
    ----------
    values : array_like of shape (sites, dates)
        A quantity that is never negative. Sites that miss a date are left out.

    Returns
    -------
    TimeStability
        With ``rank_correlation``, ``mean_difference`` and ``sd_difference``.

    References
    ----------
    Vachaud, G. and others (1985), as reviewed by Vanderlinden, K. and others. Temporal stability of
    soil water contents: a review of data and analyses. Vadose Zone Journal, doi:10.2136/vzj2011.0178.

    Examples
    --------
    >>> time_stability([[1, 2], [2, 4], [3, 6]]).mean_difference.tolist()
    [-0.5, 0.0, 0.5]
    """
    values = as_pandas(values)
    numbers = as_floats(values, "values")
    if numbers.ndim != 2 or numbers.shape[1] < 2 or np.isinf(numbers).any() or (numbers < 0).any():
        raise ValueError(
            "values needs a row per site and a column per date, at least two, finite and not negative."
        )
    labels = values.axes if isinstance(values, pd.DataFrame) else ()
    table = pd.DataFrame(numbers, *labels).dropna()
    if len(table) < len(numbers):
        warn(f"{len(numbers) - len(table)} of {len(numbers)} sites miss a date and were left out.")
    if len(table) < 3 or (table.nunique() < 2).any():
        raise ValueError("values needs three complete sites, and must vary between sites at every date.")
    differences = table / table.mean() - 1
    return TimeStability(table.corr(method="spearman"), differences.mean(axis=1), differences.std(axis=1))
