from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from helpers import datasets
from helpers.spatial import (
    Exponential,
    Gaussian,
    Linear,
    Nugget,
    Spherical,
    fit_model,
    krige,
    simulate,
    variogram,
)

JURA = datasets.load("jura")
XY = np.random.default_rng(0).uniform(0, 100, (150, 2))
PAIR = (
    Nugget([[0.3, 0.1], [0.1, 0.2]])
    + Spherical([[1, -0.5], [-0.5, 1]], 15)
    + Spherical([[1, 0.8], [0.8, 2]], 40)
)


def noiseless(model, azimuth=None):
    values = simulate(Nugget(model.gamma(1.0)), XY, seed=0)
    empirical = variogram(XY, values, np.linspace(0, 60, 21), azimuth)
    return replace(empirical, gamma=model.gamma(empirical.distance, azimuth))


def test_formulas_and_anisotropy():
    assert_allclose(Exponential(2, 30).gamma(10), 2 * (1 - np.exp(-1)))
    assert_allclose(Gaussian(2, 30).gamma(15), 2 * (1 - np.exp(-0.75)))
    assert_allclose(Linear(2, range=3).gamma([1, 5]), [2, 6])
    assert_allclose(
        Spherical(1, 40, azimuth=30, ratio=0.5).gamma(10, azimuth=120), Spherical(1, 20).gamma(10)
    )
    assert PAIR.gamma(np.ones((4, 3))).shape == (4, 3, 2, 2)
    assert_allclose(PAIR.covariance(0), PAIR.sill)


@pytest.mark.parametrize("model", [PAIR, Nugget(1) + Linear(2), Gaussian(1, 2, azimuth=30, ratio=0.5)])
def test_a_printed_model_rebuilds_itself(model):
    assert eval(repr(model)) == model != Nugget(1)


@pytest.mark.parametrize(
    "truth",
    [
        Nugget(2),
        Nugget(0.2) + Spherical(3, 25),
        Nugget(1) + Exponential(1, 40),
        Nugget(1) + Gaussian(5, 20),
        PAIR,
    ],
)
def test_the_automatic_fit_finds_the_model_and_says_so(truth):
    fitted = fit_model(noiseless(truth))
    assert [type(part) for part in fitted.structures] == [type(part) for part in truth.structures]
    assert_allclose(fitted.gamma(np.arange(60)), truth.gamma(np.arange(60)), atol=1e-4)
    assert "chosen automatically" in repr(fitted)


def test_a_poor_start_still_converges():
    fitted = fit_model(noiseless(Nugget(1e4) + Spherical(3e4, 25)), Nugget(0) + Spherical(1, 0.01))
    assert_allclose([fitted.nugget, fitted.sill, fitted.structures[1].range], [1e4, 4e4, 25], rtol=1e-6)


def test_three_directions_give_the_anisotropy():
    truth = Nugget(0.2) + Spherical(1, 50, azimuth=30, ratio=0.4)
    directions = [noiseless(truth, azimuth) for azimuth in (0, 60, 120)]
    part = fit_model(directions, Nugget(1) + Spherical(1, 20, azimuth=70, ratio=0.8)).structures[1]
    assert_allclose([part.range, part.azimuth, part.ratio], [50, 30, 0.4], rtol=1e-5)


@pytest.mark.parametrize(("weights", "power"), [(None, 1), ("pairs/h", 0.5), ("pairs", 0)])
def test_the_fit_is_weighted_least_squares(weights, power):
    empirical = variogram(JURA[["x", "y"]], JURA["Ni"])
    expected = optimize.curve_fit(
        lambda h, nugget, sill, range: (Nugget(nugget) + Spherical(sill, range)).gamma(h),
        empirical.distance,
        empirical.gamma,
        p0=[10, 60, 1],
        sigma=empirical.distance**power / np.sqrt(empirical.pairs),
    )[0]
    nugget, part = fit_model(empirical, Nugget(10) + Spherical(60, 1), weights=weights).structures
    assert_allclose([nugget.sill, part.sill, part.range], expected, rtol=1e-3)


def test_parameters_can_be_held():
    empirical, start = (
        variogram(JURA[["x", "y"]], JURA["Ni"]),
        Nugget(5) + Spherical(15, 0.2) + Spherical(45, 2),
    )
    nugget, short, long = fit_model(empirical, start, fixed=["nugget", "range[1]"]).structures
    assert (nugget.sill, short.range) == (5, 0.2) and long.range != 2 and short.sill != 15
    assert fit_model(empirical, start, fixed=["nugget", "sill", "range"]) == start
    with pytest.raises(ValueError, match="fixed names 'slope'"):
        fit_model(empirical, start, fixed="slope")
    with pytest.raises(ValueError, match="5 parameters cannot be fitted to 2"):
        fit_model(variogram(JURA[["x", "y"]], JURA["Ni"], [0, 1, 2]), start)


def test_goulard_voltz_reaches_the_constrained_optimum():
    metals = JURA[["Cd", "Co", "Ni"]]
    empirical = variogram(JURA[["x", "y"]], metals / metals.std())
    start = Nugget(1) + Spherical(1, 0.2) + Spherical(1, 1.3)
    shapes = np.array([part.gamma(empirical.distance) for part in start.structures])
    variances = np.average(np.einsum("lpp->lp", empirical.gamma), axis=0, weights=empirical.pairs[:, 0, 0])
    weights = empirical.pairs / empirical.distance[:, None, None] ** 2 / np.outer(variances, variances)

    def misfit(sills):
        return np.average((np.einsum("ul,uij->lij", shapes, sills) - empirical.gamma) ** 2, weights=weights)

    def from_roots(roots):
        return misfit(roots.reshape(3, 3, 3) @ roots.reshape(3, 3, 3).transpose(0, 2, 1))

    best = optimize.minimize(from_roots, np.tile(np.eye(3), (3, 1)).ravel() / 2, tol=1e-10).fun
    fitted = fit_model(empirical, start, fixed="range")
    assert_allclose(misfit([part.sill for part in fitted.structures]), best, rtol=1e-4)


@given(seed=st.integers(0, 999), every=st.sampled_from([1, 3]), unit=st.sampled_from([1e-4, 1, 1e5]))
def test_a_fitted_coregionalization_is_always_usable(seed, every, unit):
    values = simulate(PAIR, XY, seed=seed) * [1, unit]
    values[np.arange(len(XY)) % every > 0, 0] = np.nan
    model = fit_model(variogram(XY, values), Nugget(1) + Spherical(1, 15) + Gaussian(1, 40), fixed="range")
    assert all(np.linalg.det(part.sill) > 0 for part in model.structures)
    assert (krige(XY, values, XY[:5] + 1, model).variance > 0).all()


def test_variables_that_share_no_site_are_reported():
    values = simulate(PAIR, XY, seed=0)
    values[::2, 0] = values[1::2, 1] = np.nan
    with pytest.warns(UserWarning, match="share no sites"):
        assert fit_model(variogram(XY, values), PAIR).sill[0, 1] == 0
