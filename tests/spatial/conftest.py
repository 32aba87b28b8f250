import numpy as np
import pytest


@pytest.fixture
def scatter():
    """Forty random points on a square of side 100, their values, and six targets."""
    rng = np.random.default_rng(0)
    return rng.uniform(0, 100, (40, 2)), rng.normal(5, 1, 40), rng.uniform(0, 100, (6, 2))
