import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from helpers.spatial import (
    Exponential,
    Gaussian,
    Linear,
    Nugget,
    Spherical,
    grid_points,
    krige,
    simulate,
    simulate_counts,
    simulate_grid,
    variogram,
)

MODEL = Nugget(0.2) + Spherical(0.8, 40)
PAIR = Nugget([[0.3, 0.1], [0.1, 0.2]]) + Spherical([[1, -0.7], [-0.7, 1]], 60)


def test_points_have_the_models_covariance(scatter):
    xy = scatter[0][:8]
    fields = simulate(PAIR, xy, mean=[3, -1], size=20_000, seed=0)
    assert_allclose(fields.mean(axis=(0, 1)), [3, -1], atol=0.03)
    expected = PAIR.covariance(cdist(xy, xy)).transpose(0, 2, 1, 3).reshape(16, 16)
    assert_allclose(np.cov(fields.reshape(20_000, -1).T), expected, atol=0.05)


@pytest.mark.parametrize("shape", [Spherical, Exponential, Gaussian])
def test_a_large_grid_has_the_models_variogram_in_each_direction(shape):
    model = Nugget(0.1) + shape(1, 20, azimuth=45, ratio=0.5)
    field = simulate_grid(model, (400, 500), spacing=2, seed=1)
    coords = grid_points(2 * np.arange(500), 2 * np.arange(400))
    for empirical in variogram(coords, field.ravel(), np.arange(0, 25, 3), azimuth=[45, 135], tolerance=0):
        assert_allclose(empirical.gamma, model.gamma(empirical.distance, empirical.azimuth), rtol=0.05)


def test_a_grid_does_not_wrap_around():
    fields = simulate(Spherical(1, 15), grid_points(range(40), range(30)), size=400, seed=2).reshape(
        400, 30, 40
    )
    assert abs(np.mean(fields[:, :, 0] * fields[:, :, -1])) < 0.1


@pytest.mark.parametrize(("mean", "size"), [(None, 4000), (5, 600)])
def test_conditional_fields_scatter_around_the_kriging(scatter, mean, size):
    xy, z, targets = scatter
    targets = np.vstack([targets, xy[:2]])
    fields = simulate(MODEL, targets, given=(xy, z), mean=mean, size=size, seed=3)
    kriged = krige(xy, z, targets, MODEL, mean=mean)
    assert_allclose(fields.mean(axis=0), kriged.estimate, atol=4 / np.sqrt(size))
    assert_allclose(fields.var(axis=0), kriged.variance, rtol=4 * np.sqrt(2 / size), atol=1e-12)


def test_a_large_conditional_grid_passes_through_its_data():
    nodes, z = grid_points(range(200), range(150)), np.linspace(-2, 2, 30)
    field = simulate(MODEL, nodes, given=(nodes[::1001], z), neighbors=8, seed=4)
    assert_allclose(field[::1001], z, atol=1e-9)


def test_counts_have_the_moments_of_a_cox_process():
    counts = simulate_counts(Spherical(0.4, 3), grid_points(range(300), range(300)), mean=2, seed=5)
    assert_allclose([counts.mean(), counts.var()], [2, 2 + 4 * np.expm1(0.4)], rtol=0.04)


def test_a_seed_repeats_a_field(scatter):
    first, again, other = (
        simulate(MODEL, scatter[0], seed=seed) for seed in (1, np.random.default_rng(1), 2)
    )
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize("model", [Linear(1), Linear(1, range=5)])
def test_linear_models_are_refused_in_the_plane(scatter, model):
    with pytest.raises(ValueError, match="Spherical"):
        simulate(model, scatter[0])
