"""Running several notebooks side by side, with progress."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from tqdm import tqdm

from helpers._memory import available_bytes
from helpers.cli._controls import execute_with_frames
from helpers.cli._execute import ONE_THREAD, NotebookFailure, code_cells, execute, for_storage, read
from helpers.notebook import count_verdicts

_MOST_AT_ONCE = 4
_BYTES_PER_NOTEBOOK = 2e9


@dataclass
class Outcome:
    """A notebook, as far as it ran, and the message of its failure if it failed."""

    path: Path
    notebook: NotebookNode = field(default_factory=nbformat.v4.new_notebook)
    failure: str = ""
    seconds: float = 0.0
    stored: bytes = b""  # The file, as it was before the run.

    @property
    def name(self) -> str:
        """The notebook's name without its ending, after "audits/" for an audit."""
        return f"audits/{self.path.stem}" if self.path.parent.name == "audits" else self.path.stem

    @property
    def claims(self) -> list[dict[str, str]]:
        """The rows of the ledgers that the notebook showed."""
        outputs = (output for cell in code_cells(self.notebook) for output in cell.outputs)
        return [claim for output in outputs for claim in output.get("metadata", {}).get("claims", [])]

    @property
    def verdicts(self) -> str:
        """How many claims have each verdict, in words."""
        return count_verdicts(claim["verdict"] for claim in self.claims)


def at_once() -> int:
    """Return how many notebooks the cores and the memory that are really left can take."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, int(available_bytes() / _BYTES_PER_NOTEBOOK), _MOST_AT_ONCE))


def run_all(paths: list[Path], *, frames: bool = False) -> list[Outcome]:
    """Run every notebook, even if one fails, and print a line as each ends."""
    outcomes = [opened(path) for path in paths]
    cells = sum(len(code_cells(outcome.notebook)) for outcome in outcomes)
    width, stopping = max(len(outcome.name) for outcome in outcomes), threading.Event()
    print(f"Running {len(paths)} notebook(s).", flush=True)
    pool = ThreadPoolExecutor(at_once())
    with tqdm(total=cells, unit="cell", leave=False, disable=None) as bar:

        def advance() -> None:
            if stopping.is_set():
                raise NotebookFailure("Interrupted.")
            bar.update()

        try:
            jobs = [pool.submit(_run, outcome, advance, frames) for outcome in outcomes]
            for done, job in enumerate(as_completed(jobs), start=1):
                outcome = job.result()
                result = "FAILED" if outcome.failure else outcome.verdicts
                line = f"[{done:2}/{len(paths)}] {outcome.name:{width}} {outcome.seconds:4.0f} s  {result}"
                with bar.external_write_mode():
                    print(line.rstrip(), flush=True)
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
    return outcomes


def opened(path: Path) -> Outcome:
    """Return a notebook as it is stored, or the reason why it cannot be read."""
    try:
        return Outcome(path, read(path), stored=path.read_bytes())
    except NotebookFailure as failure:
        return Outcome(path, failure=str(failure))


def _run(outcome: Outcome, on_cell: Callable[[], None], frames: bool) -> Outcome:
    if outcome.failure:
        return outcome
    began = time.perf_counter()
    try:
        if frames:
            execute_with_frames(outcome.notebook, outcome.path, on_cell)
        else:
            execute(outcome.notebook, outcome.path, on_cell, environment=ONE_THREAD)
    except NotebookFailure as failure:
        outcome.failure = str(failure)
    for_storage(outcome.notebook)
    outcome.seconds = time.perf_counter() - began
    return outcome
