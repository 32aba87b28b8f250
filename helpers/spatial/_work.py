"""Cutting work into chunks, and running them on as many cores as memory allows."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from helpers._inputs import Array
from helpers._memory import available_bytes

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")

# Python's own share of the work, which threads cannot split, leaves little to gain beyond this.
_MOST_THREADS = 4
_BYTES_PER_THREAD = 150e6  # the arrays of one chunk, with room to spare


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
    if threads > 1:
        threads = min(threads, int(available_bytes() / _BYTES_PER_THREAD))
    if threads <= 1:
        yield from map(work, chunks)
        return
    # On an error or an interruption, map cancels the chunks that have not started.
    with _libraries().limit(limits=1), ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, chunks)
