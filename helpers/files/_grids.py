"""A field laid out as a grid of cells, turned into one row for each cell."""

import re
from collections.abc import Sequence

import numpy as np

from helpers._inputs import Advice, Array, as_floats, positive, warn
from helpers.files._cells import Numbered, cell_of, first_filled, is_blank, is_number, is_word, rough_number
from helpers.files._columns import Column

Spacing = bool | float | Sequence[float] | None
_CORNER = re.compile(r"|.*[\\/].*|rows?|rangs?|lignes?|y", re.IGNORECASE)
_RANK = re.compile(r"(?:c|col|column|colonne)\W*(\d+)", re.IGNORECASE)
_TITLE_ROWS = 30


def _block(numbered: Numbered) -> Numbered:
    """Return the rows without a title, notes or the empty columns at either side, all of one length."""
    wide = [at for at, (_, row) in enumerate(numbered) if sum(map(bool, row)) > 1 or any(map(is_number, row))]
    if not wide:
        return []
    rows = numbered[wide[0] : wide[-1] + 1]
    left = min(first_filled(row) for _, row in rows)
    right = max(at for _, row in rows for at, cell in enumerate(row) if cell) + 1
    return [(number, (row + [""] * right)[left:right]) for number, row in rows]


def _ranks(cells: list[str]) -> Array | None:
    """Return the numbers in a margin, if they go in equal steps from near zero, as 1, 2, 3 or 0, 5, 10 do."""
    if cells == list("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[: len(cells)]):
        return np.arange(1.0, len(cells) + 1)
    numbers = np.array([rough_number(_RANK.sub(r"\1", cell)) for cell in cells])
    if len(numbers) < 3 or not np.isfinite(numbers).all():
        return None
    steps = np.diff(numbers)
    return numbers if np.allclose(steps, steps[0]) and 0 <= numbers.min() <= abs(steps[0]) > 0 else None


def _has_margins(block: Numbered) -> bool:
    corner, *top = block[0][1]
    side = [row[0] for _, row in block[1:]]
    numbered = _ranks(side) is not None or all(map(is_word, side))
    return bool(_CORNER.fullmatch(corner)) and _ranks(top) is not None and numbered


def is_grid(numbered: Numbered) -> bool:
    """Say whether the cells are a map of one variable, rather than a table of several."""
    first = next((row for _, row in numbered[:_TITLE_ROWS] if sum(map(bool, row)) > 1), [])
    names = [cell for cell in first if cell][1:]
    if not first or any(is_word(cell) and not _RANK.fullmatch(cell) for cell in names):
        return False
    block = _block(numbered)
    if min(len(block), len(block[0][1])) < 3:
        return False
    if _has_margins(block):
        return True
    if any(is_word(cell) for _, row in block for cell in row):
        return False
    numbers = np.array([[rough_number(cell) for cell in row] for _, row in block])
    height, width = numbers.shape
    # A table that lacks its names is long and narrow, is sorted by position, or has columns on other scales.
    if width < 6 and height > 3 * width:
        return False
    steps = np.diff(numbers[:, :2], axis=0)
    is_sorted = height > 3 and ((steps >= 0).all(axis=0) & ((steps > 0).sum(axis=0) > 1)).any()
    if is_sorted and (width < 6 or (steps[:, 0] == 1).all()):
        return False
    low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    apart = (low[1:] > high[:-1]) | (high[1:] < low[:-1])
    return apart.mean() <= 0.2


def _sides(grid: Spacing) -> Array:
    sides = np.ones(1) if grid is None or grid is True else as_floats(grid, "grid").ravel()
    if len(sides) not in (1, 2):
        raise ValueError("grid must be the side of a cell in metres, or its width and its length.")
    return np.resize([positive(side, "The side of a cell") for side in sides], 2)


def grid_columns(numbered: Numbered, grid: Spacing) -> dict[str, Column]:
    """Return ``x``, ``y`` and ``value`` at the centre of each cell. The top row is to the north."""
    block = _block(numbered)
    if len(block) < 2:
        raise ValueError("A grid needs at least two rows of numbers. Give one number in each cell.")
    across = down = None
    if _has_margins(block):
        across, down = _ranks(block[0][1][1:]), _ranks([row[0] for _, row in block[1:]])
        block = [(number, row[1:]) for number, row in block[1:]]
    elif all(map(is_word, block[0][1])):
        block = block[1:]
    if all(is_word(row[0]) for _, row in block):
        block = [(number, row[1:]) for number, row in block]
    lines = np.array([number for number, _ in block])
    width, length = _sides(grid)
    x = (np.arange(len(block[0][1])) + 0.5) * width
    y = (lines[-1] - lines + 0.5) * length
    shape = f"The sheet was read as a map of {len(y)} rows and {len(x)} columns of cells"
    if grid is None and across is not None and down is not None and abs(across[1] - across[0]) != 1:
        x, y = across, down
        warn(f"{shape}, with x in metres along the top and y down the side.")
    elif grid is None:
        problem = f"{shape} of 1 m, with north at the top. If it is a table, add a row of names."
        warn(Advice(problem, "Give the true side of a cell", "grid"))
    places = [
        (row, at) for row, (_, cells) in enumerate(block) for at, c in enumerate(cells) if not is_blank(c)
    ]
    if not places:
        raise ValueError("The grid holds no value. Give one number in each cell.")
    east, north = ([cell_of(float(each)) for each in axis] for axis in (x, y))
    columns = {
        "x": [east[at] for _, at in places],
        "y": [north[row] for row, _ in places],
        "value": [block[row][1][at] for row, at in places],
    }
    rows = [block[row][0] for row, _ in places]
    return {name: Column(name, cells, rows) for name, cells in columns.items()}
