"""The stratum or cluster of each unit, and the sizes of those groups, as users give them."""

from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs import (
    Array,
    as_pandas,
    column,
    label_column,
    label_text,
    match_rows,
    positive,
    row_labels,
    same_length,
    snap_to_whole,
    warn,
)


def group_labels(groups: Any, name: str) -> Array:
    """Return each unit's label as text."""
    labels = label_column(groups, name)
    if (missing := pd.isna(labels)).any():
        rows = row_labels(groups)
        row = missing.argmax() if rows is None else rows[missing.argmax()]
        raise ValueError(f"{name} has no label in row {row}. Give each unit one.")
    return np.array([label_text(label) for label in labels])


def _is_by_unit(sizes: Any, groups: Any, labels: Array, rows: pd.Index | None) -> bool:
    """Tell a column of the units' table from a mapping by group. A Series can be either."""
    index = row_labels(sizes)
    if index is None:
        return pd.api.types.is_list_like(sizes)
    if len(index) != len(labels) or isinstance(sizes, dict):
        return False
    if rows is not None and index.equals(rows):
        return True
    named_as_groups = index.name is not None and index.name == getattr(groups, "name", None)
    return not named_as_groups and set(map(label_text, index)) != set(labels.tolist())


def _size_by_group(labels: Any, sizes: Any) -> dict[str, float]:
    found: dict[str, float] = {}
    for label, given in zip(map(label_text, labels), snap_to_whole(column(sizes, "sizes")), strict=True):
        size = positive(given, f"The size of {label!r}")
        if found.setdefault(label, size) != size:
            raise ValueError(
                f"sizes gives {label!r} both {found[label]:g} and {size:g}. Repeat the group's size in each "
                "of its rows, or give a dict of sizes by label."
            )
    return found


def sized_groups(
    values: Any, groups: Any, sizes: Any, name: str, *, finite: bool
) -> tuple[Array, Array, dict[str, float]]:
    """Return each unit's value and label, and the size of each group, sampled or not."""
    labels = group_labels(groups, name)
    rows = row_labels(values if row_labels(groups) is None else groups)
    by_unit = _is_by_unit(sizes, groups, labels, rows)
    values, groups, unit_sizes = match_rows(values=values, **{name: groups}, sizes=sizes if by_unit else None)
    numbers, labels = column(values, "values"), group_labels(groups, name)
    same_length(values=numbers, **{name: labels})

    if by_unit:
        unit_sizes = column(unit_sizes, "sizes")
        if len(unit_sizes) != len(labels):
            raise ValueError('sizes must say which group has which size, as in {"a": 900, "b": 100}.')
        by_group = _size_by_group(labels, unit_sizes)
    elif row_labels(sizes) is None:
        by_group = _size_by_group(labels, [positive(sizes, "sizes")] * len(labels))
    else:
        by_group = _size_by_group(row_labels(sizes), as_pandas(sizes))

    for label, count in pd.Series(labels).value_counts(sort=False).items():
        if label not in by_group:
            raise ValueError(f"sizes has no entry for {label!r}. Give one for every label.")
        if finite and by_group[str(label)] < count:
            raise ValueError(
                f"{label!r} has {count} units sampled but a size of {by_group[str(label)]:g}. "
                "If the sizes are areas or shares, pass finite=False."
            )
    return numbers, labels, by_group


def in_walking_order(values: Any, n: int, plants: Array | None) -> Any:
    """Put values that are labelled by point, or by their position in a census, in walking order."""
    index = row_labels(values)
    if index is None or len(index) != n or (plants is not None and index.equals(pd.Index(plants))):
        return values
    labels = pd.Index([label_text(label) for label in index])
    for wanted in (np.arange(1, n + 1), plants):
        if wanted is not None and labels.is_unique and set(labels) == set(wanted.astype(str)):
            return as_pandas(values).iloc[labels.get_indexer(pd.Index(wanted.astype(str)))]
    if index.name == "point":
        raise ValueError(f"values is labelled by point, but its labels are not 1 to {n}, once each.")
    if set(index) == set(range(n)) and not index.is_monotonic_increasing:
        warn(
            "The rows of values have been reordered, and are taken to be in walking order as they stand. "
            f"To be sure, label them by point, from 1 to {n}."
        )
    return values
