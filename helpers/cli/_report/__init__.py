"""The report: notebooks that have run, as a book that Sphinx builds and that opens from disk."""

from helpers.cli._report._book import check_folder, write_report

__all__ = ["check_folder", "write_report"]
