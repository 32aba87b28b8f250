"""The `quadrat` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from helpers._resources import NOTEBOOKS, VERSION

__all__ = ["main"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="quadrat", description="Copy and rerun the Quadrat notebooks, map a field, or plan a survey."
    )
    parser.add_argument("--version", action="version", version=f"quadrat {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    init = commands.add_parser("init", help="copy the notebooks to DIR, keeping any that are there")
    run = commands.add_parser("run", help="rerun the notebooks of DIR, unchanged, and write the report")
    refresh = commands.add_parser(
        "refresh", help="rerun the notebooks of DIR and store their outputs in them"
    )
    for command in (init, run, refresh):
        command.add_argument("folder", metavar="DIR", type=_path)
    for command in (run, refresh):
        command.add_argument("numbers", metavar="NN", nargs="*", default=[], help="only these, such as 01 10")
    init.add_argument("--student", action="store_true", help="leave out the solutions of the exercises")
    run.add_argument(
        "--report", metavar="FOLDER", type=_path, help="where to write it; DIR/report by default"
    )

    mapper = commands.add_parser("map", help="open the mapper's form, or write the map of FILE")
    planner = commands.add_parser("plan", help="open the planner's form")
    for command in (mapper, planner):
        command.add_argument("--no-browser", action="store_true", help="only print the form's address")
    _add_map_options(mapper)
    return parser


def _add_map_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file", metavar="FILE", nargs="?", type=_path, help="a table or a GIS file of samples"
    )
    add = command.add_argument_group("with FILE").add_argument
    add("--out", metavar="DIR", type=_path, help="where to write the map's files")
    add("--overwrite", action="store_true", help="replace those of an earlier map")
    add("--x", help="the column of the easting or longitude, unless its name says so")
    add("--y", help="the column of the northing or latitude, likewise")
    add("--value", metavar="V", help="the column to map, unless there is only one")
    add("--trials", metavar="COLUMN", help="for counts out of so many, the column of the number examined")
    add("--unit", default="", help="the unit of the values, for the pictures")
    add("--threshold", metavar="T", help="also map the chance of exceeding this")
    add("--cell", metavar="METRES", help="the side of the map's cells")
    add("--outline", metavar="FILE", type=_path, help="the field; the samples' hull by default")
    add("--field", metavar="NAME", help="which field, if the outline's file holds several")
    add("--crs", metavar="EPSG", help="the code of the coordinate system")
    add("--degrees", action=argparse.BooleanOptionalAction, help="whether the positions are GPS degrees")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the layer of a GIS file")
    add("--decimal", metavar="MARK", choices=[".", ","], help="the decimal mark: . or ,")
    add("--missing", metavar="CODE", action="append", help="a code for missing values; may be repeated")
    add("--encoding", help="the encoding of a text file, such as cp1252")
    add("--grid", metavar="METRES", help="for a field laid out as cells, their side")


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _for_a_file(options: argparse.Namespace) -> bool:
    """Say whether ``map`` was given an option that its form would ignore."""
    return vars(options) | {"no_browser": False} != vars(_parser().parse_args(["map"]))


def _dispatch(options: argparse.Namespace) -> int:
    # Imported late, so that each command waits only for the libraries that it uses.
    if options.command == "map" and options.file is not None:
        from helpers.cli._map_file import map_file

        return map_file(options)
    if options.command == "map" and _for_a_file(options):
        raise ValueError("Name the file of samples: quadrat map FILE --out DIR")
    if options.command in ("map", "plan"):
        from helpers.cli._serve import serve

        form = "mapper" if options.command == "map" else "planner"
        return serve(NOTEBOOKS / "forms" / f"{form}.ipynb", open_page=not options.no_browser)
    from helpers.cli import _commands

    if options.command == "init":
        return _commands.init(options.folder, student=options.student)
    if options.command == "refresh":
        return _commands.refresh(options.folder, options.numbers)
    return _commands.run(options.folder, options.numbers, options.report or options.folder / "report")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    arguments : sequence of str, optional
        What follows ``quadrat``. The program's own arguments by default.

    Returns
    -------
    int
        The exit status: 0, or 1 after a refusal or a failed notebook, or 130 after Ctrl-C.
    """
    # An old console, or output sent to a file on Windows, lacks characters such as σ.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        return _dispatch(options)
    except ValueError as error:
        print(f"quadrat: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("quadrat: interrupted.", file=sys.stderr)
        return 130
