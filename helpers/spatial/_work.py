"""Cutting work into chunks, running them on all cores, and refusing what cannot fit in memory."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import numpy as np
import psutil
from threadpoolctl import ThreadpoolController

from helpers._inputs import Array

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")

# Python's own share of the work, which threads cannot split, leaves little to gain beyond this.
_MOST_THREADS = 4
_ALWAYS_FITS = 50e6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def tiles(points: Array, size: int) -> list[Array]:
    """Split ``(2, n)`` points into compact groups of at most ``size``: the leaves of a k-d tree."""

    def split(index: Array, leaves: int) -> list[Array]:
        if leaves == 1:
            return [index]
        inside = points.take(index, axis=1)
        half = leaves // 2
        cut = len(index) * half // leaves
        order = index[np.argpartition(inside[np.ptp(inside, axis=1).argmax()], cut)]
        return split(order[:cut], half) + split(order[cut:], leaves - half)

    return split(np.arange(points.shape[1]), -(-points.shape[1] // size))


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores, int(asked) if asked.isdigit() else _MOST_THREADS))


def in_parallel(work: Callable[[Chunk], Answer], chunks: Sequence[Chunk]) -> Iterator[Answer]:
    """Yield the answers in the order of the chunks, so that sums do not depend on the number of threads."""
    threads = min(_thread_count(), len(chunks))
    if threads <= 1:
        yield from map(work, chunks)
        return
    # On an error or an interruption, map cancels the chunks that have not started.
    with _libraries().limit(limits=1), ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, chunks)


def _available_bytes() -> float:
    available = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            available = min(available, int(Path(path).read_text()))
    return available


def require_memory(numbers: float, what: str, remedy: str) -> None:
    """Refuse at once a job whose arrays of floats cannot fit."""
    needed = 8.0 * numbers
    if needed > _ALWAYS_FITS and needed > (available := _available_bytes()):
        raise ValueError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB are free. "
            f"{remedy}"
        )
