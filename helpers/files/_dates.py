"""From a column of text to dates."""

import datetime
import re

import pandas as pd

from helpers._inputs import Advice
from helpers.files._columns import Column

DATE = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)(?:[ T](\d\d?:\d\d(?::\d\d)?))?")


def as_dates(column: Column, dayfirst: bool | None) -> pd.Series:
    """Return a column whose cells all match `DATE` as dates, or as labels if they cannot be."""
    orders = (True, False) if dayfirst is None else (dayfirst,)
    readings = [{cell: _date(cell, order) for cell in column.filled} for order in orders]
    valid = [reading for reading in readings if all(reading.values())]
    if not valid:
        # Three small numbers, as in 1-2-3, are more likely a block, a row and a plant.
        if not any(re.search(r"\d{4}", cell) for cell in column.filled):
            return column.as_text()
        closest = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        wrong = next(cell for cell, date in closest.items() if date is None)
        raise column.not_like_the_others(wrong, "is not a date like the others. Correct it.")
    for cell in column.filled:
        if valid[0][cell] != valid[-1][cell]:
            problem = f"{column.at(cell)} could have the day or the month first. Write dates as 2020-04-03."
            raise ValueError(Advice(problem, "Or say which comes first", "dayfirst"))
    return pd.Series([valid[0].get(cell) for cell in column.cells], dtype="datetime64[us]")


def _date(cell: str, dayfirst: bool) -> datetime.datetime | None:
    first, separator, second, third, time = DATE.findall(cell)[0]
    day, month = (first, second) if dayfirst else (second, first)
    text = f"{first} {second} {third}" if len(first) == 4 else f"{third} {month} {day}"
    year = "%y" if len(first) < 4 and len(third) == 2 and separator == "/" else "%Y"
    clock = ["", " %H:%M", " %H:%M:%S"][time.count(":")]
    try:
        return datetime.datetime.strptime(f"{text} {time}".strip(), f"{year} %m %d{clock}")
    except ValueError:
        return None
