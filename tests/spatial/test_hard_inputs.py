import tracemalloc

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

from helpers.spatial import (
    Gaussian,
    Linear,
    Nugget,
    Spherical,
    cross_validate,
    fit_model,
    grid_points,
    krige,
    simulate,
    simulate_grid,
    variogram,
    variogram_cloud,
    variogram_map,
)

MODEL = Nugget(0.2) + Spherical(0.8, 40)
BOTH_SOLVERS = pytest.mark.parametrize("neighbors", [None, 3])


@BOTH_SOLVERS
def test_repeated_locations(neighbors):
    xy, z = [(0, 0), (0, 0), (1, 0), (0, 1)], [1, 3, 2, 4]
    result = krige(xy, z, [(0.1, 0.1), (0, 0)], MODEL, neighbors, weights=True)
    assert_allclose(result.weights[:, 0], result.weights[:, 1])
    assert result.variance[0] > 0.2 and result.estimate[1] == 2
    assert_allclose(result.weights @ z, result.estimate)
    assert (cross_validate(xy, z, MODEL, neighbors).variance > 0.2).all()
    with pytest.raises(ValueError, match=r"2 rows share the location \(0, 0\).*add a Nugget"):
        krige(xy, z, [(0.5, 0.5)], Spherical(1, 5), neighbors)


@BOTH_SOLVERS
def test_a_target_on_a_datum(scatter, neighbors):
    xy, z, _ = scatter
    exact = krige(xy, z, xy, MODEL, neighbors)
    assert (exact.estimate == z).all() and (exact.variance == 0).all()
    filtered = krige(xy, z, xy, MODEL, neighbors, filter_nugget=True)
    beside = krige(xy, z, xy + 1e-6, MODEL, neighbors)
    assert_allclose(filtered.estimate, beside.estimate, atol=1e-5)
    assert_allclose(filtered.variance, beside.variance - 0.2, atol=1e-5)


def test_missing_values_are_counted_and_left_out(scatter):
    xy, z, targets = scatter
    holed = np.where(np.arange(40) < 2, np.nan, z)
    with pytest.warns(UserWarning, match="2 of 40 points"):
        result = krige(xy, holed, targets, MODEL, weights=True)
    assert_allclose(result.estimate, krige(xy[2:], z[2:], targets, MODEL).estimate)
    assert_allclose(result.weights @ z, result.estimate)
    with pytest.warns(UserWarning, match="2 of 40 points"):
        assert np.isnan(cross_validate(xy, holed, MODEL).estimate).tolist() == [True] * 2 + [False] * 38


@pytest.mark.parametrize("call", [variogram, lambda *data: krige(*data, [(0, 0)], MODEL)])
@pytest.mark.parametrize(
    ("coords", "values", "message"),
    [
        ([(0, 0), (np.inf, 1)], [1, 2], "coords is missing or infinite"),
        ([(0, 0), (None, 1)], [1, 2], "coords is missing or infinite"),
        ([(0, 0), (1, 1)], [1, 2, 3], "coords has 2 rows but values"),
        ([(0, 0), (1, 1)], [1, np.inf], "values is infinite"),
        ([(0, 0), (1, 1)], ["a", "b"], "values must be"),
        ([], [], "coords has no rows"),
        ([(0, 0)], [1], "coords and values have 1 usable row"),
        ([(0, 0, 0), (1, 1, 1)], [1, 2], "coords has shape"),
        (pd.DataFrame({"Longitude": [4, 5], "Latitude": [50, 51]}), [1, 2], "to_metres"),
        (pd.DataFrame({"gps_lon": [4, 5], "gps_lat": [50, 51]}), [1, 2], "to_metres"),
    ],
)
def test_bad_data_are_named(call, coords, values, message):
    with pytest.raises(ValueError, match=message):
        call(coords, values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": [(0, np.nan)]}, "targets is missing"),
        ({"targets": shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])}, "not a valid polygon"),
        ({"targets": shapely.LineString([(0, 0), (1, 1)])}, "not a polygon"),
        ({"model": "spherical"}, "model must be"),
        ({"model": Nugget(0)}, "no variance"),
        ({"model": Nugget(np.eye(2))}, "1 variable"),
        ({"model": Linear(1, range=5)}, "not a valid model in two dimensions"),
        ({"model": Linear(1), "mean": 0}, "needs a model with a sill"),
        ({"neighbors": 0}, "neighbors"),
        ({"radius": -1}, "radius"),
        ({"block": (1, 0)}, "block"),
        ({"support": 1}, "support"),
        ({"drift": "quadratic"}, "drift must be"),
        ({"drift": "linear", "mean": 1}, "not both"),
        ({"drift": (np.ones(40), np.ones(6))}, "drift cannot be estimated"),
        ({"drift": (np.arange(40), np.ones(5))}, "needs 6 rows"),
        ({"groups": lambda dx, dy: dx}, "whole number"),
    ],
)
def test_bad_options_are_named(scatter, options, message):
    xy, z, targets = scatter
    with pytest.raises(ValueError, match=message):
        krige(xy, z, **{"targets": targets, "model": MODEL} | options)


