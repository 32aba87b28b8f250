"""Arrays and labelled tables as users give them, turned into plain numbers."""

import datetime
import inspect
import warnings
from collections.abc import KeysView, Mapping, ValuesView
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None

# The standard library's wrappers stand between our own functions, so they are not the caller either.
_NOT_THE_CALLER = ("helpers", "functools", "contextlib", "dataclasses")
_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64, pd.Period)


def warn(message: str) -> None:
    """Tell the user about something that was dropped, merged or is unreliable, at their own line of code."""
    frame: Any = inspect.currentframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame = frame.f_back
    module = frame.f_globals.get("__name__", "<unknown>")
    # Python shows a text once for each line. With no registry of what was shown, every call warns.
    warnings.warn_explicit(message, UserWarning, frame.f_code.co_filename, frame.f_lineno, module)


def comes_from(values: Any, library: str) -> bool:
    """Say whether an object's class belongs to a library, which need not be installed."""
    return type(values).__module__.partition(".")[0] == library


def _from_polars(series: Any) -> pd.Series:
    if str(series.dtype).startswith(("Categorical", "Enum")):
        return pd.Series(series.to_list(), dtype="category", name=series.name)
    return pd.Series(series.to_numpy(), name=series.name)


def as_pandas(values: Any) -> Any:
    """Return a container that has names (a dict, polars, xarray) as a Series or a DataFrame.

    The keys or values of a dict become a list. Anything else is returned as it is.
    """
    if isinstance(values, KeysView | ValuesView):
        return list(values)
    if isinstance(values, Mapping):
        holds_columns = any(pd.api.types.is_list_like(each) for each in values.values())
        return pd.DataFrame(dict(values)) if holds_columns else pd.Series(dict(values))
    if comes_from(values, "polars") and hasattr(values, "get_columns"):
        return pd.DataFrame({each.name: _from_polars(each) for each in values.get_columns()})
    if comes_from(values, "polars") and hasattr(values, "to_list"):
        return _from_polars(values)
    if comes_from(values, "xarray") and hasattr(values, "to_pandas") and len(values.dims) in (1, 2):
        return values.to_pandas()
    return values


def _refuse_kind(values: Any, name: str) -> None:
    """Refuse what numpy would turn into numbers that mean nothing."""
    kind = values.dtype.kind
    if isinstance(values.dtype, pd.CategoricalDtype):
        raise ValueError(
            f"{name} holds categories, not numbers. If they are quantities, convert them with astype(float). "
            "If they are classes, give a column of 0 and 1 for each class but the first."
        )
    if kind in "mM" or (kind == "O" and any(isinstance(each, _TIMES) for each in np.ravel(values))):
        raise ValueError(
            f"{name} holds dates or durations, not numbers. Count them in a unit of your choice, "
            "such as days: (dates - dates.min()) / np.timedelta64(1, 'D')."
        )
    if kind == "c":
        raise ValueError(f"{name} holds complex numbers. Give real ones.")


def _cell_by_cell(cells: Array, name: str, rows: Any) -> Array:
    """Convert cells of mixed types, so that the one at fault can be named."""
    numbers = np.full(cells.shape, np.nan)
    for place, cell in np.ndenumerate(cells):
        if cell is None or cell is pd.NA or cell is pd.NaT:
            continue
        try:
            numbers[place] = float(cell)
        except (TypeError, ValueError, OverflowError):
            where = f" in row {rows[place[0]]}" if place else ""
            raise ValueError(
                f"{name} must be a regular table of numbers, but has {cell!r:.60}{where}. "
                "Give a number, or NaN if it is missing."
            ) from None
    return numbers


def as_floats(values: Any, name: str) -> Array:
    """Convert any ordinary container to floats, with missing and masked values as NaN.

    Dates, durations and categories are refused: their codes are not quantities.
    """
    try:
        values = as_pandas(values)
        if not isinstance(values, pd.DataFrame | pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
            values = np.asanyarray(values)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular table of numbers, with rows of equal length.") from None

    if isinstance(values, pd.DataFrame):
        if values.columns.empty or all(dtype == np.float64 for dtype in values.dtypes):
            return values.to_numpy(dtype=float)
        columns = [as_floats(each, f"Column {label!r} of {name}") for label, each in values.items()]
        return np.column_stack(columns)

    _refuse_kind(values, name)
    if values.dtype.kind not in "biuf":
        cells = np.array(values, dtype=object)
        if isinstance(values, np.ma.MaskedArray):
            cells[np.ma.getmaskarray(values)] = None
        rows = values.index if isinstance(values, pd.Series) else range(cells.size)
        return _cell_by_cell(cells, name, rows)
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    if isinstance(values, np.ndarray):
        return np.asarray(values, dtype=float)
    return values.to_numpy(dtype=float, na_value=np.nan)


def snap_to_whole(numbers: Any) -> Array:
    """Remove the rounding error from numbers that were meant to be whole, such as ``0.29 * 100``."""
    nearest = np.rint(numbers)
    slack = np.clip(2e-7 * np.abs(nearest), 1e-12, 1e-3)  # Single precision carries seven digits.
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(numbers - nearest) <= slack, nearest + 0.0, numbers)
