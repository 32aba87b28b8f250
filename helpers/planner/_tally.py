"""Read a filled tally: one value for each point of the plan."""

import os
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs import Array, as_floats, count_column
from helpers.files import read_table
from helpers.planner._answers import Answers

_COLUMNS = ("point", "value", "examined", "plan")


def _table(tally: Any) -> pd.DataFrame:
    """Return the tally's own columns under their plain names. Any others, such as notes, are not read."""
    if isinstance(tally, str | bytes | os.PathLike) or hasattr(tally, "read"):
        if hasattr(tally, "read"):
            content = tally.read()
            tally = content.encode() if isinstance(content, str) else content
        header = {name.lower() for name in read_table(tally, text=True).columns}
        wanted = [name for name in _COLUMNS if name in header]
        return read_table(tally, columns=wanted) if wanted else pd.DataFrame()
    if isinstance(tally, pd.DataFrame):
        table = tally.rename(columns=lambda name: str(name).strip().lower())
        return table.reset_index() if table.index.name == "point" and "point" not in table else table
    if np.ndim(tally) != 1:
        raise ValueError("tally must be a file, a table, or one value for each point in walking order.")
    return pd.DataFrame({"point": np.arange(1, len(tally) + 1), "value": np.asarray(tally)})


def _points(table: pd.DataFrame, code: str, last: int) -> Array:
    """Return the number of each row's point, if the table is this plan's tally."""
    codes = {str(cell).strip().lower() for cell in table.get("plan", pd.Series()).dropna()}
    if others := codes - {code}:
        raise ValueError(f"This tally belongs to plan {min(others)}, not to {code}. Load that plan first.")
    points = as_floats(table["point"], "point")
    if np.isnan(points).any():
        raise ValueError(
            "A row of the tally has a value but no point. Number it, or delete it if it is a total."
        )
    if (unknown := ~np.isin(points, np.arange(1, last + 1))).any():
        raise ValueError(
            f"The tally has a point {points[unknown][0]:g}, but the plan's run from 1 to {last}."
        )
    if (twice := pd.Index(points).duplicated()).any():
        raise ValueError(
            f"Point {points[twice][0]:g} appears twice in the tally. Keep one row for each point."
        )
    return points


def tally_values(tally: Any, answers: Answers, code: str, size: int) -> Array:
    """Return each point's value in walking order, or NaN. An incidence becomes a proportion."""
    table = _table(tally)
    if not {"point", "value"} <= set(table.columns) or table["value"].isna().all():
        raise ValueError("The tally needs a column 'point' and a column 'value', filled with what you found.")
    table = table.dropna(subset=["point", "value"], how="all")
    points = _points(table, code, size)
    table = table.set_axis([f"of point {point:.0f}" for point in points])
    examined = np.full(len(table), float(answers.items))
    if answers.data == "incidence" and "examined" in table:
        examined = np.nan_to_num(count_column(table["examined"], "examined"), nan=answers.items)
    found = answers._observations(table["value"], "value", examined)
    values = np.full(size, np.nan)
    values[points.astype(int) - 1] = found / np.where(examined > 0, examined, np.nan)
    return values