@pytest.mark.parametrize("side", [5, 30])
def test_equal_values(side):
    flat = variogram(grid_points(range(side), range(side)), np.full(side**2, 0.1), edges=[0, 1, 2, 3])
    assert (flat.gamma == 0).all()
    with pytest.raises(ValueError, match="do not vary"):
        fit_model(flat)


@pytest.mark.parametrize(
    "options", [{}, {"drift": "linear"}, {"drift": "linear", "neighbors": 9, "block": 3}]
)
def test_map_coordinates_lose_nothing(scatter, options):
    xy, z, targets = scatter
    shift = np.array([600_000, 5_000_000])
    near, far = (
        krige(xy, z, targets, MODEL, **options),
        krige(xy + shift, z, targets + shift, MODEL, **options),
    )
    assert_allclose([far.estimate, far.variance], [near.estimate, near.variance], rtol=0, atol=1e-6)


@pytest.mark.parametrize("side", [6, 30])
def test_pairs_on_an_edge_stay_in_their_class_when_shifted(side):
    xy, z = grid_points(*[0.1 * np.arange(side)] * 2), np.sin(np.arange(side**2))
    whole_numbers = variogram(np.rint(10 * xy), z, [0, 1, 2, 3], azimuth=0, tolerance=45)
    shifted = variogram(xy + [600_000, 5_000_000], z, [0, 0.1, 0.2, 0.3], azimuth=0, tolerance=45)
    assert shifted.pairs.tolist() == whole_numbers.pairs.tolist()


@BOTH_SOLVERS
def test_a_gaussian_model_with_twin_points_advises_a_nugget(neighbors):
    with pytest.raises(ValueError, match="Add a small nugget"):
        krige([(0, 0), (1e-7, 0), (1, 0), (0, 9)], [1, 3, 2, 4], [(0.1, 0.1)], Gaussian(1, 5), neighbors)


@BOTH_SOLVERS
@pytest.mark.parametrize("slope", [0, 0.7])
def test_a_plane_cannot_rest_on_a_line(neighbors, slope):
    line = np.outer(np.arange(8), [1, slope]) + [600_000, 5_000_000]
    with pytest.raises(ValueError, match="drift cannot be estimated"):
        krige(line, np.arange(8), line[:1] + 1, MODEL, neighbors, drift="linear")


def test_neighbours_on_a_line_lose_only_their_target():
    strips = grid_points([0, 50], range(10))
    with pytest.warns(UserWarning, match="near 1 of 2 targets"):
        result = krige(strips, np.arange(20), [(0.5, 4.2), (25, 4.2)], MODEL, neighbors=4, drift="linear")
    assert np.isnan(result.estimate).tolist() == [True, False]


def test_targets_out_of_reach_are_nan_with_one_warning(scatter):
    xy, z, _ = scatter
    with pytest.warns(UserWarning, match="2 of 3 targets") as caught:
        result = krige(xy, z, [(50, 50), (900, 0), (0, 900)], MODEL, radius=30)
    assert len(caught) == 1
    assert np.isnan(result.estimate).tolist() == np.isnan(result.variance).tolist() == [False, True, True]


