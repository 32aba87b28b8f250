"""Rows that stand among the data and are not data: totals, means and notes."""

import re
from collections.abc import Callable

import numpy as np

from helpers._inputs import Array, warn
from helpers.files._cells import YES_NO, Numbered, is_number, is_word, rough_number, shown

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
_LABEL = re.compile(
    rf"(({'|'.join(_STATISTICS)})\W*)|({_TOTAL}|{_MEAN})\W.{{1,30}}|.{{1,30}} (total|mean|average)",
    re.IGNORECASE,
)
_MOST_NOTES = 15
_MOST_SUMMARIES = 500


def without_footers(body: Numbered) -> Numbered:
    """Return the rows of data, and warn of those that are left out or doubtful."""
    body = _without_notes(body)
    body = _without_summaries(body)
    return _without_bare_total(_without_notes(body))


def _first_filled(row: list[str]) -> int:
    return next(position for position, cell in enumerate(row) if cell)


def _without_notes(body: Numbered) -> Numbered:
    end = len(body)
    while end > max(1, len(body) - _MOST_NOTES) and _is_note(body, end - 1):
        end -= 1
    for number, row in body[end:]:
        if any(map(is_number, row)) or " " not in " ".join(filter(None, row)):
            warn(
                f"Left out row {number}, {shown(row[_first_filled(row)])[:40]!r}, as a note under the table."
            )
    return body[:end]


def _is_note(body: Numbered, at: int) -> bool:
    """Say whether a row at the foot is a remark, rather than a unit with a word for its value."""
    row = body[at][1]
    start = _first_filled(row)
    text = row[start]
    if not is_word(text) or text.casefold() in YES_NO or not re.search(r"[^\W\d]{2}", text):
        return False
    has_numbers = any(map(is_number, row))
    if has_numbers and _LABEL.fullmatch(text):
        return False
    sample = [cells for _, cells in body[:at][:50]]
    above = [cells[start] for cells in sample if start < len(cells) and cells[start]]
    among_numbers = sum(map(is_number, above)) > len(above) / 2
    recent = range(max(1, at - _MOST_NOTES, len(body) // 2), at + 1)
    gaps = [position for position in range(1, at + 1)[-50:] if body[position][0] > body[position - 1][0] + 1]
    after_gap = any(position in recent for position in gaps) and len(gaps) <= 3
    sentence = (
        len(text.split()) >= 3 and len(text.split()) > np.median([len(c.split()) for c in above or [""]]) + 1
    )
    width = max(sum(map(bool, cells)) for cells in sample)
    if has_numbers:
        return among_numbers and after_gap and (sum(map(bool, row)) < width or text.endswith(":"))
    if width == 1:
        return among_numbers and " " in text and (after_gap or sentence)
    alone = sum(map(bool, row)) == 1 and any(is_number(cell) for cells in sample for cell in cells)
    return among_numbers or (alone and (sentence or (after_gap and " " in text)))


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


def _without_summaries(body: Numbered) -> Numbered:
    """Leave out rows labelled as a total or a mean. A class may be called "moyenne", so check the figures."""
    words = {cell for _, row in body for cell in row[:4] if not cell[-1:].isdigit() or " " in cell}
    labels = set(filter(_LABEL.fullmatch, words))
    found = {at: cell for at, (_, row) in enumerate(body) for cell in row[3::-1] if cell in labels}
    if not found or len(found) > min(_MOST_SUMMARIES, len(body) - 1):
        return body
    numbers = _numbers(body)
    is_data = ~np.isin(np.arange(len(body)), list(found))
    proven = {at for at in found if _is_proven(body[at][1], found[at], at, numbers, is_data)}
    # A label that is a class in one row is a class in all.
    classes = {found[at] for at in found if at not in proven and list(found.values()).count(found[at]) > 1}
    proven = {at for at in proven if found[at] not in classes}
    last = int(np.flatnonzero(is_data)[-1])
    foot = {at for at in found if at > last and found[at] not in classes}
    if foot & proven or any(_stands_apart(body, at, found[at], numbers[is_data]) for at in foot):
        proven |= foot
    # Short labels, such as N or SD, prove too little by their figures to be trusted among the data.
    proven = {at for at in proven if at in foot or re.search(f"{_TOTAL}|{_MEAN}", found[at], re.IGNORECASE)}
    if proven:
        rows = ", ".join(f"{body[at][0]} ({found[at]!r})" for at in sorted(proven)[:5])
        more = f" and {len(proven) - 5} more" if len(proven) > 5 else ""
        warn(f"Left out row {rows}{more}: a total or another summary of the other rows is not data.")
    for at in sorted(foot - proven):
        if re.fullmatch(rf"({_TOTAL}|{_MEAN})\W*", found[at], re.IGNORECASE):
            warn(f"Row {body[at][0]} begins with {found[at]!r} and was kept. Delete it if it is a summary.")
    return [row for at, row in enumerate(body) if at not in proven]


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


def _without_bare_total(body: Numbered) -> Numbered:
    """Leave out a last row that has no label and holds the sums or the means of the others."""
    if len(body) < 4 or not any(map(is_number, body[-1][1])) or any(map(is_word, body[-1][1])):
        return body
    (before, _), (number, row) = body[-2:]
    labels = [at for at in range(len(row)) if not row[at] and all(any(r[at : at + 1]) for _, r in body[:-3])]
    unlabelled = bool(labels) and labels[0] < _first_filled(row)
    after_gap = number > before + 1 and before - body[0][0] == len(body) - 2
    largest = max(rough_number(cell) for cell in row if is_number(cell))
    if not largest > 0 or not (unlabelled or after_gap or _may_be_total(body)):
        return body
    data = _numbers(body[:-1])
    if unlabelled or after_gap:
        if _sums_up(row, data, [np.sum, np.mean] if unlabelled else [np.sum]):
            warn(
                f"Left out row {number}: it has no label, and holds the total or the mean of the rows above."
            )
            return _without_bare_total(body[:-1])
    elif all(_sums_up([""] * at + [cell], data, [np.sum]) for at, cell in enumerate(row) if is_number(cell)):
        warn(f"Row {number} equals the sum of the rows above, and was kept. Delete it if it is their total.")
    return body


def _may_be_total(body: Numbered) -> bool:
    """Say whether the last row is large enough to be a sum by more than chance."""
    first = _first_filled(body[-1][1])
    last = rough_number(body[-1][1][first])
    above = [rough_number(row[first]) for _, row in body[:-1][-20:] if first < len(row)]
    return len(body) > 5 and last >= 10 and last >= np.nansum(above) - 0.5
