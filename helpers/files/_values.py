"""From a column of text to numbers, dates or labels. Nothing ambiguous is guessed."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from helpers.files._writing import unguard

MISSING = frozenset(["", "NA", "na", "n/a", "N/A", "n.a.", "#N/A", "NaN", "nan", "NULL", "null"])

_GAPS = " \u00a0\u202f\u2009'’"
_PLAIN = str.maketrans("−–", "--", _GAPS)
_NUMBER = {
    mark: re.compile(
        rf"[-+−–]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{_GAPS}{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# Leading zeros, or more digits than a float holds, make a label.
_CODE = re.compile(r"0\d+|\d{16,}")
_BOUND = re.compile(r"[<>≤≥]=?\s*[-+]?[\d.,]+")
_DATE = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)(?:[ T](\d\d?:\d\d(?::\d\d)?))?")


def is_number(cell: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


@dataclass
class Column:
    """The cells under one name, and the row of the file that each is on."""

    name: str
    cells: list[str]
    rows: list[int]

    @cached_property
    def filled(self) -> list[str]:
        """The distinct cells that are not missing, in order."""
        return [cell for cell in dict.fromkeys(self.cells) if cell not in MISSING]

    @cached_property
    def marks(self) -> dict[str, str]:
        """For each distinct number, the decimal marks under which it can be read."""
        point, comma = _NUMBER["."].fullmatch, _NUMBER[","].fullmatch
        found = ((cell, "." * bool(point(cell)) + "," * bool(comma(cell))) for cell in self.filled)
        return {cell: marks for cell, marks in found if marks}

    def refusal(self, cell: str, problem: str) -> ValueError:
        """Return an error that points at the first such cell."""
        row = self.rows[self.cells.index(cell)]
        return ValueError(f"Row {row}, column {self.name!r}: {cell[:40]!r} {problem}")


def decimal_marks(columns: Iterable[Column]) -> set[str]:
    """Return the decimal marks that the numeric columns prove to be in use."""
    numeric = (column for column in columns if len(column.marks) == len(column.filled))
    return {marks for column in numeric for marks in set(column.marks.values()) if len(marks) == 1}


def as_text(column: Column) -> pd.Series:
    """Return a column as labels."""
    return pd.Series([np.nan if cell in MISSING else unguard(cell) for cell in column.cells])


def convert(column: Column, readings: dict[str, str | None], dayfirst: bool | None) -> pd.Series:
    """Return a column as numbers, dates or labels.

    ``readings`` gives the decimal mark to assume for ``1.234`` (key ``"."``) and ``1,234`` (key ``","``)
    when the column itself does not tell.
    """
    if not column.filled:
        return pd.Series(np.nan, index=range(len(column.cells)))
    if any(map(_CODE.fullmatch, column.marks)) and not decimal_marks([column]):
        return as_text(column)
    if strays := [cell for cell in column.filled if cell not in column.marks]:
        if all(map(_DATE.fullmatch, column.filled)):
            return _dates(column, dayfirst)
        _refuse_strays(column, strays)
        return as_text(column)
    proven = decimal_marks([column])
    if len(proven) == 1:
        readings = dict.fromkeys(".,", proven.pop())
    elif proven:
        readings = dict.fromkeys(".,")
    numbers = {cell: _number(column, cell, readings) for cell in column.filled}
    values = np.array([numbers.get(cell, np.nan) for cell in column.cells], dtype=float)
    whole = np.all(np.abs(values) < 2**53) and np.all(values == np.round(values))
    return pd.Series(values.astype(np.int64) if whole else values)


def _refuse_strays(column: Column, strays: list[str]) -> None:
    numbers = sum(cell in column.marks for cell in column.cells)
    words = sum(cell not in MISSING for cell in column.cells) - numbers
    if numbers and (numbers >= words or all(map(_BOUND.fullmatch, strays))):
        raise column.refusal(
            strays[0],
            "is not a number, but other cells of the column are. Replace it with a number or empty the cell. "
            f"If the column holds labels, pass text=[{column.name!r}].",
        )


def _number(column: Column, cell: str, readings: dict[str, str | None]) -> float:
    mark: str | None = column.marks[cell]
    if mark == ".,":
        written = "," if "," in cell else "." if "." in cell else None
        mark = readings[written] if written else "."
    if mark is None:
        raise column.refusal(
            cell,
            "could have a decimal mark or a thousands separator. Say which is the decimal mark "
            "(decimal=',' or decimal='.'), or save the file as .xlsx.",
        )
    return float(cell.translate(_PLAIN).replace("," if mark == "." else ".", "").replace(",", "."))


def _dates(column: Column, dayfirst: bool | None) -> pd.Series:
    orders = (True, False) if dayfirst is None else (dayfirst,)
    readings = [{cell: _date(cell, order) for cell in column.filled} for order in orders]
    valid = [reading for reading in readings if all(reading.values())]
    if not valid:
        # Three small numbers, as in 1-2-3, are more likely a block, a row and a plant.
        if not any(re.search(r"\d{4}", cell) for cell in column.filled):
            return as_text(column)
        closest = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        wrong = next(cell for cell, date in closest.items() if date is None)
        raise column.refusal(
            wrong, f"is not a date like the others. Correct it, or pass text=[{column.name!r}]."
        )
    for cell in column.filled:
        if valid[0][cell] != valid[-1][cell]:
            raise column.refusal(
                cell, "could have the day or the month first. Write dates as 2020-04-03, or pass dayfirst=."
            )
    return pd.Series([valid[0].get(cell) for cell in column.cells], dtype="datetime64[us]")


def _date(cell: str, dayfirst: bool) -> datetime.datetime | None:
    first, separator, second, third, time = _DATE.findall(cell)[0]
    day, month = (first, second) if dayfirst else (second, first)
    text = f"{first} {second} {third}" if len(first) == 4 else f"{third} {month} {day}"
    year = "%y" if len(first) < 4 and len(third) == 2 and separator == "/" else "%Y"
    clock = ["", " %H:%M", " %H:%M:%S"][time.count(":")]
    try:
        return datetime.datetime.strptime(f"{text} {time}".strip(), f"{year} %m %d{clock}")
    except ValueError:
        return None
