"""Rows of totals, means and other summaries, which stand among the data and are not data."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from helpers._inputs import Array, warn
from helpers.files._cells import Numbered, first_filled, is_number, is_word, rough_number

_STATISTICS: dict[str, list[Callable[[Array], float]]] = {
    r"(grand |sub-?|sous[- ])?(totals?|totaux|totale?s?)|sum|somme|suma|summe|gesamt": [np.sum, len],
    r"mean|average|avg|moyennes?|moy|media|promedio|mittelwert": [np.mean],
    r"median|m[ée]diane": [np.median],
    r"s\.?d|std|st(andard|d)?\.? ?dev(iation)?|[ée]cart[- ]?type|e\.?t": [
        np.std,
        lambda x: np.std(x, ddof=1),
    ],
    r"s\.?e\.?m?|standard error|erreur[- ](type|standard)": [lambda x: np.std(x, ddof=1) / len(x) ** 0.5],
    r"var|variance": [np.var, lambda x: np.var(x, ddof=1)],
    r"cv": [lambda x: np.std(x, ddof=1) / np.mean(x), lambda x: 100 * np.std(x, ddof=1) / np.mean(x)],
    r"min|minimum": [np.min],
    r"max|maximum": [np.max],
    r"n|count|nombre|effectif": [len],
}
_TOTAL, _MEAN = list(_STATISTICS)[:2]
LABEL = re.compile(
    rf"(({'|'.join(_STATISTICS)})\W*)|({_TOTAL}|{_MEAN})\W.{{1,30}}|.{{1,30}} (total|mean|average)",
    re.IGNORECASE,
)
_TOTAL_OR_MEAN = re.compile(rf"\b({_TOTAL}|{_MEAN})\b", re.IGNORECASE)
_LABEL_COLUMNS = 4
_MOST_SUMMARIES = 500
_MOST_UNLABELLED = 5


def _numbers(body: Numbered) -> Array:
    table = np.full((len(body), max(len(row) for _, row in body)), np.nan)
    known = {cell: rough_number(cell) for cell in {cell for _, row in body for cell in row}}
    for values, (_, row) in zip(table, body, strict=True):
        values[: len(row)] = [known[cell] for cell in row]
    return np.where(np.abs(table) < 1e100, table, np.nan)


def _sums_up(row: list[str], data: Array, statistics: list[Callable[[Array], float]]) -> bool:
    """Say whether most numbers of a row are a statistic of their column, to the digits that they show."""
    agree = []
    for cell, column in zip(row, data.T, strict=False):
        values = column[~np.isnan(column)]
        if is_number(cell) and len(values) >= 2:
            decimals = re.search(r"[.,](\d*)|$", cell)
            slack = 0.51 * 10.0 ** -min(len(decimals[1] or "") if decimals else 0, 9)
            with np.errstate(all="ignore"):
                agree.append(any(abs(each(values) - rough_number(cell)) <= slack for each in statistics))
    return bool(agree) and sum(agree) >= len(agree) / 2


def without_summaries(body: Numbered) -> Numbered:
    """Leave out rows labelled as a total or a mean. A class may be called "moyenne", so check the figures."""
    cells = {cell for _, row in body for cell in row[:_LABEL_COLUMNS]}
    labels = {cell for cell in cells if (" " in cell or not cell[-1:].isdigit()) and LABEL.fullmatch(cell)}
    if not labels:
        return body
    found = {at: cell for at, (_, row) in enumerate(body) for cell in row[:_LABEL_COLUMNS] if cell in labels}
    if len(found) > min(_MOST_SUMMARIES, len(body) - 1):
        return body
    numbers = _numbers(body)
    is_data = ~np.isin(np.arange(len(body)), list(found))
    proven = {at for at in found if _is_proven(body[at][1], found[at], at, numbers, is_data)}
    # A label that is a class in one row is a class in all.
    uses = Counter(found.values())
    classes = {label for at, label in found.items() if at not in proven and uses[label] > 1}
    last = np.flatnonzero(is_data)[-1]
    foot = {at for at in found if at > last and found[at] not in classes}
    dropped = {at for at in proven if found[at] not in classes and _TOTAL_OR_MEAN.search(found[at])}
    # N may be nitrogen, and a count equals the maximum by chance. A figure with decimals does not.
    telling = dropped | {at for at in proven if (numbers[at] % 1 > 0).any()}
    if foot & telling or any(_stands_apart(body, at, found[at], numbers[is_data]) for at in foot):
        dropped |= foot
    if dropped:
        rows = ", ".join(f"{body[at][0]} ({found[at]!r})" for at in sorted(dropped)[:5])
        more = f" and {len(dropped) - 5} more" if len(dropped) > 5 else ""
        warn(f"Left out row {rows}{more}: a total or another summary of the other rows is not data.")
    for at in sorted(foot - dropped):
        if _TOTAL_OR_MEAN.fullmatch(found[at].rstrip(" :")):
            warn(f"Row {body[at][0]} begins with {found[at]!r} and was kept. Delete it if it is a summary.")
    return [row for at, row in enumerate(body) if at not in dropped]


def _is_proven(row: list[str], label: str, at: int, numbers: Array, is_data: Array) -> bool:
    named = (
        each for words, each in _STATISTICS.items() if re.search(rf"\b({words})\b", label, re.IGNORECASE)
    )
    statistics = [statistic for each in named for statistic in each]
    end = int(np.flatnonzero(is_data[:at]).max(initial=-1)) + 1
    start = int(np.flatnonzero(~is_data[:end]).max(initial=-1)) + 1
    return _sums_up(row, numbers[start:end], statistics) or _sums_up(row, numbers[is_data], statistics)


def _stands_apart(body: Numbered, at: int, label: str, data: Array) -> bool:
    """Say whether a labelled row at the foot cannot be data, whatever its figures."""
    number, row = body[at]
    among_numbers = np.isfinite(data[:, row.index(label)]).mean() > 0.5
    is_total = re.fullmatch(r"(grand )?(totals?|totaux)\W*", label, re.IGNORECASE)
    wide = data.shape[1] > 1
    return bool((among_numbers and wide) or is_total or number > body[at - 1][0] + 1)


def without_bare_totals(body: Numbered) -> Numbered:
    """Leave out last rows that have no label, or follow an empty row, and hold the sums or the means."""
    if len(body) < 4 or not any(map(is_number, body[-1][1])) or any(map(is_word, body[-1][1])):
        return body
    start = _start_of_foot(body)
    if start is None:
        _warn_of_total(body)
        return body
    data, foot = _numbers(body[:start]), [row for _, row in body[start:]]
    every = [statistic for each in _STATISTICS.values() for statistic in each]
    # After an empty row, a count that equals the rounded mean is no surprise.
    lone_count = len(foot) == 1 and first_filled(foot[0]) == first_filled(body[0][1])
    telling: list[Callable[[Array], float]] = [np.sum] if lone_count else [np.sum, np.mean]
    is_summary = any(_sums_up(row, data, telling) for row in foot) and np.nansum(np.abs(data)) > 0
    if not is_summary or not all(_sums_up(row, data, every) for row in foot):
        return body
    rows = ", ".join(str(number) for number, _ in body[start:])
    warn(f"Left out row {rows}, which has no label and holds the total or the mean of the rows above.")
    return body[:start]


def _start_of_foot(body: Numbered) -> int | None:
    """Return where the last few rows part from the others, by an empty row or by their lack of a label."""
    key = first_filled(body[0][1])
    for start in range(max(3, len(body) - _MOST_UNLABELLED), len(body)):
        unlabelled = all(first_filled(row) > key for _, row in body[start:])
        if unlabelled and all(first_filled(row) == key for _, row in body[:start]):
            return start
        unbroken = body[start - 1][0] - body[0][0] == start - 1
        if unbroken and body[start][0] > body[start - 1][0] + 1:
            return start
    return None


def _warn_of_total(body: Numbered) -> None:
    """Warn of a last row that is the sum of the others, and is too large for that to be chance."""
    number, row = body[-1]
    key = first_filled(row)
    recent = [rough_number(cells[key]) for _, cells in body[-21:-1] if key < len(cells)]
    if len(body) < 6 or not rough_number(row[key]) >= max(10, np.nansum(recent) - 0.5):
        return
    data = _numbers(body[:-1])
    if all(
        _sums_up([cell], column[:, None], [np.sum]) for cell, column in zip(row, data.T, strict=False) if cell
    ):
        warn(f"Row {number} equals the sum of the rows above, and was kept. Delete it if it is their total.")
