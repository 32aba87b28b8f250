"""Layouts that place the units in groups: transects, clusters, and blocks within blocks."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from helpers._inputs import Array, Seed, as_floats, positive, whole
from helpers.sampling.survey._field import Field, axis_of, check_field
from helpers.sampling.survey._layout import Layout
from helpers.sampling.survey._parts import cut, draw, size_of
from helpers.sampling.survey._scheme import Scheme
from helpers.sampling.survey._spread_layouts import MOST_STARTS, checked_size
from helpers.sampling.survey._walk import short_tour


def transects(
    field: Field, lines: int, per_line: int, *, along: str = "y", regular: bool = False, seed: Seed = None
) -> Layout:
    """Cross the field with parallel lines, and space units evenly along each from its own random start.

    The standard error comes from the spread between lines. Run them up a gradient, not across it.

    Parameters
    ----------
    field : Field
        Where to sample. Units that fall outside it are not taken.
    lines, per_line : int
        The number of lines, and of units on a line that crosses the whole field.
    along : {"y", "x"}
        The direction of the lines: south to north or west to east. In rows, along them or across them.
    regular : bool
        Space the lines evenly from a random start. Otherwise each is placed at random.
    seed : int or Generator, optional
        The source of randomness.

    Returns
    -------
    Layout
        The points, line after line. Its ``groups`` number the lines.

    References
    ----------
    Navarro (2015), section 2.8.

    Examples
    --------
    >>> transects(Field.rectangle(100, 60), 2, 3, seed=1).groups.tolist()
    [1, 1, 1, 2, 2, 2]
    """
    lines, per_line, axis = whole(lines, "lines"), whole(per_line, "per_line"), axis_of(along)
    checked_size(field, lines * per_line if getattr(field, "plants", None) is None else 1, "lines × per_line")
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(lines), per_line)
    for _ in range(MOST_STARTS):
        across = _line_positions(field, lines, per_line, along, regular, rng)
        steps = (np.arange(per_line) + rng.random((lines, 1))) / per_line
        steps[1::2] = steps[1::2, ::-1].copy()  # Every other line is walked back.
        shares = np.column_stack([np.repeat(across, per_line), steps.ravel()])[:, :: 1 if axis else -1]
        points, inside = field.locate(field.frame.place(shares))
        if inside.any():
            return Layout("transects", field, points[inside], Scheme(groups[inside], stratified=False))
    raise ValueError("No point of the transects falls in the field. Ask for more points.")


def _line_positions(
    field: Field, lines: int, per_line: int, along: str, regular: bool, rng: np.random.Generator
) -> Array:
    """Return where the lines cross the frame, as shares of its side. No row of plants is taken twice."""
    across = (np.arange(lines) + rng.random()) / lines if regular else np.sort(rng.random(lines))
    if field.planting is None:
        return across
    rows, ranks = np.rint(field.frame.sides / field.planting).astype(int)[:: 1 if axis_of(along) else -1]
    if lines > rows or per_line > ranks:
        raise ValueError(f"These rows allow at most {rows} lines of {ranks} plants along {along}.")
    return across if regular else (np.sort(rng.choice(rows, lines, replace=False)) + 0.5) / rows


def _run_count(field: Field, size: int, step: Array) -> float:
    """Return how many runs tile the field: exactly for plants, and from the area otherwise."""
    if field.plants is None:
        return field.area / (size * step.prod())
    planted = field._lattice[:, (field._lattice >= 0).any(axis=0).argmax() :] >= 0
    return int(np.logical_or.reduceat(planted, np.arange(0, planted.shape[1], size), axis=1).sum())


def clusters(field: Field, count: int, size: int, *, spacing: float = 1, seed: Seed = None) -> Layout:
    """Cut the field into runs of ``size`` consecutive units, along any rows, and draw ``count`` runs.

    Parameters
    ----------
    field : Field
        Where to sample. Without rows, runs head north. A run is shorter where the edge cuts it.
    count, size : int
        The number of clusters, and of units in each.
    spacing : float
        The side of a quadrat in metres. It is not used in rows of plants, where the units are plants.
    seed : int or Generator, optional
        The source of randomness.

    Returns
    -------
    Layout
        The points, run after run. Its ``groups`` number the runs.

    References
    ----------
    Cochran (1977), Sampling Techniques, 3rd edition, Wiley.

    Examples
    --------
    >>> orchard = Field.rows(10, 20, row_spacing=4, plant_spacing=2)
    >>> clusters(orchard, 3, 2, seed=1).groups.tolist()
    [1, 1, 2, 2, 3, 3]
    """
    check_field(field)
    count, size, rng = whole(count, "count"), whole(size, "size"), np.random.default_rng(seed)
    checked_size(field, count * size if field.plants is None else count, "count × size")
    step = np.array(field.planting or [positive(spacing, "spacing")] * 2)
    columns, runs = np.ceil(np.round(field.frame.sides / step / (1, size), 9)).astype(int)
    tries = math.ceil(2 * count / field.frame.filled)
    while True:
        column, run = np.divmod(rng.choice(columns * runs, min(tries, columns * runs), replace=False), runs)
        cells = np.stack(np.broadcast_arrays(column[:, None], run[:, None] * size + np.arange(size)), axis=-1)
        points, inside = field.locate(
            field.frame.place((cells.reshape(-1, 2) + 0.5) * step / field.frame.sides)
        )
        points, inside = points.reshape(-1, size, 2), inside.reshape(-1, size)
        if len(chosen := np.flatnonzero(inside.any(axis=1))[:count]) == count:
            break
        if tries >= columns * runs:
            raise ValueError(f"The field holds only {len(chosen)} clusters of that size. Take fewer.")
        tries *= 4
    chosen = chosen[short_tour(points[chosen].mean(axis=1), field)]
    taken = inside[chosen].sum(axis=1)
    population = max(_run_count(field, size, step), count)
    scheme = Scheme(
        np.repeat(np.arange(1, count + 1), taken), False, np.repeat(taken, taken), True, population
    )
    return Layout("clusters", field, points[chosen][inside[chosen]], scheme)


def _descend(
    part: Any, take: Sequence[int], sides: Array, corner: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the points drawn in a part, and how much of the part each stands for."""
    if not len(sides):
        count = min(take[0], len(part)) if isinstance(part, np.ndarray) else take[0]
        return draw(part, count, rng), np.full(count, size_of(part) / count)
    pieces = cut(part, sides[0], corner)
    chosen = rng.choice(len(pieces), min(take[0], len(pieces)), replace=False)
    points, weights = zip(
        *(_descend(pieces[i], take[1:], sides[1:], corner, rng) for i in chosen), strict=True
    )
    return np.vstack(points), np.concatenate(weights) * len(pieces) / len(chosen)


