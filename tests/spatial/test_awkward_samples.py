"""Samples on which a default once gave a wrong answer: each gets the right one, or the cause."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from helpers import datasets
from helpers.spatial import (
    Gaussian,
    Nugget,
    Spherical,
    cross_validate,
    fit_model,
    grid_points,
    krige,
    simulate,
    variance_of_mean,
    variogram,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
START = Nugget(1) + Spherical(1, 30)
MODEL = Nugget(0.1) + Spherical(1, 40)
GRID = grid_points(*[20.0 * np.arange(12)] * 2)


def field(seed, count=80, side=100):
    return np.random.default_rng(seed).uniform(0, side, (count, 2))


@pytest.mark.parametrize("seed", range(6))
def test_replicates_inform_the_nugget(seed):
    cores = np.repeat(field(seed, 100, 200), 2, axis=0)
    z = simulate(Nugget(0.49) + Spherical(1, 60), cores, seed=seed)
    empirical = variogram(cores, z)
    assert empirical.replicate_pairs == 100
    assert_allclose(empirical.replicate_gamma, np.mean((z[::2] - z[1::2]) ** 2) / 2)
    for start in (None, START):
        assert_allclose(fit_model(empirical, start).nugget, empirical.replicate_gamma, rtol=0.25)


def test_copied_rows_are_not_replicates():
    xy = field(0)
    z = simulate(Nugget(0.5) + Spherical(1, 40), xy, seed=0)
    once, twice = (fit_model(variogram(np.tile(xy, (n, 1)), np.tile(z, n)), START) for n in (1, 2))
    assert_allclose(twice.nugget, once.nugget, rtol=1e-4)


def test_simulation_and_kriging_agree_at_replicates():
    xy, z = [(0, 0), (0, 0), (10, 0), (0, 15)], [1.0, 3.0, 2.0, 4.0]
    targets = [(0, 0), (0.01, 0)]
    fields, kriged = simulate(START, targets, given=(xy, z), size=4000, seed=0), krige(xy, z, targets, START)
    assert (fields[:, 0] == kriged.estimate[0]).all()
    assert_allclose(fields.var(axis=0), kriged.variance, rtol=0.1)


@pytest.mark.parametrize("start", [None, START])
def test_one_close_pair_does_not_take_the_fit(start):
    z = simulate(Nugget(0.2) + Spherical(1, 70), GRID, seed=2)
    odd = np.vstack([GRID, GRID[40] + [0.2, 0]]), np.append(z, z[40] + 1.5)
    without, with_it = fit_model(variogram(GRID, z), start), fit_model(variogram(*odd), start)
    assert_allclose(with_it.gamma([20, 40, 80]), without.gamma([20, 40, 80]), rtol=0.1)


@pytest.mark.parametrize("others", [[(1800, 50)], field(1) + [3000, 0], field(1) + [900, 1200]])
def test_a_stray_or_a_distant_field_does_not_stretch_the_lags(others):
    xy = np.vstack([field(0), others])
    empirical = variogram(xy, simulate(MODEL, xy, seed=0))
    assert_allclose(empirical.edges, variogram(field(0), field(0)[:, 0]).edges, rtol=0.05)


def test_tight_clusters_get_lags_inside_and_between_them():
    xy = np.vstack([field(at, 8, 10) + centre for at, centre in enumerate(field(99, 30, 1000))])
    distances = variogram(xy, simulate(MODEL, xy, seed=0)).distance
    assert np.sum(distances < 10) >= 5 and np.sum(distances > 100) >= 5


@pytest.mark.parametrize("name", ["jura", "wheat", "lily", "oribatid"])
def test_real_surveys_keep_gstats_lags_and_raise_no_alarm(name):
    table = datasets.load(name).drop(columns=["longitude", "latitude"], errors="ignore")
    coords = table[["x", "y"]]
    for _, values in list(table.drop(columns=["x", "y"]).select_dtypes("number").items())[:4]:
        empirical = variogram(coords, values)
        fit_model(empirical)
        assert_allclose(empirical.edges, np.linspace(0, np.hypot(*np.ptp(coords.values, axis=0)) / 3, 16))


def test_one_lag_below_the_range_is_said():
    grid = grid_points(*[20.0 * np.arange(60)] * 2)
    empirical = variogram(grid, simulate(Spherical(1, 27), grid, seed=0), np.arange(5, 100, 10))
    with pytest.warns(UserWarning, match="not determined: one lag"):
        fit_model(empirical, START)
    assert_allclose(
        fit_model(empirical, Nugget(0) + Spherical(1, 30), fixed="nugget").structures[1].range, 27, rtol=0.1
    )


def test_default_lags_are_cut_finer_for_a_short_range():
    line = np.arange(3000.0)
    fitted = fit_model(variogram(line, simulate(Nugget(0.2) + Spherical(1, 60), line, seed=0)), START)
    assert "finer" in repr(fitted)
    assert_allclose(fitted.structures[1].range, 60, rtol=0.3)


def test_a_trend_leaves_the_sill_unknown():
    assert "no sill" in repr(fit_model(variogram(GRID, GRID[:, 0]), START))


def test_two_directions_find_the_long_axis_or_say_why_not():
    grid = grid_points(*[5.0 * np.arange(100)] * 2)
    z = simulate(Nugget(0.1) + Spherical(1, 60, azimuth=90, ratio=0.3), grid, seed=0)
    both = variogram(grid, z, np.arange(0, 80, 5), azimuth=[0, 90], tolerance=0)
    part = fit_model(both, Nugget(1) + Spherical(1, 30, ratio=0.5)).structures[1]
    assert_allclose([part.range, part.azimuth, part.ratio], [60, 90, 0.3], rtol=0.2)
    with pytest.warns(UserWarning, match="stopped at 1"):
        fit_model(both, Nugget(1) + Spherical(1, 30, ratio=0.5), fixed="azimuth")
    with pytest.warns(UserWarning, match="same angle"):
        fit_model(both, Nugget(1) + Spherical(1, 30, azimuth=45, ratio=0.5))


def smooth_surface(seed, noise=0.1):
    xy = field(seed, 600, 300)
    x, y = xy.T
    return xy, 5 * np.sin(x / 60) + 3 * np.cos(y / 45) + np.random.default_rng(seed).normal(0, noise, 600)


@pytest.mark.parametrize("seed", range(8))
def test_a_gaussian_model_finds_the_noise_on_a_smooth_surface(seed):
    xy, z = smooth_surface(seed)
    model = fit_model(variogram(xy[:200], z[:200]), Nugget(1) + Gaussian(10, 100))
    kriged = krige(xy[:200], z[:200], xy[200:], model)
    assert 0.005 < model.nugget < 0.02
    assert np.mean(np.abs(kriged.estimate - z[200:]) < 1.96 * kriged.sd) > 0.88


def test_a_gaussian_fit_can_always_be_kriged():
    xy, z = smooth_surface(0, noise=0)
    empirical = variogram(xy, z)
    with pytest.warns(UserWarning, match="was added"):
        alone = fit_model(empirical, Gaussian(10, 100))
    for model in (alone, fit_model(empirical, Nugget(0) + Gaussian(10, 100))):
        assert np.abs(cross_validate(xy, z, model).error).mean() < 0.01
    with pytest.warns(UserWarning, match="too small"):
        fit_model(empirical, Nugget(0) + Gaussian(10, 100), fixed="nugget")


def test_scattered_data_condition_a_large_grid():
    xy, nodes = field(0, 150), grid_points(np.arange(80.0), np.arange(80.0))
    z, model = simulate(MODEL, xy, seed=0), MODEL.structures[1]
    tracemalloc.start()
    fields = simulate(model, nodes, given=(xy, z), size=200, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6  # A matrix of all the points would take 340 MB.
    kriged = krige(xy, z, nodes, model)
    errors = (fields - kriged.estimate) / kriged.sd
    assert_allclose([errors.mean(), errors.std()], [0, 1], atol=0.03)
    steps = np.diff((fields - kriged.estimate).reshape(200, 80, 80))
    assert_allclose(np.mean(steps**2) / 2, model.gamma(1), rtol=0.1)


@pytest.mark.parametrize("neighbors", [None, 39])
def test_a_known_error_variance_joins_the_diagonal(scatter, neighbors):
    xy, z, targets = scatter
    errors = np.linspace(0, 2, 40)
    gain = np.linalg.solve(
        MODEL.covariance(cdist(xy, xy)) + np.diag(errors), MODEL.covariance(cdist(xy, targets))
    )
    kriged = krige(xy, z, targets, MODEL, mean=0, error_variance=errors, radius=neighbors and 500)
    assert_allclose(kriged.estimate, z @ gain)
    left_out = cross_validate(xy, z, MODEL, neighbors, error_variance=errors)
    last = krige(xy[:-1], z[:-1], xy[-1], MODEL, error_variance=errors[:-1])
    assert_allclose([left_out.estimate[-1], left_out.variance[-1]], [last.estimate[0], last.variance[0] + 2])


@pytest.mark.parametrize(
    "axis", [np.arange(30, dtype="float32") * np.float32(0.1), np.arange(-1, 2, 0.1, "float32")]
)
def test_a_single_precision_grid_keeps_its_lags(axis):
    whole = grid_points(range(30), range(30))
    z, single = np.sin(np.arange(900)), axis[whole.astype(int)]
    expected = variogram(whole, z, [0, 1, 2, 3]).pairs
    for coords in (single, pd.DataFrame(single), grid_points(axis, axis)):
        assert (variogram(coords, z, [0, 0.1, 0.2, 0.3]).pairs == expected).all()
    assert (krige(single, z, single[:40], Nugget(1) + Spherical(1, 1), 8).variance == 0).all()


def test_map_coordinates_in_single_precision_are_reported():
    with pytest.warns(UserWarning, match="float32"):
        variogram((field(0) + [600_000, 5_000_000]).astype("float32"), np.arange(80))


def test_codes_are_not_taken_for_quantities():
    z, soil = np.arange(80.0), pd.Series(np.arange(80) % 3, dtype="category")
    with pytest.raises(ValueError, match="categories"):
        cross_validate(field(0), z, MODEL, drift=soil)
    with pytest.raises(ValueError, match="dates"):
        variogram(pd.date_range("2020-01-01", periods=80), z)
    with pytest.raises(ValueError, match="coords is missing"):
        variogram(np.ma.masked_greater(field(0), 99), z)


def test_degrees_beside_metres_are_said():
    parcel, z = shapely.box(4.85, 45.75, 4.851, 45.751), np.arange(80.0)
    for targets in (parcel, [(4.85, 45.75)]):
        with pytest.raises(ValueError, match="seems to be in degrees"):
            krige(field(0) + [640_000, 5_067_000], z, targets, MODEL)
    with pytest.warns(UserWarning, match="seems to be in degrees"):
        krige(field(0), z, parcel, MODEL)
    with pytest.warns(UserWarning, match="seems to be in degrees"):
        variance_of_mean(MODEL, parcel)
    krige(field(0), z, shapely.box(4, 45, 4.5, 45.5), MODEL)


def test_a_geoseries_keeps_its_coordinate_system():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.GeoSeries(shapely.points(field(0) + [640_000, 5_067_000]), crs=32631)
    parcels, z = points[:2].buffer(10), np.arange(80.0)
    assert_allclose(*(krige(points, z, each, MODEL).estimate for each in (parcels.to_frame(), list(parcels))))
    for crs, message in ((4326, "in degrees"), (2154, "to_crs")):
        with pytest.raises(ValueError, match=message):
            krige(points, z, parcels.to_crs(crs), MODEL)
