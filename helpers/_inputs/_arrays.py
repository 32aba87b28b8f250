"""Arrays and labelled tables as users give them, turned into plain numbers."""

import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None


def warn(message: str) -> None:
    """Tell the user about something that was dropped, merged or is unreliable."""
    warnings.warn(message, UserWarning, stacklevel=3)


def as_floats(values: Any, name: str) -> Array:
    """Convert an array-like or a pandas object to floats, with missing values as NaN."""
    try:
        if hasattr(values, "to_numpy"):
            return values.to_numpy(dtype=float, na_value=np.nan)
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular table of numbers ({error}).") from None


def same_order(**columns: Any) -> None:
    """Refuse pandas objects with the same labels in different orders, since rows are paired by position."""
    labels = {
        name: each.index for name, each in columns.items() if isinstance(each, pd.Series | pd.DataFrame)
    }
    for (name, index), (other, other_index) in itertools.pairwise(labels.items()):
        if not index.equals(other_index) and set(index) == set(other_index):
            raise ValueError(
                f"{name} and {other} have the same row labels in different orders. Sort both with sort_index."
            )
