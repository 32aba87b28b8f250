"""Small numerical tools that laws, intervals and plans share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from helpers._inputs import Array, proportion

# Rounding error that must not cost a whole unit: 2.6 / (16 * 0.05**2) may come out as 65.00000000000003.
ROUNDING = 1e-11


def snap(values: Any) -> Array:
    """Turn numbers that are whole but for rounding error into whole numbers."""
    nearest = np.rint(values)
    return np.where(np.isclose(values, nearest, rtol=ROUNDING, atol=0), nearest, values)


def tail(confidence: float) -> float:
    """Return the probability left on each side of a two-sided interval."""
    return (1 - proportion(confidence, "confidence")) / 2


def normal_quantile(confidence: float) -> float:
    """Return the z of a two-sided interval: 1.96 for 0.95."""
    return float(-special.ndtri(tail(confidence)))


def bisect(holds: Callable[[Array], Array], inside: Any, outside: Any) -> Array:
    """Find, element by element, where a condition that holds at ``inside`` stops holding."""
    for _ in range(60):
        middle = (inside + outside) / 2
        ok = holds(middle)
        inside, outside = np.where(ok, middle, inside), np.where(ok, outside, middle)
    return inside
