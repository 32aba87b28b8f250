"""What a notebook needs around its statistics: set-up, labelled tables, the ledger, widgets and exercises."""

from helpers.notebook._claims import VERDICTS, count_verdicts
from helpers.notebook._display import setup, show_table
from helpers.notebook._exercises import check
from helpers.notebook._explore import Explorer, explore
from helpers.notebook._ledger import Ledger
from helpers.notebook._lesson import run_lesson

__all__ = [
    "VERDICTS",
    "Explorer",
    "Ledger",
    "check",
    "count_verdicts",
    "explore",
    "run_lesson",
    "setup",
    "show_table",
]
