"""What a notebook needs around its statistics: set-up, labelled tables, the ledger, widgets and exercises."""

from helpers.notebook._claims import VERDICTS, count_verdicts
from helpers.notebook._display import setup, show_table
from helpers.notebook._exercises import check
from helpers.notebook._explore import Explorer, error_html, explore, make_control, show_live
from helpers.notebook._ledger import Ledger
from helpers.notebook._lesson import run_lesson

__all__ = [
    "VERDICTS",
    "Explorer",
    "Ledger",
    "check",
    "count_verdicts",
    "error_html",
    "explore",
    "make_control",
    "run_lesson",
    "setup",
    "show_live",
    "show_table",
]
