"""Exact outcomes of a plan, by following the distribution of the running total from unit to unit."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import fft

from helpers._inputs import Array
from helpers.sampling._distributions import Distribution

Lines = Callable[[Array], tuple[Array, Array]]

_NEGLIGIBLE = 1e-12
_MOST_CELLS = 2e7


def _check_size(rows: int, width: float) -> None:
    if max(rows, 10) * width > _MOST_CELLS:
        raise ValueError("The totals are too large for an exact evaluation. Use simulate, or fewer means.")


def unit_probabilities(fields: Sequence[Distribution], most: float) -> Array:
    """Return P(count = 0, 1, 2...) in each field, as far as ``most`` or until nothing is left."""
    width = 64
    while True:
        _check_size(len(fields), width)
        table = np.exp([field.logpmf(np.arange(float(width))) for field in fields])
        if width > most or table.sum(axis=1).min() > 1 - 1e-11:
            return table[:, : max(_reach(table, 1e-18), 1)]
        width *= 4


def _reach(table: Array, least: float) -> int:
    """Return the number of columns up to the last that matters."""
    used = np.flatnonzero(table.max(axis=0) > least)
    return int(used[-1]) + 1 if used.size else 0


def add_unit(totals: Array, unit: Array, most: float) -> Array:
    """Convolve each row of ``totals`` with that of ``unit``, and keep the first ``most`` columns."""
    width = int(max(1, min(most, totals.shape[1] + unit.shape[1] - 1)))
    totals, unit = totals[:, :width], unit[:, :width]
    _check_size(len(totals), width)
    if unit.shape[1] <= 4:
        result = np.zeros((len(totals), width))
        for count in range(unit.shape[1]):
            result[:, count : count + totals.shape[1]] += unit[:, count, None] * totals[:, : width - count]
        return result
    size = fft.next_fast_len(totals.shape[1] + unit.shape[1] - 1, real=True)
    return fft.irfft(fft.rfft(totals, size) * fft.rfft(unit, size), size)[:, :width]


def _steps(lines: Lines, min_n: int, max_n: int | None) -> Iterator[tuple[int, float, float, float]]:
    """Yield each size with its two boundaries and a ceiling, from which all totals share one fate."""
    block = max_n or max(256, min_n)
    for start in itertools.count(1, block):
        n = np.arange(start, start + block)
        lower, upper = lines(n)
        ceiling, ceilings = np.max(lower, initial=0, where=np.isfinite(lower)) + 1, []
        for value in upper[::-1]:
            ceiling = value if value < np.inf else ceiling
            ceilings.append(ceiling)
        yield from zip(n.tolist(), lower.tolist(), upper.tolist(), ceilings[::-1], strict=True)


def outcomes(
    fields: Sequence[Distribution], lines: Lines, min_n: int, max_n: int | None
) -> tuple[Array, Array, Array]:
    """Return, by field, P(stop on the lower line), the mean size, and P(no line is reached by ``max_n``).

    ``alive`` holds the chance of going on with each total from ``base`` up, and ``above`` that of going on
    with a total beyond the ceiling.
    """
    low, mean_n, unfinished = np.zeros((3, len(fields)))
    rows, alive, above, base = np.arange(len(fields)), np.ones((len(fields), 1)), np.zeros(len(fields)), 0
    unit, known = alive, 0.0
    for n, lower, upper, ceiling in _steps(lines, min_n, max_n):
        going = alive.sum(axis=1) + above
        if not (busy := going > _NEGLIGIBLE).all():
            rows, alive, unit, going = rows[busy], alive[busy], unit[busy], going[busy]
        if rows.size == 0 or n - 1 == max_n:
            unfinished[rows] = going
            break
        mean_n[rows] += going
        if lower == np.inf:
            low[rows] += going
            break
        if ceiling - base > known:
            known = 2 * (ceiling - base)
            unit = unit_probabilities([fields[row] for row in rows.tolist()], known)
        alive = add_unit(alive, unit, ceiling - base) * (ceiling > base)
        above = (going - alive.sum(axis=1)) * (upper == np.inf)
        stopped = int(max(lower + 1 - base, 0))
        low[rows] += alive[:, :stopped].sum(axis=1)
        alive, base = alive[:, stopped : _reach(alive, 1e-16)], base + stopped
        if alive.size == 0:
            alive = np.zeros((rows.size, 1))
    return np.clip(low, 0, 1), mean_n, np.clip(unfinished, 0, 1)
