"""The tally: the table that goes to the field empty, and the values that come back in it."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs import Advice, Array, as_floats, as_pandas, count_column
from helpers.files import Table, open_table, to_degrees, warn_of_suspects
from helpers.planner._answers import Answers
from helpers.sampling.survey import Layout

_NUMBERS = ("point", "value", "examined")
_NOT_A_TALLY = "The tally needs a column 'point' and a column 'value', filled with what you found."


def empty_tally(layout: Layout, answers: Answers, round_size: int | None, code: str) -> pd.DataFrame:
    """Return the numbered points, with an empty column ``value``."""
    table = layout.to_frame().round(2).reset_index()
    if crs := layout.field.crs:
        table["longitude"], table["latitude"] = np.round(to_degrees(layout.points, crs), 7)
    if round_size:
        table["round"] = table.index // round_size + 1
    if answers.items > 1:
        table["examined"] = answers.items
    return table.assign(value=np.nan, plan=code)


def filled_tally(tally: Any, answers: Answers, code: str, size: int, **options: Any) -> tuple[Array, Array]:
    """Return each point's value, or NaN, and its number of items examined.

    The plan has ``size`` points. Any that were added to reach the target follow them.
    """
    columns = _columns(tally, answers, size, options)
    found, points = as_floats(columns["value"], "value"), as_floats(columns["point"], "point")
    if np.isnan(found).all():
        raise ValueError(_NOT_A_TALLY)
    rows = ~(np.isnan(found) & np.isnan(points))
    plans = np.asarray(columns.get("plan", [None] * len(rows)), dtype=object)[rows]
    points = _checked_points(points[rows], plans, code, size)
    labels = pd.Index([f"of point {point}" for point in points])
    items = np.full(len(points), float(answers.items))
    if answers.data == "incidence" and "examined" in columns:
        written = pd.Series(as_floats(columns["examined"], "examined")[rows], labels)
        items = np.nan_to_num(count_column(written, "examined"), nan=answers.items)
    found = _possible_values(pd.Series(found[rows], labels), answers, items)
    if answers.data in ("counts", "measurements"):
        warn_of_suspects(found, "The tally", [f"point {point}" for point in points])

    last = max(size, points.max())
    values, examined = np.full(last, np.nan), np.full(last, float(answers.items))
    values[points - 1], examined[points - 1] = np.where(items > 0, found, np.nan), items
    return values, examined


def _possible_values(found: pd.Series, answers: Answers, items: Array) -> Array:
    """Refuse a value that this kind of data cannot take. It is often a code for a missing one."""
    try:
        return answers._observations(found, "The tally", items)
    except ValueError as error:
        problem = f"{str(error).replace('in row of point', 'at point')} Correct it, or leave the cell empty."
        raise ValueError(Advice(problem, "Or declare it as a code for a missing value", "missing")) from None


def _columns(tally: Any, answers: Answers, size: int, options: dict[str, Any]) -> dict[str, Any]:
    """Return the tally's own columns under their plain names. Any others, such as notes, are not read."""
    if isinstance(tally, str | bytes | bytearray | memoryview | os.PathLike) or hasattr(tally, "read"):
        tally = open_table(tally, **options)
    if isinstance(tally, Table):
        return _columns_of_file(tally, answers)
    labelled = as_pandas(tally)
    if isinstance(labelled, pd.DataFrame):
        columns = _columns_of_frame(labelled)
    else:
        columns = _columns_of_values(labelled, size, by_point=isinstance(tally, Mapping))
    numeric = all(pd.api.types.is_numeric_dtype(columns[name]) for name in ("point", "value"))
    if numeric and options["missing"] is None:
        return columns
    # Words and codes are understood by the same rules as in a file.
    text = pd.DataFrame(columns).to_csv(index=False, sep="\t").encode()
    return _columns_of_file(open_table(text, missing=options["missing"], decimal=options["decimal"]), answers)


def _columns_of_file(table: Table, answers: Answers) -> dict[str, Any]:
    if table.find("point") is None or table.find("value") is None:
        raise ValueError(_NOT_A_TALLY)
    columns = {"point": table.numbers("point")}
    columns |= {name: table.numbers(name, label="point") for name in _NUMBERS[1:] if table.find(name)}
    if table.find("plan"):
        columns["plan"] = table.text("plan")
    words = table.text("value").astype(str).str.fullmatch(r"[^\W\d]+") & columns["value"].notna()
    one_item = answers.data == "incidence" and answers.items == 1
    if words.any() and not one_item and set(answers.scores or ()) != {0, 1}:
        raise ValueError(
            f"Point {columns['point'][words].iloc[0]:g} has {table.text('value')[words].iloc[0]!r}, but this "
            "plan needs a number at each point. Yes and no suit only an incidence on single plants."
        )
    return columns


def _columns_of_frame(frame: pd.DataFrame) -> dict[str, Any]:
    table = frame.rename(columns=lambda name: str(name).strip().lower())
    if str(table.index.name).lower() == "point" and "point" not in table:
        table = table.rename_axis("point").reset_index()
    if "point" not in table or "value" not in table:
        raise ValueError(_NOT_A_TALLY)
    columns = {name: table[name] for name in (*_NUMBERS, "plan") if name in table}
    if any(column.ndim > 1 for column in columns.values()):
        raise ValueError("The tally has two columns of the same name. Keep one 'point' and one 'value'.")
    return columns


def _columns_of_values(given: Any, size: int, *, by_point: bool) -> dict[str, Any]:
    """Number a column of values: by its labels if they are points or rows of the tally, or else in order."""
    if np.ndim(given) != 1 or not len(given):
        raise ValueError("tally must be a file, a table, or one value for each point in walking order.")
    values = pd.Series(given).infer_objects()
    labels, in_order = values.index, np.arange(1, len(values) + 1)
    if by_point or labels.name == "point" or set(labels) == set(in_order):
        points = np.asarray(labels)
    elif labels.is_unique and set(labels) <= set(range(size)):
        points = np.asarray(labels, dtype=int) + 1  # The rows of `SurveyPlan.tally`, sorted or filtered.
    else:
        points = in_order
    return {"point": points, "value": values.array}


def _checked_points(points: Array, plans: Array, code: str, size: int) -> Array:
    """Return the number of each row's point, if the rows are those of this plan's tally."""
    coded = pd.notna(plans)
    codes = {str(cell).strip().lower() for cell in plans[coded]}
    if others := codes - {code}:
        raise ValueError(f"This tally belongs to plan {min(others)}, not to {code}. Load that plan first.")
    if np.isnan(points).any():
        raise ValueError(
            "A row of the tally has a value but no point. Number it, or delete it if it is a total."
        )
    if (twice := pd.Index(points).duplicated()).any():
        raise ValueError(
            f"Point {points[twice][0]:g} appears twice in the tally. Keep one row for each point."
        )
    # Only a whole tally, as a finding offers it, may go on past the plan's last point.
    last = max(size, len(points)) if coded.all() else size
    if (unknown := ~np.isin(points, np.arange(1, last + 1))).any():
        raise ValueError(
            f"The tally has a point {points[unknown][0]:g}, but the plan's run from 1 to {size}. Correct it. "
            "If you took extra points, use the next tally that the first result offered, with all its rows."
        )
    return points.astype(int)
