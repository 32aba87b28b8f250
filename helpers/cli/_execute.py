"""Running a notebook in a fresh kernel, and cleaning it for storage."""

import asyncio
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from helpers.notebook._explore import WIDGET_VIEW

_SECONDS_PER_CELL = 900
_SECONDS_TO_START = 180
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class NotebookFailure(Exception):
    """A cell failed. The message names the notebook and the cell."""


def read(path: Path) -> NotebookNode:
    """Read a notebook, or say that the file is not one."""
    try:
        return nbformat.read(path, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise NotebookFailure(f"{path.name} is not a readable notebook: {error}") from None


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """Return the cells that a run executes."""
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]


def tagged(cell: NotebookNode, tag: str) -> bool:
    """Say whether a cell carries a tag."""
    return tag in cell.metadata.get("tags", [])


def to_text(notebook: NotebookNode) -> str:
    """Return a notebook as the content of its file."""
    return nbformat.writes(notebook) + "\n"


def execute(
    notebook: NotebookNode,
    path: Path,
    on_cell: Callable[[], object] = lambda: None,
    *,
    environment: Mapping[str, str] | None = None,
) -> NotebookNode:
    """Run a notebook in place in memory, from the folder of ``path``. The file is not touched."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    started: list[NotebookNode] = []

    def starting(cell: NotebookNode, **_: object) -> None:
        started.append(cell)
        on_cell()

    # Under a backend of the user's choice, the figures would not reach the notebook.
    variables = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with tempfile.TemporaryDirectory() as sockets:
        client = NotebookClient(
            notebook,
            km=_kernel(sockets),
            timeout=_SECONDS_PER_CELL,
            startup_timeout=_SECONDS_TO_START,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": str(path.parent)}},
            on_cell_execute=starting,
        )
        try:
            client.execute(cleanup_kc=True, env={**variables, **(environment or {})})
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            cause = f"{error.ename}: {error.evalue}" if isinstance(error, CellExecutionError) else str(error)
            where = (
                f"code cell {len(started)} ({started[-1].source.strip().splitlines()[0]})"
                if started
                else "start-up"
            )
            raise NotebookFailure(f"{path.name} failed in {where}\n  {cause}") from None
    return _for_storage(notebook)


def _kernel(sockets: str) -> AsyncKernelManager:
    # No kernel folder is searched, so "python3" is this interpreter whatever else the user has installed.
    specs = KernelSpecManager(kernel_dirs=[])
    if sys.platform == "win32":
        # ZeroMQ needs this loop, and has no local sockets on Windows.
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
        return AsyncKernelManager(kernel_spec_manager=specs)
    return AsyncKernelManager(kernel_spec_manager=specs, transport="ipc", ip=f"{sockets}/kernel")


def _for_storage(notebook: NotebookNode) -> NotebookNode:
    # A stored widget has no kernel behind it, and JupyterLab would show an error in place of its picture.
    notebook.metadata = nbformat.from_dict(
        {
            **{key: value for key, value in notebook.metadata.items() if key != "widgets"},
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python", "pygments_lexer": "ipython3"},
        }
    )
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET_VIEW, None)
    return notebook
