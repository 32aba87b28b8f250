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

from helpers.cli._execute import ONE_THREAD, NotebookFailure, code_cells, execute, read
from helpers.notebook import count_verdicts

# A notebook may need 2 GB, and a laptop may have 8.
_MOST_AT_ONCE = 3


@dataclass
class Outcome:
    """A notebook, as far as it ran, and the message of its failure if it failed."""

    path: Path
    notebook: NotebookNode = field(default_factory=nbformat.v4.new_notebook)
    failure: str = ""
    seconds: float = 0.0

    @property
    def claims(self) -> list[dict[str, str]]:
        """The rows of the ledgers that the notebook showed."""
        outputs = (output for cell in code_cells(self.notebook) for output in cell.outputs)
        return [claim for output in outputs for claim in output.get("metadata", {}).get("claims", [])]

    @property
    def verdicts(self) -> str:
        """How many claims have each verdict, in words."""
        return count_verdicts(claim["verdict"] for claim in self.claims)


def run_all(paths: list[Path]) -> list[Outcome]:
    """Run every notebook, even if one fails, and print a line as each ends."""
    outcomes = [_opened(path) for path in paths]
    cells = sum(len(code_cells(outcome.notebook)) for outcome in outcomes)
    width, stopping = max(len(path.stem) for path in paths), threading.Event()
    print(f"Running {len(paths)} notebook(s).", flush=True)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE))
    with tqdm(total=cells, unit="cell", leave=False, disable=None) as bar:

        def advance() -> None:
            if stopping.is_set():
                raise NotebookFailure("Interrupted.")
            bar.update()

        try:
            jobs = [pool.submit(_run, outcome, advance) for outcome in outcomes]
            for done, job in enumerate(as_completed(jobs), start=1):
                outcome = job.result()
                result = "FAILED" if outcome.failure else outcome.verdicts or "no ledger"
                line = (
                    f"[{done:2}/{len(paths)}] {outcome.path.stem:{width}} {outcome.seconds:4.0f} s  {result}"
                )
                with bar.external_write_mode():
                    print(line, flush=True)
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
    return outcomes


def _opened(path: Path) -> Outcome:
    try:
        return Outcome(path, read(path))
    except NotebookFailure as failure:
        return Outcome(path, failure=str(failure))


def _run(outcome: Outcome, on_cell: Callable[[], None]) -> Outcome:
    began = time.perf_counter()
    try:
        if not outcome.failure:
            execute(outcome.notebook, outcome.path, on_cell, environment=ONE_THREAD)
    except NotebookFailure as failure:
        outcome.failure = str(failure)
    outcome.seconds = time.perf_counter() - began
    return outcome