def multistage(field: Field, take: Sequence[int], blocks: Any, *, seed: Seed = None) -> Layout:
    """Draw blocks at random, then any smaller blocks in each, then units in the smallest.

    Parameters
    ----------
    field : Field
        Where to sample. A block that the edge cuts counts for its real size.
    take : sequence of int
        How many to draw at each stage: ``(6, 4)`` is six blocks and four units in each.
    blocks : sequence
        The blocks of each stage but the last, in metres: a side, or a (width, length).
    seed : int or Generator, optional
        The source of randomness.

    Returns
    -------
    Layout
        The points in walking order. Its ``groups`` number the blocks of the first stage.

    References
    ----------
    Cochran (1977), Sampling Techniques, 3rd edition, Wiley.

    Examples
    --------
    >>> len(multistage(Field.rectangle(80, 80), take=(3, 2, 4), blocks=[20, 5], seed=1))
    24
    """
    check_field(field)
    if np.ndim(take) != 1 or not isinstance(blocks, list | tuple) or not len(take) == len(blocks) + 1 > 1:
        raise ValueError("take needs one number more than blocks has sizes, as in take=(6, 4), blocks=[20].")
    take = [whole(count, "Each of take") for count in take]
    checked_size(field, math.prod(take) if field.plants is None else 1, "The product of take")
    sides = np.array([_block_sides(block) for block in blocks])
    return _multistage(field, take, sides, np.random.default_rng(seed))


def _block_sides(block: Any) -> list[float]:
    sides = as_floats(block, "blocks").ravel()
    if sides.size not in (1, 2):
        raise ValueError("Each of blocks is a side, or a (width, length), in metres.")
    return [positive(side, "The side of a block") for side in np.resize(sides, 2)]


@lru_cache(maxsize=4)  # A simulation cuts the same field hundreds of times.
def _first_blocks(field: Field, width: float, length: float) -> tuple[list[Any], Array]:
    if field.plants is None:
        part, corner = field.region, np.array(field.region.bounds[:2])
    else:  # Blocks of plants turn with the rows.
        part, corner = field._rows.to_rows(field.plants), field._rows.to_rows(field.frame.origin)
    return cut(part, np.array([width, length]), corner), corner


def _multistage(field: Field, take: list[int], sides: Array, rng: np.random.Generator) -> Layout:
    first, corner = _first_blocks(field, *sides[0])
    if take[0] > len(first):
        raise ValueError(f"The field holds only {len(first)} such blocks, not {take[0]}. Use smaller ones.")
    chosen = rng.choice(len(first), take[0], replace=False)
    found, weights = zip(*(_descend(first[i], take[1:], sides[1:], corner, rng) for i in chosen), strict=True)
    points, counts = np.vstack(found), [len(weight) for weight in weights]
    if field.plants is not None:
        points, _ = field.locate(field._rows.to_ground(points))
    groups = np.repeat(np.arange(take[0]), counts)
    sizes = np.repeat([weight.sum() for weight in weights], counts)
    if len(take) == 2:
        scheme = Scheme(groups, False, np.round(sizes, 9), field.plants is not None, len(first))
    else:
        scheme = Scheme(groups, False, sizes, within=np.concatenate(weights))
    return Layout("multistage", field, points, scheme, partial(short_tour, points, field))
