"""`read_table`, the one way in for a user's file."""

import os
from collections.abc import Iterable, Sequence
from typing import IO, Any

import pandas as pd

from helpers._inputs import one_of
from helpers.files._layout import find_column, split_columns
from helpers.files._rows import WORKBOOK, read_rows
from helpers.files._values import Column, as_text, convert, decimal_marks

MAX_BYTES = 50_000_000
Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]


def read_table(
    source: Source,
    *,
    columns: Sequence[str] | None = None,
    text: Sequence[str] | bool = False,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    r"""Read a CSV file or an ``.xlsx`` workbook as a spreadsheet saved it, in French or in English.

    The encoding, the separator, the decimal mark and the header row are recognised. Empty rows and columns
    are left out. ``NA``, ``n/a`` and empty cells are missing. Labels such as ``007`` stay text.

    Parameters
    ----------
    source : path, bytes or file object
        At most 50 MB.
    columns : list of str, optional
        Read only these columns. They are found whatever their letter case, and come back named as here.
    text : list of str or True, optional
        Columns to keep as text, or True for all.
    decimal : {",", "."}, optional
        The decimal mark, for a file in which nothing tells what ``1,234`` means.
    dayfirst : bool, optional
        Whether ``03/04/2020`` is in April, for a column in which no date tells.
    encoding : str, optional
        For text that is neither Unicode nor Windows-1252.
    sheet : str, optional
        The sheet of a workbook. By default the fullest, with a warning if others hold something.

    Returns
    -------
    DataFrame
        Columns of integers, floats, dates or text.

    Raises
    ------
    ValueError
        If a value is ambiguous, or a word strays among numbers. The message gives its row and column.

    Examples
    --------
    >>> read_table(b"Trial 2\n\nPlot;Yield\n007;1 204,5\n012;n/a\n", columns=["plot", "yield"])
      plot   yield
    0  007  1204.5
    1  012     NaN
    """
    one_of(decimal, (None, ",", "."), "decimal")
    rows, separator = read_rows(content_of(source), encoding, sheet)
    found = split_columns(rows)
    labels = set(found) if text is True else {find_column(found, name) for name in _names(text or [])}
    chosen = found if columns is None else {name: found[find_column(found, name)] for name in _names(columns)}
    readings = _readings((found[name] for name in found if name not in labels), separator, decimal)
    return pd.DataFrame(
        {
            name: as_text(column) if column.name in labels else convert(column, readings, dayfirst)
            for name, column in chosen.items()
        }
    )


def _names(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def content_of(source: Source) -> bytes:
    """Return the bytes of a file that is within the size limit."""
    if isinstance(source, str | os.PathLike):
        try:
            with open(os.path.expanduser(source), "rb") as file:
                return content_of(file)
        except OSError as error:
            raise ValueError(
                f"Cannot read {os.fspath(source)!r}: {error.strerror}. Check the path."
            ) from error
    content = source.read(MAX_BYTES + 1) if hasattr(source, "read") else source
    if not isinstance(content, str | bytes | bytearray | memoryview):
        raise ValueError(f"source must be a path, bytes or an open file, not {type(source).__name__}.")
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"The file is over the limit of {MAX_BYTES / 1e6:.0f} MB. Keep only the columns you need."
        )
    return content.encode() if isinstance(content, str) else bytes(content)


def _readings(columns: Iterable[Column], separator: str, decimal: str | None) -> dict[str, str | None]:
    """Decide, from the whole file, the decimal mark to assume for 1.234 and for 1,234."""
    if decimal:
        return {".": "." if separator == WORKBOOK else decimal, ",": decimal}
    proven = decimal_marks(columns)
    if separator == WORKBOOK:
        # A workbook's own numbers always arrive with a point, which says nothing about those typed as text.
        return {".": ".", ",": "," if "," in proven else None}
    doubtful_point = proven == {","} or (separator == ";" and not proven)
    return {".": None if doubtful_point else ".", ",": proven.pop() if len(proven) == 1 else None}
