"""The tally: the table that goes to the field empty, and the values that come back in it."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs import Array, as_floats, as_pandas, count_column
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
    table = _table(tally, answers, size, options)
    if not {"point", "value"} <= set(table.columns) or table["value"].isna().all():
        raise ValueError(_NOT_A_TALLY)
    table = table.dropna(subset=["point", "value"], how="all")
    points = _points(table, code, size)
    table = table.set_axis([f"of point {point}" for point in points])
    items = np.full(len(table), float(answers.items))
    if answers.data == "incidence" and "examined" in table:
        items = np.nan_to_num(count_column(table["examined"], "examined"), nan=answers.items)
    found = answers._observations(table["value"], "value", items)
    if answers.data in ("counts", "measurements"):
        warn_of_suspects(found, "The tally", [f"point {point}" for point in points])

    last = max(size, points.max())
    values, examined = np.full(last, np.nan), np.full(last, float(answers.items))
    values[points - 1], examined[points - 1] = np.where(items > 0, found, np.nan), items
    return values, examined


def _table(tally: Any, answers: Answers, size: int, options: dict[str, Any]) -> pd.DataFrame:
    """Return the tally's own columns under their plain names. Any others, such as notes, are not read."""
    if isinstance(tally, str | bytes | bytearray | memoryview | os.PathLike) or hasattr(tally, "read"):
        tally = open_table(tally, **options)
    if isinstance(tally, Table):
        return _columns_of(tally, answers)
    table = _as_frame(tally, size)
    if "point" not in table or "value" not in table:
        raise ValueError(_NOT_A_TALLY)
    table = table[[name for name in (*_NUMBERS, "plan") if name in table]]
    if table.columns.has_duplicates:
        raise ValueError("The tally has two columns of the same name. Keep one 'point' and one 'value'.")
    if options["missing"] is None and all(map(pd.api.types.is_numeric_dtype, table.dtypes[:2])):
        return table
    # Words and codes are understood by the same rules as in a file.
    text = table.to_csv(index=False, sep="\t").encode()
    return _columns_of(open_table(text, missing=options["missing"], decimal=options["decimal"]), answers)


def _columns_of(table: Table, answers: Answers) -> pd.DataFrame:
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
    return pd.DataFrame(columns)


def _as_frame(tally: Any, size: int) -> pd.DataFrame:
    """Return a table, or a column of values, as a table with a column of points."""
    labelled = as_pandas(tally)
    if isinstance(labelled, pd.DataFrame):
        table = labelled.rename(columns=lambda name: str(name).strip().lower())
        by_point = str(table.index.name).lower() == "point" and "point" not in table
        return table.rename_axis("point").reset_index() if by_point else table
    if np.ndim(labelled) != 1:
        raise ValueError("tally must be a file, a table, or one value for each point in walking order.")
    values = pd.Series(labelled).infer_objects()
    labels, n = values.index, len(values)
    if isinstance(tally, Mapping) or labels.name == "point" or set(labels) == set(range(1, n + 1)):
        points = np.asarray(labels)
    elif labels.is_unique and set(labels) <= set(range(size)):
        points = np.asarray(labels) + 1  # The rows of `SurveyPlan.tally`, perhaps sorted or filtered.
    else:
        points = np.arange(1, n + 1)
    return pd.DataFrame({"point": points, "value": values.array})


def _points(table: pd.DataFrame, code: str, size: int) -> Array:
    """Return the number of each row's point, if the table is this plan's tally."""
    codes = {str(cell).strip().lower() for cell in table["plan"].dropna()} if "plan" in table else set()
    if others := codes - {code}:
        raise ValueError(f"This tally belongs to plan {min(others)}, not to {code}. Load that plan first.")
    points = as_floats(table["point"], "point")
    if np.isnan(points).any():
        raise ValueError(
            "A row of the tally has a value but no point. Number it, or delete it if it is a total."
        )
    if (twice := pd.Index(points).duplicated()).any():
        raise ValueError(
            f"Point {points[twice][0]:g} appears twice in the tally. Keep one row for each point."
        )
    # Only a whole tally, as a finding offers it, may go on past the plan's last point.
    whole_tally = bool(codes) and table["plan"].notna().all()
    last = max(size, len(points)) if whole_tally else size
    if (unknown := ~np.isin(points, np.arange(1, last + 1))).any():
        raise ValueError(
            f"The tally has a point {points[unknown][0]:g}, but the plan's run from 1 to {size}. Correct it. "
            "If you took extra points, use the next tally that the first result offered, with all its rows."
        )
    return points.astype(int)
