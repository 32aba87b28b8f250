"""Finding the header among the rows, and the columns under it."""

import re
from collections import Counter
from collections.abc import Iterable

from helpers._inputs import warn
from helpers.files._rows import Rows
from helpers.files._values import Column, is_number
from helpers.files._writing import unguard

_TITLE_ROWS = 30
_SUMMARY = re.compile(r"(grand )?(totals?|totaux|sum|somme|mean|average|moyenne)\s*:?", re.IGNORECASE)


def find_column(names: Iterable[str], wanted: str) -> str:
    """Return the name that matches ``wanted``, whatever its letter case and spacing."""
    names = list(names)
    if wanted in names:
        return wanted
    found = [name for name in names if str(name).casefold().split() == str(wanted).casefold().split()]
    if len(found) != 1:
        problem = "Several columns match" if found else "There is no column"
        raise ValueError(f"{problem} {wanted!r}. Choose from: {', '.join(map(repr, found or names))}.")
    return found[0]


def split_columns(rows: Rows) -> dict[str, Column]:
    """Return the columns of the table by name, without the title and the empty rows and columns."""
    numbered = [(number, row) for number, row in enumerate(rows, start=1) if any(row)]
    if not numbered:
        raise ValueError("The file is empty. It needs a row of column names, then the data.")
    start = _header_position(numbered)
    (header_row, header), body = numbered[start], numbered[start + 1 :]
    _check_header(header_row, header, [row for _, row in numbered[:start]])
    if not body:
        raise ValueError(f"There are column names on row {header_row}, but no data under them.")
    _check_body(header, body)
    numbers = [number for number, _ in body]
    columns: dict[str, Column] = {}
    for position, written in enumerate(header):
        cells = [row[position] if position < len(row) else "" for _, row in body]
        name = unguard(" ".join(written.split())) or f"column {position + 1}"
        if name in columns:
            raise ValueError(f"Row {header_row} names two columns {name!r}. Rename one.")
        if written or any(cells):
            columns[name] = Column(name, cells, numbers)
    return columns


def _header_position(numbered: list[tuple[int, list[str]]]) -> int:
    """Return the first row that names the columns in use, unless a better one follows it."""
    rows = [row for _, row in numbered[:200]]
    use = Counter(position for row in rows for position, cell in enumerate(row) if cell)
    busy = {position for position, count in use.items() if count >= max(use.values()) / 2}

    def names(row: list[str]) -> int:
        return sum(bool(cell) and not is_number(cell) for cell in row)

    def covers(row: list[str]) -> int:
        return sum(position < len(row) and bool(row[position]) for position in busy)

    start = next((at for at, row in enumerate(rows[:_TITLE_ROWS]) if covers(row) > len(busy) / 2), 0)
    if start and not names(rows[start]):
        start -= 1
    for position in range(start + 1, min(len(rows) - 1, _TITLE_ROWS)):
        row, best = rows[position], rows[start]
        after_gap = numbered[position][0] > numbered[position - 1][0] + 1
        if names(row) < len(busy):
            if covers(row) == len(busy):
                break
        elif covers(best) < len(busy) or (after_gap and names(rows[position + 1]) < len(busy)):
            # Under a header, a row of words is data if the rows below it are words too.
            start = position if names(rows[position + 1]) < len(busy) or names(best) < 2 else start
    return start


def _check_header(number: int, header: list[str], above: Rows) -> None:
    numeric = [is_number(cell) for cell in header if cell]
    if all(numeric):
        raise ValueError(f"Row {number} holds numbers where the column names should be. Add a row of names.")
    if any(numeric):
        warn(f"Row {number} was taken as the column names, although {sum(numeric)} of them are numbers.")
    if skipped := sum(any(map(is_number, row)) for row in above):
        warn(f"Left out {skipped} row(s) with numbers above the column names on row {number}.")


def _check_body(header: list[str], body: list[tuple[int, list[str]]]) -> None:
    width = max(position for position, name in enumerate(header, start=1) if name)
    for number, row in body:
        if any(row[len(header) :]):
            raise ValueError(
                f"Row {number} has {len(row)} cells, but there are {len(header)} column names. "
                "Name every column, and put quotation marks around a cell that holds the separator."
            )
    if short := [number for number, row in body if len(row) < width]:
        warn(f"{len(short)} row(s) stop short, first row {short[0]}. Their last cells were taken as missing.")
    number, last = body[-1]
    if _SUMMARY.fullmatch(label := next(filter(None, last))):
        warn(f"Row {number} begins with {label!r} and was kept as data. Delete it if it sums up the others.")
