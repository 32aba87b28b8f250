"""Checks of arguments that the whole package shares. Each error names the argument."""

import itertools
import math
import numbers
import re
import warnings
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None
LONGITUDE = re.compile(r"(^|[^a-z]|decimal)(longitude|lon|lng)($|[^a-z])|^long\.?$", re.IGNORECASE)
LATITUDE = re.compile(r"(^|[^a-z]|decimal)(latitude|lat)($|[^a-z])", re.IGNORECASE)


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


def named_as_degrees(labels: Iterable[Any]) -> list[str]:
    """Return the column names that stand for a longitude or a latitude."""
    names = (str(label).strip() for label in labels)
    return [name for name in names if LONGITUDE.search(name) or LATITUDE.search(name)]


def finite(value: Any, name: str) -> float:
    """Return a finite number as a float."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value}.")
    return float(value)


def positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    """Return a finite number above zero as a float."""
    number = finite(value, name)
    if number < 0 or (number == 0 and not or_zero):
        raise ValueError(f"{name} must be {'zero or more' if or_zero else 'above zero'}, not {number:g}.")
    return number


def whole(value: Any, name: str, *, minimum: int = 1) -> int:
    """Return a whole number of at least ``minimum`` as an int."""
    number = finite(value, name)
    if number != int(number) or number < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {number:g}.")
    return int(number)


def proportion(value: Any, name: str, *, ends: bool = False) -> float:
    """Return a number between 0 and 1, which may be 0 or 1 only if ``ends`` is true."""
    number = finite(value, name)
    if 0 < number < 1 or (ends and number in (0, 1)):
        return number
    hint = f" Did you mean {number / 100:.{2 if number.is_integer() else 4}f}?" if 1 < number < 100 else ""
    raise ValueError(f"{name} must lie {'' if ends else 'strictly '}between 0 and 1, not {number:g}.{hint}")


def one_of(value: Any, choices: Collection[Any], name: str) -> None:
    """Refuse a value that is not among the choices."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
