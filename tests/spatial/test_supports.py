import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.special import erf

from helpers.spatial import (
    Exponential,
    Gaussian,
    Linear,
    Nugget,
    Spherical,
    grid_points,
    krige,
    variance_of_mean,
)

GRID = grid_points(np.arange(5, 100, 10), np.arange(5, 100, 10))
VALUES = np.sin(np.arange(100))


@pytest.mark.parametrize("target", [{"block": (40, 40)}, {"targets": shapely.box(20, 20, 60, 60)}])
def test_data_on_the_nodes_leave_an_error(target):
    result = krige(GRID, VALUES, **{"targets": [(40, 40)], "model": Spherical(1, 30)} | target)
    assert_allclose(result.sd, 0.079, atol=2e-4)  # gstat, with 61 × 61 cells


def test_explicit_cells_keep_their_meaning():
    assert krige(GRID, VALUES, [(40, 40)], Spherical(1, 30), block=40, discretize=4).sd < 1e-7


@pytest.mark.parametrize(
    "model",
    [
        Spherical(1, 10),
        Nugget(0.1) + Exponential(1, 60, azimuth=30, ratio=0.3),
        Nugget(0.01) + Gaussian(1, 40),
        Linear(1, azimuth=100, ratio=0.5),
        Exponential(1, 2000),
    ],
)
@pytest.mark.parametrize("block", [(100, 80), (3, 2)])
def test_the_default_is_the_limit_of_fine_cells(model, block):
    default, fine = (
        krige(GRID, VALUES, [(45, 45), (52, 48)], model, block=block, discretize=cells)
        for cells in (None, 57)
    )
    assert_allclose(default.estimate, fine.estimate, atol=1e-3)
    assert_allclose(default.sd, fine.sd, rtol=0.01)


@pytest.mark.parametrize(
    "model", [Spherical(1, 8), Linear(1), Linear(1, range=7), Exponential(1, 20, 30, 0.5)]
)
@pytest.mark.parametrize("neighbors", [None, 8])
def test_a_segment_is_the_limit_of_fine_cells(model, neighbors):
    line = 5.0 * np.arange(20), VALUES[:20], [42.5, 200], model, neighbors
    default, fine = krige(*line, block=20), krige(*line, block=20, discretize=1000)
    assert_allclose([default.estimate, default.sd], [fine.estimate, fine.sd], rtol=1e-3)


def test_a_field_with_as_many_data_as_a_fine_grid_of_cells():
    plots = grid_points(np.arange(40) + 0.5, np.arange(40) + 0.5)
    whole = krige(plots, plots[:, 0], shapely.box(0, 0, 40, 40), Spherical(1, 12))
    cells = krige(plots, plots[:, 0], [(20, 20)], Spherical(1, 12), block=40, discretize=120)
    # A grid's error variance falls as the cube of its spacing, so cells a third as wide miss 1 / 27 of it.
    assert_allclose(whole.variance * (1 - 1 / 27), cells.variance, rtol=0.01)


@pytest.mark.parametrize("side", [1e-3, 30, 1e4])
def test_the_variance_over_a_square_has_its_closed_form(side):
    u = side * np.sqrt(3) / 20
    along_one_side = np.sqrt(np.pi) * erf(u) / u + np.expm1(-u * u) / u**2
    square = shapely.box(1000, 1000, 1000 + side, 1000 + side)
    assert_allclose(variance_of_mean(Gaussian(1, 20), square), along_one_side**2, rtol=5e-3)


def test_holes_parts_and_the_sense_of_the_rings():
    field = shapely.box(0, 0, 60, 50).difference(shapely.Point(30, 20).buffer(9)) | shapely.box(
        70, 70, 95, 80
    )
    model = Nugget(0.1) + Spherical(1, 40, azimuth=60, ratio=0.6)
    fine = krige(GRID, VALUES, field, model, cells=4000)
    for outline in (field, field.reverse(), field.segmentize(0.05)):
        result = krige(GRID, VALUES, outline, model)
        assert_allclose([result.estimate, result.sd], [fine.estimate, fine.sd], atol=2e-4)


@pytest.mark.parametrize(
    "target", [{"targets": [(50, 50)], "block": 100}, {"targets": shapely.box(0, 0, 100, 100)}]
)
def test_a_census_of_plots_has_no_error(target):
    census = krige(GRID, VALUES, model=Nugget(1) + Spherical(1, 30), support=100, **target)
    assert_allclose([census.estimate[0], census.variance[0]], [VALUES.mean(), 0], atol=1e-10)
