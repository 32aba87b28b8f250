"""Notes under a table, which are not data."""

import re

import numpy as np

from helpers._inputs import warn
from helpers.files._cells import YES_NO, Numbered, first_filled, is_number, is_word, shown
from helpers.files._summaries import LABEL

_MOST_NOTES = 15
_SAMPLE = 50


def without_notes(body: Numbered) -> Numbered:
    """Return the rows without the remarks at the foot. Warn of those that could have been data."""
    end = len(body)
    while end > max(1, len(body) - _MOST_NOTES) and _is_note(body, end - 1):
        end -= 1
    for number, row in body[end:]:
        if any(map(is_number, row)) or " " not in " ".join(filter(None, row)):
            warn(f"Left out row {number}, {shown(row[first_filled(row)])[:40]!r}, as a note under the table.")
    return body[:end]


def _follows_gap(body: Numbered, at: int) -> bool:
    """Say whether an empty row comes shortly before this one, in a table that has few."""
    gaps = [row for row in range(1, at + 1)[-_SAMPLE:] if body[row][0] > body[row - 1][0] + 1]
    return 0 < len(gaps) <= 3 and gaps[-1] >= max(at - _MOST_NOTES, len(body) // 2)


def _is_note(body: Numbered, at: int) -> bool:
    """Say whether a row at the foot is a remark, rather than a unit with a word for its value."""
    row = body[at][1]
    start, filled = first_filled(row), sum(map(bool, row))
    text = row[start]
    if not is_word(text) or text.casefold() in YES_NO or not re.search(r"[^\W\d]{2}", text):
        return False
    sample = [cells for _, cells in body[: min(at, _SAMPLE)]]
    width = max(sum(map(bool, cells)) for cells in sample)
    above = [cells[start] for cells in sample if start < len(cells) and cells[start]]
    among_numbers = sum(map(is_number, above)) > len(above) / 2
    after_gap = _follows_gap(body, at)
    if any(map(is_number, row)):
        remark = not LABEL.fullmatch(text) and (filled < width or text.endswith(":"))
        return remark and among_numbers and after_gap
    usual_words = np.median([len(cell.split()) for cell in above or [""]])
    phrase = len(text.split()) > max(2, usual_words + 1) or (after_gap and " " in text)
    if width == 1:
        return among_numbers and phrase
    has_numbers = any(is_number(cell) for cells in sample for cell in cells)
    return among_numbers or (filled == 1 and has_numbers and phrase)
