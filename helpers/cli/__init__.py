"""The `quadrat` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from helpers._resources import VERSION

__all__ = ["main"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="quadrat", description="Copy and rerun the Quadrat notebooks.")
    parser.add_argument("--version", action="version", version=f"quadrat {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    init = commands.add_parser("init", help="copy the notebooks to DIR, keeping any that are there")
    run = commands.add_parser("run", help="rerun the notebooks of DIR, unchanged, and write the report")
    refresh = commands.add_parser(
        "refresh", help="rerun the notebooks of DIR and store their outputs in them"
    )
    for command in (init, run, refresh):
        command.add_argument("folder", metavar="DIR", type=Path)
    for command in (run, refresh):
        command.add_argument("numbers", metavar="NN", nargs="*", default=[], help="only these, such as 01 10")
    init.add_argument("--student", action="store_true", help="leave out the solutions of the exercises")
    run.add_argument("--report", metavar="FOLDER", type=Path, help="where to write it; DIR/report by default")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    options = _parser().parse_args(arguments)
    # Imported late, so that --help does not wait for Jupyter and matplotlib.
    from helpers.cli import _commands

    folder = options.folder.expanduser()
    try:
        if options.command == "init":
            return _commands.init(folder, student=options.student)
        if options.command == "refresh":
            return _commands.refresh(folder, options.numbers)
        return _commands.run(folder, options.numbers, options.report or folder / "report")
    except ValueError as error:
        print(f"quadrat: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("quadrat: interrupted.", file=sys.stderr)
        return 130
