"""From the bytes of a text file or a workbook to rows of trimmed text."""

import codecs
import csv
import datetime
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any

from helpers.files._values import is_number

Rows = list[list[str]]
WORKBOOK = "workbook"

_MAX_CELLS = 10_000_000
_MAX_UNPACKED_BYTES = 250_000_000
_SAVE_AS = 'Save it as "CSV UTF-8" or as .xlsx'
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What other code pages turn into when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[\ufffd‚ƒ„†‡ˆŠ‹Žš›žŸ˜¤¦¨¬¯¸ÐðÝýÞþ]|[À-ÿ]{4}|[^\W\d][£¥³¹¿][^\W\d]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
_END = "\x1a"


def read_rows(content: bytes, encoding: str | None, sheet: str | None) -> tuple[Rows, str]:
    """Return every row of a file, empty ones included, and its separator or `WORKBOOK`."""
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, sheet), WORKBOOK
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"This is an old or password-protected Excel file. {_SAVE_AS}.")
    text = unicodedata.normalize("NFC", _decode(content, encoding)).translate(_INVISIBLE)
    if re.search(r"[\x00-\x08]", text) or text.startswith("%PDF"):
        raise ValueError(f"This file is neither text nor a workbook. {_SAVE_AS}.")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        return _text_rows(text[declared.end() :], declared[1]), declared[1]
    separator = _separator(text)
    return _text_rows(text, separator), separator


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        # Valid UTF-8 accents beside invalid ones mean that two encodings were pasted together.
        if encoding or re.search(rb"\xc3[\xa0-\xbf]", content):
            row = content.count(b"\n", 0, error.start) + 1
            raise ValueError(f"Row {row} is not valid {encoding or 'utf-8'}. {_SAVE_AS}.") from None
    text = content.decode("cp1252", errors="replace")
    if (odd := _NOT_WESTERN.search(text)) and "\x00" not in text:
        row = text.count("\n", 0, odd.start()) + 1
        raise ValueError(
            f"Row {row} has letters in an encoding that is neither Unicode nor Windows-1252. "
            f"{_SAVE_AS}, or name the encoding, such as encoding='mac_roman'."
        )
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _split(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline=None)
    stripped = (line.strip() + "\n" for line in lines) if separator == " " else lines
    for row in csv.reader(stripped, delimiter=separator, skipinitialspace=True):
        yield [cell.strip() for cell in row]


def _text_rows(text: str, separator: str) -> Rows:
    rows: Rows = []
    try:
        rows.extend(_split(f"{text}\n{_END}", separator))
    except csv.Error:
        rows.append([])
    # An open quotation mark swallows the rest of the file, and the end mark with it.
    if rows.pop() != [_END]:
        raise ValueError(f"Row {len(rows) + 1} opens a quotation mark that never closes. Remove or close it.")
    return rows


def _separator(text: str) -> str:
    scores = {separator: _regularity(text[:100_000], separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0:
        return best
    widths = {len(line.split()) for line in text[:100_000].splitlines()[:50] if line.strip()}
    # One column: a tab leaves decimal commas whole.
    return " " if len(widths) == 1 and min(widths) > 2 else "\t"


def _regularity(text: str, separator: str) -> float:
    """Score a separator by how many rows get the same width, and how many cells hold no other separator."""
    rows = [row for row in itertools.islice(_split(text, separator), 200) if any(row)]
    split = [row for row in rows if len(row) > 1]
    if len(split) < len(rows) / 4 or all(is_number(cell) for row in split for cell in row if cell):
        return 0
    count = max(Counter(map(len, split)).values())
    if count < len(rows) / 2 and len(rows[-1]) == 1 and len(rows[0]) == 1:
        return 0
    cells = [cell for row in split for cell in row]
    clean = sum(is_number(cell) or not re.search(r"[\t;|,]", cell) for cell in cells)
    return count / len(rows) + clean / len(cells)


def _workbook_rows(content: bytes, sheet: str | None) -> Rows:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > _MAX_UNPACKED_BYTES:
            raise _Refusal(f"This workbook unpacks to {unpacked / 1e6:.0f} MB. Save the one sheet as CSV.")
        return _chosen_sheet(content, sheet)
    except _Refusal as error:
        raise ValueError(str(error)) from None
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, TypeError, ValueError) as error:
        raise ValueError(f"This file is damaged, or is not an .xlsx workbook. {_SAVE_AS}.") from error


class _Refusal(Exception):
    """Our own objection to a workbook, as opposed to an error of the library that reads it."""


def _chosen_sheet(content: bytes, wanted: str | None) -> Rows:
    import openpyxl  # Slow to import, and most files are text.

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which are not read.
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=stored)
            for stored in (True, False)
        )
        names = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
        matching = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
        if not matching:
            raise _Refusal(f"There is no sheet {wanted!r}. Choose from: {', '.join(names)}.")
        sheets = {name: _sheet_rows(values[name], formulas[name]) for name in matching}
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    if len(filled) > 1:
        first = max(filled, key=lambda name: sum(sum(map(bool, row)) for row in sheets[name]))
        warnings.warn(
            f"Read {first!r}, the fullest of {len(filled)} sheets. Choose another with sheet=.", stacklevel=5
        )
        return sheets[first]
    return sheets[filled[0]] if filled else []


def _sheet_rows(values: Any, formulas: Any) -> Rows:
    # Some programs declare a wrong size, which would cut the table or pad it without end.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows: Rows = []
    cells = 0
    for stored, typed in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        cells += len(stored) + 1
        if cells > _MAX_CELLS:
            raise _Refusal(f"This sheet spans more than {_MAX_CELLS:,} cells. Copy the table to a new one.")
        # A formula that was never calculated has no value, and must not pass for an empty cell.
        rows.append(
            [
                _cell_text(source if cell.value is None and cell.data_type == "n" else cell)
                for cell, source in zip(stored, typed, strict=True)
            ]
        )
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) if any(row) else [] for row in rows]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
