"""One random point in each of ``n`` compact cells of equal size.

The field is taken as a set of tiles: its plants, or small squares of ground. The tiles are put in a line in
which neighbours stay together, and the line is cut into ``n`` equal lengths, which are the cells.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import shapely

from helpers._inputs import Array, Seed
from helpers.sampling.survey._field import Field
from helpers.sampling.survey._layout import Layout
from helpers.sampling.survey._parts import draw
from helpers.sampling.survey._scheme import Scheme
from helpers.sampling.survey._spread_layouts import checked_size
from helpers.sampling.survey._walk import short_tour

_TILES_IN_CELL, _FEWEST_TILES, _MOST_TILES = 25, 2_500, 1_000_000


def compact_cells(field: Field, n: int, *, seed: Seed = None) -> Layout:
    """Cut the field into ``n`` compact cells of equal size, and draw one location at random in each.

    This is geographical stratification with one unit per stratum. It spreads the sample almost as evenly as
    a grid, but cannot fall in step with rows or stripes. Every location is equally likely, so the plain mean
    is unbiased. One unit cannot show the variance within its cell, so `Layout.estimate` uses the standard
    error of `simple_mean`. That is right on average in a field without pattern, and too large in one with
    patches or a trend. If no value is negative, the limits are those of a gamma law with the same cv: they
    reach further up than down, because a small sample of clumped counts is more often too low than too high.

    Parameters
    ----------
    field : Field
        Where to sample. Cells hold equal areas, or equal numbers of plants. If the plants do not divide
        evenly, two cells share one, which is never drawn twice.
    n : int
        The number of cells, and of units.
    seed : int or Generator, optional
        The source of randomness. It moves the points, not the cells.

    Returns
    -------
    Layout
        Exactly ``n`` points, in walking order.

    References
    ----------
    Navarro (2015) advises one random tree in each block of 16, for codling moth in orchards.

    Brus, Spätjens and de Gruijter (1999), Geoderma 89, 129-148, for compact geographical strata.

    Chauvet (2012), Bernoulli 18, 1320-1340, for Deville's way to share a plant between two cells.

    Examples
    --------
    >>> orchard = Field.rows(16, 16, row_spacing=1, plant_spacing=1)
    >>> len(np.unique(compact_cells(orchard, 16, seed=1).points // 4, axis=0))
    16
    """
    n, rng = checked_size(field, n), np.random.default_rng(seed)
    points = _ground_points(field, n, rng) if field.plants is None else _plants(field, n, rng)
    scheme = replace(Scheme.simple(n, None if field.plants is None else len(field.plants)), skewed=True)
    return Layout("compact cells", field, points, scheme, partial(short_tour, points, field))


def _line_up(positions: Array, sizes: Array, n: int) -> Array:
    """Order the tiles so that each ``n``-th of their total size is compact, by cutting the field in two."""
    order, cell_size = np.arange(len(positions)), sizes.sum() / n
    # A part is its first tile, its last, the size that comes before it, its first cell and its last.
    parts = [(0, len(order), 0.0, 0, n)]
    while parts:
        start, stop, before, first_cell, last_cell = parts.pop()
        cells, tiles = last_cell - first_cell, order[start:stop]
        inside = positions[tiles]
        if len(tiles) < 2:
            continue
        # The line goes on from where it has got to, so that cells which share a tile are neighbours.
        end_of_line = positions[order[start - 1]] if start else inside.min(axis=0)
        if cells < 2:
            tiles[:] = tiles[np.argsort(np.abs(inside - end_of_line).sum(axis=1), kind="stable")]
            continue
        inside = inside * np.where(end_of_line > inside.mean(axis=0), -1, 1)
        spread = inside.std(axis=0) + 1e-9
        axis = int(spread[1] > spread[0] * (1 + 1e-6))
        # A cut may fall within a line of tiles, which the small second term then takes from one end.
        tiles[:] = tiles[np.argsort(inside[:, axis] + 1e-7 * inside[:, 1 - axis])]
        # Cut between whole columns of square cells: nine cells part as three and six, not four and five.
        columns = np.clip(round(math.sqrt(cells * spread[axis] / spread[1 - axis])), 2, cells)
        middle_cell = first_cell + round(cells * (columns // 2) / columns)
        reached = before + np.concatenate([[0], np.cumsum(sizes[tiles])])
        cut = int(np.abs(reached - middle_cell * cell_size).argmin())
        parts.append((start + cut, stop, reached[cut], middle_cell, last_cell))
        parts.append((start, start + cut, before, first_cell, middle_cell))
    return order


@lru_cache(maxsize=2)  # A simulation cuts the same field many times.
def _plants_in_line(field: Field, n: int) -> Array:
    assert field.plants is not None
    # Rounding makes the plants of one row exactly level, even in map coordinates.
    positions = np.round(field.frame.shares(field.plants) * field.frame.sides, 3)
    return field.plants[_line_up(positions, np.ones(len(positions)), n)]


def _plants(field: Field, n: int, rng: np.random.Generator) -> Array:
    """Draw one plant in each cell. Lengths are in ``n``-ths of a plant, so that all are whole numbers."""
    plants = _plants_in_line(field, n)
    cell_length, taken = len(plants), [-1]
    for cell, (first_chance, place) in enumerate(rng.random((n, 2)).tolist()):
        first_plant, in_previous_cell = divmod(cell * cell_length, n)
        in_this_cell = n - in_previous_cell
        # Since the previous cell may have taken the shared plant, it is likelier here when it is still free.
        chance = in_this_cell / (cell_length - in_previous_cell)
        if taken[-1] != first_plant and first_chance < chance:
            taken.append(first_plant)
        else:
            taken.append(first_plant + 1 + int(place * (cell_length - in_this_cell)) // n)
    return plants[taken[1:]]


@lru_cache(maxsize=2)
def _ground_in_line(field: Field, n: int) -> tuple[Array, Array, Array, Array]:
    """Return the tiles' corners and size in shares of the frame, their running area, and any cut shapes."""
    frame = field.frame
    wanted = min(max(_TILES_IN_CELL * n, _FEWEST_TILES) / frame.filled, _MOST_TILES)
    counts = np.ceil(frame.sides / math.sqrt(frame.sides.prod() / wanted) - 1e-6).astype(int)
    size = 1 / counts
    corners = np.indices(counts.tolist()).reshape(2, -1).T * size
    centres = frame.place(corners + size / 2)
    areas = np.full(len(corners), (size * frame.sides).prod())
    shapes = np.full(len(corners), None)
    if frame.filled < 1:
        areas *= shapely.contains_xy(field.region, *centres.T)
        edge = field.region.boundary.buffer(0.51 * np.linalg.norm(size * frame.sides))
        on_edge = shapely.contains_xy(edge, *centres.T)
        squares = corners[on_edge, None] + size * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        shapes[on_edge] = shapely.intersection(shapely.polygons(frame.place(squares)), field.region)
        areas[on_edge] = shapely.area(shapes[on_edge])
    kept = np.flatnonzero(areas > 1e-6 * areas.max())
    order = kept[_line_up(corners[kept] * frame.sides, areas[kept], n)]
    return corners[order], size, np.cumsum(areas[order]), shapes[order]


def _ground_points(field: Field, n: int, rng: np.random.Generator) -> Array:
    """Draw a tile in each cell, in proportion to its area, and then a point in that tile."""
    corners, size, running_area, shapes = _ground_in_line(field, n)
    tiles = np.searchsorted(running_area, (np.arange(n) + rng.random(n)) / n * running_area[-1])
    points = field.frame.place(corners[tiles] + size * rng.random((n, 2)))
    for row in np.flatnonzero(~field.locate(points)[1]):
        points[row] = draw(shapes[tiles[row]] or field.region, 1, rng)[0]
    return points