def test_a_variable_out_of_reach_spares_the_others():
    values, model = [[1, np.nan], [3, np.nan], [5, 1], [6, 2]], Spherical([[1, 0.5], [0.5, 1]], 10)
    with pytest.warns(UserWarning, match="1 of 1 targets"):
        result = krige([0, 2, 100, 102], values, [1], model, radius=5)
    assert_allclose(result.estimate, [[2, np.nan]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Spherical([[1, 2], [2, 1]], 5), "positive semi-definite"),
        (lambda: Spherical([[1e8, 2], [2, 1e-8]], 5), "positive semi-definite"),
        (lambda: Spherical([[1, 0.5], [0, 1]], 5), "symmetric"),
        (lambda: Spherical(1, -5), "range must be above zero"),
        (lambda: Spherical(1, 5, ratio=2), "at most 1"),
        (lambda: Nugget(-1), "sill"),
        (lambda: Nugget(np.nan), "sill"),
        (lambda: Nugget(1) + Nugget(np.eye(2)), "all numbers"),
    ],
)
def test_impossible_models_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.filterwarnings("ignore:The range")
@pytest.mark.parametrize("start", [None, MODEL, Spherical(1, 30)])
def test_opposite_variables(scatter, start):
    xy, z, targets = scatter
    both = np.column_stack([z, -z])
    empirical = variogram(xy, both)
    assert_allclose(empirical.gamma[:, 0, 1], -variogram(xy, z).gamma)
    result = krige(xy, both, targets, fit_model(empirical, start))
    assert_allclose(result.estimate[:, 0], -result.estimate[:, 1], atol=1e-6)


def test_large_data_need_no_square_array():
    rng = np.random.default_rng(0)
    xy, z = rng.uniform(0, 1000, (600_000, 2)), rng.normal(size=600_000)
    tracemalloc.start()
    result = krige(xy, z, xy[:2000] + 0.1, MODEL, neighbors=32)
    empirical = variogram(xy[:30_000], z[:30_000], edges=[0, 5, 10])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(result.estimate).all() and peak < 400e6
    assert_allclose(empirical.gamma, 1, atol=0.05)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda xy, z: krige(xy, z, xy[:1], MODEL), "neighbors"),
        (lambda xy, z: cross_validate(xy, z, MODEL), "neighbors"),
        (lambda xy, z: krige(xy, z, xy, MODEL, neighbors=8, weights=True), "fewer targets"),
        (lambda xy, z: simulate(MODEL, xy), "regular grid"),
        (variogram_cloud, "cutoff"),
        (lambda xy, z: variogram_map(xy, z, 1, lags=100_000), "fewer lags"),
    ],
)
def test_what_cannot_fit_is_refused(call, remedy, monkeypatch):
    monkeypatch.setattr("helpers._memory.available_bytes", lambda: 16e9)
    xy = np.random.default_rng(0).uniform(0, 1000, (100_000, 2))
    with pytest.raises(ValueError, match=f"GB of memory.*{remedy}"):
        call(xy, xy[:, 0])


def test_values_sorted_apart_from_their_coordinates_are_matched():
    table = pd.DataFrame({"x": [0, 1, 2], "y": [0, 5, 1], "z": [3.0, 1.0, 2.0]})
    assert krige(table[["x", "y"]], table["z"].sort_values(), [(1, 5)], MODEL).estimate.tolist() == [1]
    together = table.sort_values("z")
    assert krige(together[["x", "y"]], together["z"], [(1, 5)], MODEL).estimate.tolist() == [1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda xy: krige(xy, [1, 2], shapely.box(0, 0, 1, 1), MODEL, cells=10**6), "cells is at most"),
        (lambda xy: krige(xy, [1, 2], xy, MODEL, block=1, discretize=500), "250,000 cells"),
        (lambda xy: simulate(MODEL, xy, given=pd.DataFrame(xy)), "given must be a pair"),
        (lambda xy: simulate_grid(MODEL, 100), "shape must be a pair"),
    ],
)
def test_an_unworkable_argument_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call([(0, 0), (1, 1)])
