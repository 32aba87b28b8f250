"""Coordinates and values as users give them, checked and put into one shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs._arrays import Array, as_floats, warn
from helpers._inputs._labels import same_order
from helpers._inputs._systems import named_as_degrees


def as_points(coords: Any, name: str, dimensions: int | None = None) -> tuple[Array, int]:
    """Return points as a ``(2, n)`` array, with y = 0 along a line, and their number of dimensions."""
    labels = coords.columns if isinstance(coords, pd.DataFrame) else [getattr(coords, "name", "")]
    if degrees := named_as_degrees(labels):
        raise ValueError(
            f"{name} has columns named {' and '.join(degrees)}, but distances need planar coordinates. "
            "Project them with helpers.to_metres, or rename them if they are planar already."
        )
    table = as_floats(coords, name)
    if table.size == 0:
        raise ValueError(f"{name} has no rows.")
    if table.ndim < 2:
        table = table.reshape(1, 2) if dimensions == 2 and table.size == 2 else table.reshape(-1, 1)
    if table.ndim > 2 or table.shape[1] not in ((1, 2) if dimensions is None else (dimensions,)):
        wanted = "1 or 2" if dimensions is None else f"{dimensions}, like the data"
        raise ValueError(
            f"{name} has shape {table.shape}. It needs one row per point, and columns: {wanted}."
        )
    if not np.isfinite(table).all():
        bad = np.flatnonzero(~np.isfinite(table).all(axis=1))
        raise ValueError(
            f"{name} is missing or infinite in {len(bad)} row(s), first at position {bad[0]}. "
            "Fix or drop them."
        )
    points = np.zeros((2, len(table)))
    points[: table.shape[1]] = table.T
    return points, table.shape[1]


@dataclass(frozen=True)
class Sample:
    """The rows that hold at least one measurement."""

    points: Array  # (2, n)
    values: Array  # (n, p), NaN where unmeasured
    rows: Array  # their positions in the user's table
    n_rows: int
    dimensions: int
    names: tuple[str, ...] | None  # None for one variable given as a vector

    @property
    def diagonal(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.hypot(*np.ptp(self.points, axis=1)))


def read_sample(coords: Any, values: Any) -> Sample:
    """Check coordinates against values, and leave out with a warning the rows that have no value."""
    points, dimensions = as_points(coords, "coords")
    table = as_floats(values, "values")
    if table.ndim not in (1, 2) or len(table) != points.shape[1] or table.size == 0:
        raise ValueError(
            f"coords has {points.shape[1]} rows but values has shape {table.shape}. They must match."
        )
    same_order(coords=coords, values=values)
    if np.isinf(table).any():
        raise ValueError(
            f"values is infinite at position {np.argwhere(np.isinf(table))[0, 0]}. Fix or drop it."
        )
    names = None if table.ndim == 1 else tuple(map(str, getattr(values, "columns", range(table.shape[1]))))
    table = table.reshape(len(table), -1)
    measured = ~np.isnan(table)
    if (counts := measured.sum(axis=0)).min() < 2:
        which = (
            "coords and values have" if names is None else f"Column {names[counts.argmin()]} of values has"
        )
        raise ValueError(f"{which} {counts.min()} usable row(s). At least 2 are needed.")
    rows = np.flatnonzero(measured.any(axis=1))
    if len(rows) < len(table):
        warn(f"{len(table) - len(rows)} of {len(table)} points have no value and were left out.")
    return Sample(points.take(rows, axis=1), table[rows], rows, len(table), dimensions, names)


def read_single(coords: Any, values: Any, what: str) -> Sample:
    """Read a sample of one variable."""
    sample = read_sample(coords, values)
    if sample.values.shape[1] > 1:
        raise ValueError(f"{what} takes one variable, but values has {sample.values.shape[1]} columns.")
    return sample


def rounding_slack(points: Array) -> float:
    """Return the distance below which two places differ by floating-point rounding alone."""
    return float(1e-12 * np.ptp(points, axis=1).max() + 16 * np.spacing(np.abs(points).max()))
