"""One rule for what a pair of columns means, for samples and for outlines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs import (
    GPS,
    LATITUDE,
    LONGITUDE,
    Advice,
    Array,
    as_floats,
    as_pandas,
    comes_from,
    coordinate_system,
    may_be_degrees,
    transform,
    warn,
)
from helpers.files._cells import cell_of
from helpers.files._columns import Column
from helpers.files._features import layer_of, point_table
from helpers.files._names import find_column
from helpers.files._projection import choose_plane, refuse_swapped
from helpers.files._read import open_table
from helpers.files._sources import is_file
from helpers.files._table import Table
from helpers.files._values import LABEL_NAME


@dataclass(frozen=True, eq=False)
class Points:
    """The complete rows of a table, placed on a plane. `read_points` makes them.

    Attributes
    ----------
    coords, as_given : ndarray of shape (n, 2)
        East and north in metres, and as the table has them.
    values : DataFrame
        The measurements. Its index names each row as a message should, such as ``"row 7"``.
    columns : (str, str)
        The columns of the position.
    crs, given_crs : str or None
        The systems of ``coords`` and of ``as_given``, or None for a local one.
    """

    coords: Array
    as_given: Array
    values: pd.DataFrame
    columns: tuple[str, str]
    crs: str | None
    given_crs: str | None


def as_table(source: Any, **options: Any) -> Table:
    """Return a file, or any kind of data frame, as a `Table`."""
    if isinstance(source, Table):
        return source
    if is_file(source) and not isinstance(source, pd.DataFrame):
        return open_table(source, **options)
    if comes_from(source, "geopandas"):
        return point_table([layer_of(source)], None, options.get("decimal"), options.get("missing"))
    frame = as_pandas(source)
    if not isinstance(frame, pd.DataFrame) or frame.columns.empty:
        raise ValueError(
            f"A table with named columns, or a file, is needed here, not {type(source).__name__}."
        )
    if frame.columns.has_duplicates:
        raise ValueError(
            f"The table has two columns {frame.columns[frame.columns.duplicated()][0]!r}. Rename one."
        )
    return _FrameTable(frame, options.get("decimal"), options.get("missing"))


class _FrameTable(Table):
    """A DataFrame. Its numeric columns are taken as they are, and its rows are named by its index."""

    def __init__(self, frame: pd.DataFrame, decimal: str | None, missing: Any) -> None:
        self._frame = frame.rename(columns=str)
        rows = frame.index.tolist()
        columns = {name: Column(name, [], rows) for name in self._frame}
        crs = frame.attrs.get("crs")
        super().__init__(columns, decimal=decimal, missing=missing)
        own = ("longitude", "latitude") if crs == GPS else ("x", "y")
        if crs is not None and set(own) <= set(columns):
            self.crs, self.position = crs, own

    @property
    def numeric_names(self) -> list[str]:
        return [name for name in self.names if self._frame[name].dtype.kind in "biuf"]

    def _column(self, name: str) -> Column:
        column = self._columns[find_column(self.names, name)]
        if not column.cells:
            values = self._frame[column.name].astype(object)
            column.cells = [cell_of(value) for value in values.where(values.notna(), None)]
        return super()._column(name)

    def numbers(self, name: str, *, label: str | None = None) -> pd.Series:
        if (found := find_column(self.names, name)) not in self.numeric_names:
            return super().numbers(name, label=label)
        values = pd.Series(as_floats(self._frame[found], found), name=name)
        return values.mask(values.isin(self._missing_numbers))


def systems_of(
    points: Array, names: tuple[str, str], stated: str | None, crs: Any, degrees: bool | None
) -> tuple[str | None, Any]:
    """Return the system that points are in, or None for a local one, and the one that the user wants.

    ``stated`` is the system that the file gives. ``crs`` names the points' own system if nothing else does.
    """
    given = None if crs is None else coordinate_system(crs)
    wanted = None if given is None or given.is_geographic else crs
    if stated is not None and not (degrees is False and coordinate_system(stated).is_geographic):
        return stated, None if given == coordinate_system(stated) else wanted
    if degrees is not False:
        refuse_swapped(*names)
    if given is not None and given.is_geographic and degrees is not False:
        return given.to_string(), None
    named = bool(LONGITUDE.search(names[0]) or LATITUDE.search(names[1]))
    if degrees is None and named and (np.abs(points) > 360).all():
        problem = f"{names[0]!r} holds {points[0, 0]:.10g}, which is no longitude. Give decimal degrees."
        raise ValueError(Advice(problem, "If these are metres, say so", "degrees", "False"))
    if degrees or (degrees is None and named):
        return GPS, wanted
    if degrees is None and may_be_degrees(points):
        problem = (
            f"{names[0]!r} and {names[1]!r} span only {np.ptp(points, axis=0).max():.2g}, which looks like "
            "degrees. They may be GPS degrees: if so, name them longitude and latitude."
        )
        raise ValueError(Advice(problem, "Or say what they are", "degrees", "True or degrees=False"))
    return (None if given is None else given.to_string()), None


def refuse_no_fix(points: Array, row_name: Callable[[int], str]) -> None:
    """Refuse a position of (0, 0) far from the others, which is what a GPS writes before it has a fix."""
    zero = (points == 0).all(axis=1)
    if zero.any() and not zero.all() and np.abs(points[~zero]).max(axis=1).min() > 1:
        more = f" and {zero.sum() - 1} more" if zero.sum() > 1 else ""
        raise ValueError(
            f"The position in {row_name(int(zero.argmax()))}{more} is (0, 0), which a GPS writes when it has "
            "no fix. Correct it, or empty both cells."
        )


def row_namer(table: Table, rows: Array) -> Callable[[int], str]:
    """Return a function that names the nth of some rows, with its label if the first column has one."""

    def name(at: int) -> str:
        first = table.names[0]
        label = None if first in table.numeric_names else table.text(first)[rows[at]]
        return f"row {table.rows[rows[at]]}" + (f" ({label[:20]})" if isinstance(label, str) else "")

    return name


def read_points(
    source: Any,
    values: list[str | None],
    *,
    x: str | None = None,
    y: str | None = None,
    degrees: bool | None = None,
    crs: str | int | None = None,
    **options: Any,
) -> Points:
    r"""Read measurements with their positions, and put those in true metres.

    Rows that lack a position or a value are left out, with a warning.

    Parameters
    ----------
    source : path, bytes, Table or data frame
        One row or one GIS point for each sample.
    values : list of str
        The columns of measurements. None stands for the only column of numbers that is left.
    x, y : str, optional
        The columns of the east and the north. By default, those that are named so.
    degrees, crs
        As for `read_outline`.
    **options
        ``sheet``, ``decimal``, ``missing``, ``encoding`` and ``grid``, as for `read_table`.

    Returns
    -------
    Points

    Examples
    --------
    >>> points = read_points(b"lon;lat;pH\n3 E;45 N;6,5\n", [None])
    >>> points.crs, points.coords.round().tolist(), points.values["pH"].tolist()
    ('EPSG:32631', [[500000.0, 4982950.0]], [6.5])
    """
    table = as_table(source, **options)
    x, y, *names = _chosen_columns(table, x, y, values)
    numbers = np.column_stack([table.numbers(name) for name in (x, y, *names)])
    rows = np.flatnonzero(np.isfinite(numbers).all(axis=1))
    if not len(rows):
        raise ValueError(f"Too few rows have {', '.join([x, y, *names])}: none. Fill them in.")
    if lacking := len(numbers) - len(rows):
        warn(f"{lacking} of {len(numbers)} rows lack a coordinate or a value and were left out.")
    as_given = numbers[rows, :2]
    if table.crs is not None and (y, x) == table.position:
        raise ValueError(f"{x!r} and {y!r} are swapped. East is {y!r}, and north {x!r}.")
    source_crs, wanted = systems_of(
        as_given, (x, y), table.crs if (x, y) == table.position else None, crs, degrees
    )
    coords, plane = as_given, None
    if source_crs is not None:
        refuse_no_fix(as_given, row_namer(table, rows))
        plane = choose_plane(as_given, source_crs, wanted)
        coords = as_given if plane == source_crs else transform(as_given, source_crs, plane)
    measured = pd.DataFrame(numbers[rows, 2:], [f"row {table.rows[row]}" for row in rows], names)
    return Points(coords, as_given, measured, (x, y), plane, source_crs)


def _chosen_columns(table: Table, x: str | None, y: str | None, values: list[str | None]) -> list[str]:
    if x is None or y is None:
        if table.position is None:
            problem = f"None of {', '.join(map(repr, table.names))} is named as a position, such as x and y."
            raise ValueError(Advice(problem, "Choose the two columns", "x", " and y="))
        x, y = table.position[0] if x is None else x, table.position[1] if y is None else y
    chosen = [None if name is None else find_column(table.names, str(name)) for name in (x, y, *values)]
    if None in chosen:
        others = [name for name in table.numeric_names if name not in chosen]
        others = [name for name in others if not LABEL_NAME.fullmatch(name)] or others
        if not others:
            raise ValueError("The table has positions, but no value. Add a column with one for each row.")
        if len(others) > 1:
            problem = (
                f"Besides the position, there are {len(others)} columns of numbers: {', '.join(others)}."
            )
            raise ValueError(Advice(problem, "Choose the one to map", "value", choices=others))
        chosen[chosen.index(None)] = others[0]
    if len(set(chosen)) < len(chosen):
        raise ValueError("Choose three different columns for east, north and the value.")
    return [str(name) for name in chosen]
