"""Labels: those that name the rows of a table, and those that put each row in a group."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs._arrays import Array, as_pandas, comes_from, warn

_BY_POSITION = "Take both from one table or, if the rows do correspond in order, pass {}.to_numpy()."
# The name of the index made from a dict, whose keys are always meant as labels.
_KEYS = "dict keys"


def row_labels(values: Any) -> pd.Index | None:
    """Return the index of a pandas object, a dict or an xarray with a coordinate. Others have none."""
    if comes_from(values, "xarray") and not set(list(getattr(values, "dims", ()))[:1]) & set(values.coords):
        return None
    if isinstance(values, Mapping) and any(pd.api.types.is_list_like(each) for each in values.values()):
        return None
    if isinstance(values, Mapping):
        return as_pandas(values).index.to_flat_index().rename(_KEYS)
    if comes_from(values, "xarray"):
        values = as_pandas(values)
    return values.index if isinstance(values, pd.Series | pd.DataFrame) else None


def is_default_index(index: pd.Index) -> bool:
    """Say whether an index is 0, 1, 2..., which pandas gives to rows that nobody has named."""
    return index.name is None and index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def _positions(index: pd.Index, name: str, wanted: pd.Index, first: str) -> Array | None:
    """Return where each wanted label lies in ``index``, or None if the rows correspond as they stand."""
    if index.equals(wanted):
        return None
    if len(index) != len(wanted):
        raise ValueError(
            f"The numbers of rows differ: {first} has {len(wanted)} and {name} has {len(index)}. "
            "Take both from one table, and leave missing values in."
        )
    from_dict = _KEYS in (index.name, wanted.name)
    remedy = "Give both the same labels." if from_dict else _BY_POSITION.format(name)
    index, wanted = index.to_flat_index(), wanted.to_flat_index()
    if index.dtype != wanted.dtype and set(map(label_text, index)) == set(map(label_text, wanted)):
        index, wanted = pd.Index(map(label_text, index)), pd.Index(map(label_text, wanted))
        if index.equals(wanted):
            return None
    shared = wanted.isin(index)
    if shared.all() and index.isin(wanted).all():
        if not index.is_unique:
            repeated = index[index.duplicated()].tolist()[0]
            raise ValueError(
                f"{first} and {name} have their rows in different orders, and the label {repeated!r} is "
                f"repeated, so they cannot be matched. {remedy}"
            )
        return index.get_indexer(wanted)

    # A column computed from a filtered table is numbered afresh, so its order is likely right, but not sure.
    unnamed = is_default_index(index) or is_default_index(wanted)
    if unnamed or not (shared.any() or from_dict):
        warn(f"{first} and {name} have different row labels, so they were paired by position. {remedy}")
        return None
    stray = [*wanted[~shared], *index[~index.isin(wanted)]][0]
    raise ValueError(f"{first} and {name} have different row labels: only one has row {stray!r}. {remedy}")


def match_rows(**columns: Any) -> tuple[Any, ...]:
    """Return the arguments, with the rows of the labelled ones in the order of the first that has labels.

    Lists, arrays, single numbers and None come back as they are. Two sets of labels are never paired by
    position without a warning, and those that contradict each other are refused.
    """
    indexes = {name: index for name, each in columns.items() if (index := row_labels(each)) is not None}
    unlabelled = [
        name for name, each in columns.items() if name not in indexes and pd.api.types.is_list_like(each)
    ]
    names, matched = list(indexes), dict(columns)
    moved: list[str] = []
    for name in names[1:]:
        # Beside a default index, the two that do have labels must still agree with each other.
        earlier = [other for other in names[: names.index(name)] if other not in moved + unlabelled]
        first = earlier[-1]
        positions = _positions(indexes[name], name, indexes[first], first)
        if positions is not None:
            matched[name] = as_pandas(columns[name]).iloc[positions]
            moved.append(name)
        elif not indexes[name].equals(indexes[first]):
            unlabelled.append(first if is_default_index(indexes[first]) else name)
    if moved and unlabelled:
        raise ValueError(
            f"The rows of {moved[0]} are in another order than the rest, and {unlabelled[0]} has no labels "
            "to say which order it follows. Take them all from one table."
        )
    return tuple(matched.values())


def label_column(values: Any, name: str) -> Array:
    """Return one column of labels as objects, in which None marks a missing or masked label."""
    values = as_pandas(values)
    if not pd.api.types.is_list_like(values, allow_sets=False) or getattr(values, "ndim", 1) != 1:
        raise ValueError(f"{name} must be one column, with a label for each row.")
    labels = pd.Series(list(values), dtype=object).to_numpy(copy=True)
    if any(isinstance(label, list) or getattr(label, "ndim", 0) for label in labels):
        raise ValueError(f"{name} must be one column, with a label for each row.")
    masked = np.array([label is np.ma.masked for label in labels], dtype=bool)
    labels[masked] = None
    labels[pd.isna(labels)] = None
    return labels


def label_text(label: Any) -> str:
    """Return the text by which a label is looked up, so that 1, 1.0 and "1" name the same group."""
    if isinstance(label, tuple):
        return f"({', '.join(map(label_text, label))})"
    if isinstance(label, np.datetime64):
        return str(pd.Timestamp(label))
    if isinstance(label, numbers.Real) and not isinstance(label, numbers.Integral):
        return str(int(float(label))) if float(label).is_integer() else str(label)
    return str(label)
