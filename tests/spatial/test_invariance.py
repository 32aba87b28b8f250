"""What must never matter: the order of rows and columns, the units, the origin and the container."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from helpers.spatial import (
    Exponential,
    Nugget,
    Spherical,
    correlogram,
    cross_covariance,
    cross_validate,
    error_budget,
    fit_model,
    grid_points,
    krige,
    krige_component,
    krige_factors,
    principal_components,
    simulate,
    simulate_counts,
    time_stability,
    variance_of_mean,
    variogram,
    variogram_map,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FEW = settings(max_examples=6, derandomize=True, deadline=None)
SEEDS = st.integers(0, 9999)
LAYOUTS = st.sampled_from(["scatter", "grid", "replicates", "two fields"])
MODEL = Nugget(0.2) + Spherical(0.8, 40, azimuth=70, ratio=0.4)
PAIR = Nugget([[0.1, 0.0], [0.0, 2.0]]) + Spherical([[1, -2], [-2, 9]], 50)
XY, BOTH = ["x", "y"], ["ph", "clay"]


def survey(layout, seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (64, 2))
    if layout == "grid":
        xy = grid_points(*[12.0 * np.arange(8)] * 2)
    if layout == "replicates":
        xy[32:] = xy[:32]
    if layout == "two fields":
        xy[32:] += 2000
    return xy, simulate(MODEL, xy, seed=rng)


def answers(xy, z, unit=1.0, origin=(0, 0)):
    """Return what the public functions give, with lengths brought back to the first unit."""
    model = Nugget(0.2) + Exponential(0.8, 40 * unit, azimuth=70, ratio=0.4)
    targets = np.array([(30, 30), (36, 42), (51.3, 8.7)]) * unit + origin
    parcel = shapely.box(*targets[0], *targets[0] + 24 * unit)
    kriged = [
        krige(xy, z, targets, model, drift="linear"),
        krige(xy, z, targets, model, neighbors=7),
        krige(xy, z, targets, model, block=20 * unit),
        krige(xy, z, parcel, model, neighbors=3),
        krige_component(xy, z, targets, model, 1),
    ]
    empirical = variogram(xy, z)
    fitted = fit_model(empirical, Nugget(1) + Spherical(1, 30 * unit), fixed="range")
    found = [
        *(each.estimate for each in kriged),
        *(each.variance for each in kriged),
        empirical.distance / unit,
        empirical.gamma,
        [empirical.replicate_gamma, fitted.nugget, fitted.sill, variance_of_mean(model, parcel)],
        correlogram(xy, z)["correlation"],
        variogram_map(xy, z, 24 * unit, 2)["gamma"],
        np.sort(cross_validate(xy, z, model, 5).error),
    ]
    return np.concatenate(found)


@FEW
@given(layout=LAYOUTS, seed=SEEDS)
def test_the_order_of_the_rows(layout, seed):
    xy, z = survey(layout, seed)
    order = np.random.default_rng(seed).permutation(len(z))
    assert_allclose(answers(xy[order], z[order]), answers(xy, z), atol=1e-9)


@FEW
@given(layout=LAYOUTS, seed=SEEDS, unit=st.sampled_from([1e-3, 0.3048, 100]))
def test_the_unit_of_length(layout, seed, unit):
    xy, z = survey(layout, seed)
    assert_allclose(answers(xy * unit, z, unit), answers(xy, z), atol=1e-8)


@FEW
@given(layout=LAYOUTS, seed=SEEDS, origin=st.sampled_from([(600_000.1, 5_000_000.3), (-50.7, 0.1)]))
def test_the_origin(layout, seed, origin):
    xy, z = survey(layout, seed)
    assert_allclose(answers(xy + origin, z, origin=origin), answers(xy, z), atol=1e-6)


@FEW
@given(layout=LAYOUTS, seed=SEEDS, unit=st.sampled_from([1e-5, 1e6]))
def test_the_unit_of_the_values(layout, seed, unit):
    xy, z = survey(layout, seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # some seeds give no range
        plain, scaled = (krige(xy, v, [(30, 31)], fit_model(variogram(xy, v))) for v in (z, unit * (z + 7)))
    assert_allclose([scaled.estimate / unit - 7, scaled.sd / unit], [plain.estimate, plain.sd], atol=1e-4)


def in_container(name, xy, z):
    table = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "z": z}, index=np.arange(len(z)) * 3)
    if name == "lists":
        return xy.tolist(), z.tolist()
    if name == "pandas":
        return table[XY], table["z"].sort_values()
    if name == "dict":
        return {"x": xy[:, 0], "y": xy[:, 1]}, np.ma.array(z)
    if name == "points":
        return list(shapely.points(xy)), z
    library = pytest.importorskip(name)
    if name == "polars":
        return library.DataFrame({"x": xy[:, 0], "y": xy[:, 1]}), library.Series(z)
    if name == "xarray":
        return table.to_xarray()[XY], table.to_xarray()["z"]
    return library.GeoSeries(shapely.points(xy), table.index), table["z"].sort_values()


@pytest.mark.parametrize("name", ["lists", "pandas", "dict", "points", "polars", "xarray", "geopandas"])
def test_the_container(name):
    xy, z = survey("scatter", 0)
    assert_allclose(answers(*in_container(name, xy, z)), answers(xy, z), atol=1e-12)


@pytest.fixture
def soils():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.uniform(0, 100, (70, 4)), columns=[*XY, "height", "slope"])
    table[BOTH] = simulate(PAIR, table[XY], seed=rng)
    return table[:60], table[60:]


def test_variables_are_matched_by_name(soils):
    data, places = soils
    model = fit_model(variogram(data[XY], data[BOTH]), Nugget(1) + Spherical(1, 50), fixed="range")
    means = pd.Series({"ph": 1.0, "clay": -2.0})
    calls = [
        lambda values: krige(data[XY], values, places[XY], model, mean=means).estimate,
        lambda values: (
            krige(data[XY], values, places[XY], model.structures[1] + model.structures[0]).variance
        ),
        lambda values: krige_component(data[XY], values, places[XY], model, 1).estimate,
        lambda values: cross_validate(data[XY], values, pickle.loads(pickle.dumps(model))).estimate,
        lambda values: fit_model(
            variogram(data[XY], values), model, fixed=["range", "nugget"]
        ).nugget.diagonal(),
    ]
    for call in calls:
        assert_allclose(call(data[BOTH[::-1]])[..., ::-1], call(data[BOTH]), atol=1e-9)
    one, other = (krige_factors(data[XY], data[v], places[XY], model, 1) for v in (BOTH, BOTH[::-1]))
    assert_allclose(one.estimate, other.estimate, atol=1e-9)
    fields = simulate(model, places[XY], given=(data[XY], data[BOTH[::-1]]), size=300, seed=0)
    expected = krige(data[XY], data[BOTH], places[XY], model).variance[:, ::-1]
    assert_allclose(fields.var(axis=0), expected, rtol=0.35)
    with pytest.raises(ValueError, match="same names"):
        krige(data[XY], data[["clay", "height"]], places[XY], model)
    with pytest.warns(UserWarning, match="paired in that order"):
        krige(data[XY], data[["slope", "height"]], places[XY], model)


def test_labelled_matrices_are_matched_by_name(soils):
    values = soils[0][BOTH]
    matrix = values.cov()
    assert_allclose((Nugget(matrix) + Nugget(matrix.loc[BOTH, BOTH[::-1]])).sill, 2 * matrix)
    components = principal_components(matrix[::-1])
    assert_allclose(components.scores(values[BOTH[::-1]]), principal_components(matrix).scores(values.values))


def test_drifts_are_matched_by_row_and_by_column(soils):
    data, places = soils
    drifts = ["height", "slope"]
    problem = data[XY], data["ph"], places[XY], MODEL
    expected = krige(*problem, drift=(data[drifts].to_numpy(), places[drifts].to_numpy()))
    found = krige(*problem, drift=(data[drifts][::-1], places[drifts[::-1]][::-1]))
    assert_allclose(found.estimate, expected.estimate)
    plain, turned = (cross_validate(*problem[:2], MODEL, drift=data[drifts][::step]) for step in (1, -1))
    assert_allclose(plain.estimate, turned.estimate)


def test_expected_counts_are_matched_by_row(soils):
    data = soils[0]
    plain, turned = (simulate_counts(MODEL, data[XY], mean=data["height"][::s], seed=0) for s in (1, -1))
    assert (plain == turned).all()


@pytest.mark.parametrize("axes", [XY, ["Easting", "Northing"], ["X_utm", "Y_utm"], ["x (m)", "y (m)"]])
def test_north_first_is_turned_round_or_refused(soils, axes):
    data, places = (each.rename(columns=dict(zip(XY, axes, strict=True))) for each in soils)
    turned, z = data[axes[::-1]], data["ph"]
    expected = krige(data[axes], z, places[axes].to_numpy(), MODEL).estimate
    for targets in (places[axes], places[axes[::-1]], places, list(shapely.points(places[axes]))):
        assert_allclose(krige(turned, z, targets, MODEL).estimate, expected)
    assert_allclose(krige(data[axes], z, places[axes[::-1]].iloc[0], MODEL).estimate, expected[0])
    assert_allclose(*(variogram(each, z, azimuth=0).gamma for each in (turned, data[axes])))
    assert_allclose(*(cross_covariance(each, data[BOTH], azimuth=0) for each in (turned, data[axes])))
    for coords, targets in ((turned, places[axes].to_numpy()), (data[axes].to_numpy(), places[axes[::-1]])):
        with pytest.raises(ValueError, match="north first"):
            krige(coords, z, targets, MODEL)


def test_an_anisotropy_keeps_the_axes_that_it_was_fitted_to(soils):
    data = soils[0]
    model = fit_model(variogram(data[["height", "slope"]], data["ph"]), MODEL, fixed="range")
    with pytest.raises(ValueError, match="height, slope, in that order"):
        cross_validate(data[["slope", "height"]], data["ph"], model)


def test_results_survive_pickling(soils):
    data, places = soils
    empirical = variogram(data[XY], data[BOTH])
    results = [
        empirical,
        fit_model(empirical, PAIR, fixed="range"),
        krige(data[XY], data["ph"], shapely.box(0, 0, 50, 50), MODEL),
        cross_validate(data[XY], data["ph"], MODEL),
        principal_components(data[BOTH].corr()),
        time_stability(data[["height", "slope"]]),
        error_budget(0.2, 10, 16, 1e4),
    ]
    for result in results:
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
