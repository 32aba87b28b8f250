"""Writing files without losing one, and CSV in which text stays text."""

import csv
import os
import re
import shutil
import uuid
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that begins like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"['\s]*[=+\-@]")


def guard(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(cell: str) -> str:
    """Undo `guard`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return a table, without its index, as a CSV file that is safe to open in a spreadsheet.

    `read_table` gives back text such as ``=A1`` unchanged. A byte-order mark tells Excel that it is UTF-8.
    """
    safe = table.rename(columns=guard)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, table.iloc[:, position].map(guard))
    return safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).encode("utf-8-sig")


def write_file(path: str | os.PathLike[str], content: bytes | str, *, overwrite: bool = False) -> Path:
    """Write a file whole or not at all, making its folder if needed, and return its path.

    Raises
    ------
    ValueError
        If the file exists and ``overwrite`` is false, or cannot be written. An existing file stays whole.
    """
    path = Path(path).expanduser()
    data = content.encode("utf-8") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    if target.exists() and not overwrite:
        raise ValueError(f"{path} already exists. Choose another name, or pass overwrite=True.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _replace(target, data)
    except OSError as error:
        raise ValueError(
            f"Cannot write {path}: {error.strerror}. Close it, or choose another place."
        ) from error
    return path


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
