"""What a notebook needs around its statistics: set-up, labelled tables, the ledger, widgets and exercises."""

from helpers.notebook._display import setup, show_table
from helpers.notebook._exercises import check
from helpers.notebook._explore import explore
from helpers.notebook._ledger import Ledger

__all__ = [
    "Ledger",
    "check",
    "explore",
    "setup",
    "show_table",
]
