import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from helpers import datasets
from helpers.spatial import (
    Exponential,
    Gaussian,
    Linear,
    Nugget,
    Spherical,
    cheapest_plot,
    error_budget,
    integral_scale,
    principal_components,
    time_stability,
    variance_of_mean,
)

METALS = datasets.load("jura")[["Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"]]


@pytest.mark.parametrize(
    "part", [Spherical(2, 30), Exponential(2, 30), Gaussian(2, 30), Linear(0.1, range=30)]
)
def test_the_integral_scale_is_its_integral(part):
    model = Nugget(1) + part
    moment = integrate.quad(lambda h: model.covariance(h) / model.sill * h, 0, 400, points=[30])[0]
    assert_allclose(integral_scale(model), np.sqrt(2 * moment))


def test_the_integral_scale_under_a_given_variance():
    assert_allclose(integral_scale(Nugget(0.2) + Spherical(0.9, 60), variance=1) ** 2, 3600 * (0.9 / 5 - 0.1))
    assert integral_scale(Nugget(1)) == 0
    with pytest.raises(ValueError, match="negative"):
        integral_scale(Spherical(2, 60), variance=1)
    with pytest.raises(ValueError, match="sill"):
        integral_scale(Linear(1))


def test_the_variance_of_a_mean():
    # The mean distance between two points of a unit square is 0.521405.
    assert_allclose(
        variance_of_mean(Spherical(1, 1e3), shapely.box(0, 0, 1, 1)), 1 - 1.5e-3 * 0.521405, rtol=1e-6
    )
    model = Nugget(1) + Spherical(1, 10, azimuth=20, ratio=0.8)
    limit = 2 * np.pi * integral_scale(model) ** 2 / 150**2
    assert 0.93 < variance_of_mean(model, shapely.box(0, 0, 150, 150), cells=8000) / limit < 1


def test_the_error_budget():
    line = error_budget(0.2, 10, n=100, area=np.pi * 250**2, measurement_cv=0.15, law="diameter")
    assert_allclose(
        [line.scales, line.sampling, line.extent, line.total], [50, 0.049, 0.04, 0.089], rtol=1e-4
    )
    assert_allclose(
        error_budget(0.2, 10, n=100, area=np.pi * 250**2).extent, 1.96 * 0.2 * 10 / 250, rtol=1e-4
    )
    with pytest.raises(ValueError, match="Did you mean 0.19"):
        error_budget(19, 10, 100, 1e4)


@given(cv=st.floats(0.1, 0.4), price=st.floats(10, 2000))
def test_the_cheapest_plot_matches_lagrange(cv, price):
    best = cheapest_plot(cv, 15, 0.1, cost_per_observation=60, cost_per_scale=price, law="diameter")
    a, b = stats.norm.ppf(0.975) * cv, np.sqrt(2) * cv
    assert abs(best.n - (a / 0.1 * (1 + np.cbrt(price * b**2 / (60 * a**2)))) ** 2) < 1
    assert_allclose(best.total, 0.1)


def test_principal_components_match_a_singular_value_decomposition():
    standard = (METALS - METALS.mean()) / METALS.std()
    components = principal_components(METALS.corr(), 3)
    singular = np.linalg.svd(standard, compute_uv=False)
    assert_allclose(components.explained, singular[:3] ** 2 / np.sum(singular**2))
    assert_allclose(np.corrcoef(standard.T, components.scores(standard).T)[:7, 7:], components.correlations)
    assert (components.loadings.max(axis=0) == np.abs(components.loadings).max(axis=0)).all()


def test_varimax_matches_a_search_over_angles():
    plain, rotated = (principal_components(METALS.corr(), varimax=flag).loadings for flag in (False, True))
    turns = [[[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]] for t in np.linspace(0, np.pi / 2, 5000)]
    assert_allclose(
        np.var(rotated**2, axis=0).sum(), np.var((plain @ turns) ** 2, axis=1).sum(axis=1).max(), rtol=1e-6
    )
    assert_allclose(rotated @ rotated.T, plain @ plain.T)


def test_time_stability():
    values = datasets.load("gilgais")[["e00", "e30", "e80"]].astype(float)
    values.iloc[0, 1] = np.nan
    with pytest.warns(UserWarning, match="1 of 365"):
        result = time_stability(values)
    complete = values.to_numpy()[1:]
    assert_allclose(result.rank_correlation, stats.spearmanr(complete).statistic)
    assert_allclose(result.sd_difference, np.std(complete / complete.mean(axis=0), axis=1, ddof=1))
