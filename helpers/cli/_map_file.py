"""``quadrat map FILE``: from a file of samples to the map's files, with no browser."""

import argparse
import contextlib
import sys
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path

from helpers._inputs import reword, typed_number, warn
from helpers.files import save_files
from helpers.mapper import make_map, prepare_samples, surface_files

_FLAGS = {
    name: f"--{name}"
    for name in ("value", "sheet", "decimal", "missing", "encoding", "grid", "crs", "field", "overwrite")
} | {"x": "--x and --y", "degrees": "--degrees or --no-degrees"}
_FOR_READING = ("trials", "degrees", "crs", "outline", "field", "sheet", "decimal", "missing", "encoding")


@contextlib.contextmanager
def _naming_flags(file: Path) -> Iterator[None]:
    """Word errors and warnings for the command line, with the file's name, since there may be fifty."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{file.name}: {reword(error, _FLAGS)}") from None
        finally:
            for text in dict.fromkeys(reword(each.message, _FLAGS) for each in caught):
                print(f"quadrat: {file.name}: warning: {text}", file=sys.stderr)


def _number(text: str | None, flag: str) -> float | None:
    return None if text is None else typed_number(text, flag)


def _remark_on_old_chances(written: Collection[str], folder: Path) -> None:
    """A map with no threshold leaves an earlier one's chances, which would pass for its own."""
    stem = next(name for name in written if name.endswith("_map.csv")).removesuffix("_map.csv")
    chances = (f"{stem}_chance.tif", f"{stem}_chance.png")
    if old := [name for name in chances if name not in written and (folder / name).exists()]:
        warn(f"Left from an earlier map: {' and '.join(old)}. Delete them, or give --threshold.")


def map_file(options: argparse.Namespace) -> int:
    """Map a file, write the results into ``options.out``, and print what was found."""
    if options.out is None:
        raise ValueError("Say where the map's files go, with --out DIR.")
    with _naming_flags(options.file):
        reading = {name: getattr(options, name) for name in _FOR_READING}
        reading["grid"] = _number(options.grid, "--grid")
        given = {name: value for name, value in reading.items() if value is not None}
        samples = prepare_samples(options.file, options.x, options.y, options.value, **given)
        threshold, cell = _number(options.threshold, "--threshold"), _number(options.cell, "--cell")
        made = make_map(samples, threshold=threshold, cell=cell)
        files = surface_files(made, unit=options.unit)
        save_files(files, options.out, overwrite=options.overwrite)
        _remark_on_old_chances(files, options.out)
    for name, text in samples.summary().items():
        print(f"{name}: {text}")
    print("", *made.summary(options.unit), "", f"Written to {options.out}: {', '.join(files)}", sep="\n")
    return 0
