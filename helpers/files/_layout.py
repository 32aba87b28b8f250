"""Finding the header among the rows, and the columns under it."""

import re
from collections import Counter
from itertools import zip_longest

from helpers._inputs import Advice, warn
from helpers.files._angles import is_angle
from helpers.files._cells import Numbered, Rows, is_blank, is_number, is_word, shown
from helpers.files._columns import Column
from helpers.files._grids import Spacing, grid_columns, is_grid
from helpers.files._notes import without_notes
from helpers.files._sources import MAX_CELLS
from helpers.files._summaries import without_bare_totals, without_summaries
from helpers.files._writing import unguard

_TITLE_ROWS = 30
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^<>]*[°%‰²³].*|[^\d]+/.+|.*\b(unit[és]?|degr[eé]+s?|met(re|er)s?|mètres?|per|par)\b.*|"
    r"[kcdmµμ]?[mgl]([23]|\W.*)?|ha|t|q|pp[mb]|deg|dd|ph|nb|count|number|nombre|[kM]?Pa|days?|jours?|min",
    re.IGNORECASE,
)


def split_columns(rows: Rows, grid: Spacing) -> dict[str, Column]:
    """Return the columns of a table by name, without its title, units, totals, notes and empty parts."""
    numbered = [(number, row) for number, row in enumerate(rows, start=1) if any(row)]
    if not numbered:
        raise ValueError("The file is empty. It needs a row of column names, then the data.")
    if len(numbered) * max(len(row) for _, row in numbered) > MAX_CELLS:
        raise ValueError(f"This table spans over {MAX_CELLS:,} cells. Keep only the part that you need.")
    if grid or (grid is None and is_grid(numbered)):
        return grid_columns(numbered, grid)
    header_row, header, body = _header_and_body(numbered)
    if not body:
        raise ValueError(f"There are column names on row {header_row}, but no data under them.")
    # Notes may stand above the totals as well as below them.
    body = without_bare_totals(without_notes(without_summaries(without_notes(body))))
    _check_body(header, body)
    numbers = [number for number, _ in body]
    columns: dict[str, Column] = {}
    for position, written in enumerate(header):
        cells = [row[position] if position < len(row) else "" for _, row in body]
        name = unguard(" ".join(shown(written).split())) or f"column {position + 1}"
        if name in columns:
            raise ValueError(f"Row {header_row} names two columns {name!r}. Rename one.")
        if written or any(cells):
            columns[name] = Column(name, cells, numbers)
    return columns


def _header_and_body(numbered: Numbered) -> tuple[int, list[str], Numbered]:
    start = _header_position(numbered)
    if start and numbered[start - 1][0] + 1 == numbered[start][0] and _needs_upper_row(numbered, start):
        start -= 1
    (number, header), body = numbered[start], numbered[start + 1 :]
    _check_header(number, header, [row for _, row in numbered[:start]], body)
    # Tables that were pasted together repeat their header.
    body = [row for row in body if row[1] != header] if len(header) > 1 else body
    if len(body) > 1 and _continues_header(header, body):
        header, body = _joined(header, body[0][1]), body[1:]
    if len(body) > 1 and _is_units(body):
        body = body[1:]
    return number, header, body


def _header_position(numbered: Numbered) -> int:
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


def _numeric_positions(body: Numbered) -> list[int]:
    """Return the columns in which most of the first cells are numbers or positions."""
    columns = zip_longest(*(row for _, row in body[:20]), fillvalue="")
    filled = ([cell for cell in column if not is_blank(cell)] for column in columns)
    return [
        position
        for position, cells in enumerate(filled)
        if sum(is_number(cell) or is_angle(cell) for cell in cells) > len(cells) / 2
    ]


def _needs_upper_row(numbered: Numbered, start: int) -> bool:
    """Say whether the row taken for the header is the lower half of one with merged cells."""
    upper, lower = numbered[start - 1][1], numbered[start][1]
    if sum(map(bool, upper)) < 2 or any(map(is_number, upper + lower)):
        return False
    names = list(filter(None, lower))
    fills_a_gap = any(above and not below for above, below in zip(upper, lower, strict=False))
    return (fills_a_gap or len(set(names)) < len(names)) and _continues_header(upper, numbered[start:])


def _continues_header(header: list[str], body: Numbered) -> bool:
    """Say whether the first row names columns of numbers that lie under a merged cell of the header."""
    lower = body[0][1]
    if any(is_number(cell) or is_angle(cell) for cell in lower):
        return False
    pairs = list(zip_longest(header, lower, fillvalue=""))
    under_a_gap = (at for at in _numeric_positions(body[1:]) if 0 < at < len(pairs) and not pairs[at][0])
    return any(is_word(pairs[at][1]) for at in under_a_gap)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Return one name for each column: the lower one, after that of its group if it is not unique."""
    names, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        if not below or (above and re.fullmatch(r"[(\[].*|[°%]|m", below)):
            names.append(above)
        else:
            names.append(f"{group} {below}" if lower.count(below) > 1 else below)
    return names


def _is_units(body: Numbered) -> bool:
    """Say whether the first row gives units, rather than a sample with a word for its value."""
    number, row = body[0]
    if any(is_number(cell) or is_angle(cell) for cell in row):
        return False
    if len(row) > 1 and set(row) == {"", "-"}:
        return True
    numeric = _numeric_positions(body[1:])
    words = [row[at] for at in numeric if at < len(row) and is_word(row[at])]
    if words and sum(bool(_UNIT.fullmatch(word[:60])) for word in words) >= len(words) / 2:
        return True
    if len(set(words)) > 1 and len(words) == sum(map(is_word, row)):
        warn(f"Left out row {number}, which has words where the others have numbers, as a row of units.")
        return True
    return False


def _check_header(number: int, header: list[str], above: Rows, body: Numbered) -> None:
    numeric = [is_number(cell) for cell in header if cell]
    if all(numeric):
        problem = f"Row {number} holds numbers where the column names should be. Add a row of names."
        raise ValueError(Advice(problem, "If the cells are a map of the field, give their side", "grid"))
    # Numbers can be names: years, or anything beside a word that stands over a column of numbers.
    years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in header if is_number(cell))
    are_names = (years and sum(numeric) > 1) or (is_word(header[0]) and 0 in _numeric_positions(body))
    if any(numeric) and not are_names:
        warn(f"Row {number} was taken as the column names, although {sum(numeric)} of them are numbers.")
    if skipped := sum(any(map(is_number, row)) for row in above):
        warn(f"Left out {skipped} row(s) with numbers above the column names on row {number}.")


def _check_body(header: list[str], body: Numbered) -> None:
    width = max(position for position, name in enumerate(header, start=1) if name)
    for number, row in body:
        if any(row[len(header) :]):
            raise ValueError(
                f"Row {number} has {len(row)} cells, but there are {len(header)} column names. "
                "Name every column, and put quotation marks around a cell that holds the separator."
            )
    if short := [number for number, row in body if len(row) < width]:
        warn(f"{len(short)} row(s) stop short, first row {short[0]}. Their last cells were taken as missing.")
