"""The points of a regular grid."""

import numpy as np
from numpy.typing import ArrayLike

from helpers._inputs import Array, as_floats, restore_decimals
from helpers._memory import require_memory


def grid_points(x: ArrayLike, y: ArrayLike) -> Array:
    """Return every pair of an x and a y, as coordinates.

    Parameters
    ----------
    x, y : array_like
        The positions of the grid's columns and rows.

    Returns
    -------
    ndarray of shape (len(y) * len(x), 2)
        x varies fastest, so values at these points reshape to ``(len(y), len(x))``.

    Examples
    --------
    >>> grid_points([0, 1], [5, 6]).tolist()
    [[0.0, 5.0], [1.0, 5.0], [0.0, 6.0], [1.0, 6.0]]
    """
    columns = restore_decimals(x, as_floats(x, "x"), "x").ravel()
    rows = restore_decimals(y, as_floats(y, "y"), "y").ravel()
    require_memory(4.0 * columns.size * rows.size, "This grid", "Use a wider spacing.")
    return np.column_stack([np.tile(columns, rows.size), np.repeat(rows, columns.size)])
