"""Running a notebook, then moving its controls: tests look for errors, and benchmarks at the times."""

from pathlib import Path

import nbformat
import pandas as pd
from nbformat import NotebookNode

from helpers.cli._execute import ONE_THREAD, execute

# Explorers are found among all objects, since a notebook may give two of them the same name.
_SWEEP = """# Moving every control to its ends
import gc, IPython.display, helpers.notebook._explore
explorers = [each for each in gc.get_objects() if type(each) is helpers.notebook._explore.Explorer]
IPython.display.JSON([redraw for each in explorers for redraw in each._sweep()])
"""


def move_controls(notebook: NotebookNode, path: Path) -> pd.DataFrame:
    """Run a notebook as `execute` does, then move each control of each `explore` to its ends.

    Returns
    -------
    DataFrame
        One row per redraw: the ``figure`` (its drawing function), the ``control`` and its ``value``, the
        ``seconds`` taken, whether the picture ``changed``, and the ``error`` shown, or "".
    """
    notebook.cells.append(nbformat.v4.new_code_cell(_SWEEP))
    try:
        execute(notebook, path, environment=ONE_THREAD)
    finally:
        sweep = notebook.cells.pop()
    redraws = sweep.outputs[-1].data["application/json"]
    return pd.DataFrame(redraws, columns=["figure", "control", "value", "seconds", "changed", "error"])
