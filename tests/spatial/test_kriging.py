import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from helpers.spatial import (
    Exponential,
    Linear,
    Nugget,
    Spherical,
    cross_validate,
    grid_points,
    krige,
    krige_component,
    krige_factors,
    principal_components,
)

MODEL = Nugget(0.2) + Spherical(0.8, 40)
NESTED = MODEL + Exponential(0.5, 90, azimuth=30, ratio=0.4)
PAIR = (
    Nugget([[0.3, 0.1], [0.1, 0.2]])
    + Spherical([[1, -0.5], [-0.5, 1]], 20)
    + Spherical([[1, 0.8], [0.8, 2]], 70)
)


def textbook(xy, z, target, model):
    """Ordinary kriging written with semivariances and a Lagrange multiplier."""
    n = len(z)
    left = np.block([[model.gamma(cdist(xy, xy)), np.ones((n, 1))], [np.ones((1, n)), 0]])
    right = np.append(model.gamma(cdist(xy, [target])), 1)
    solution = np.linalg.solve(left, right)
    return solution[:n] @ z, solution @ right


def same(first, second, tolerance=1e-8):
    assert_allclose(first.estimate, second.estimate, atol=tolerance)
    assert_allclose(first.variance, second.variance, atol=tolerance)


def two_variables(z):
    values = np.column_stack([z, np.roll(z, 1) ** 2])
    values[::3, 0] = values[1::6, 1] = np.nan
    return values


@pytest.mark.parametrize("model", [MODEL, Linear(0.1), Nugget(1)])
@pytest.mark.parametrize("search", [{}, {"neighbors": 7}, {"radius": 30}, {"neighbors": 9, "radius": 25}])
def test_each_neighbourhood_gives_the_textbook_answer(scatter, model, search):
    xy, z, targets = scatter
    result = krige(xy, z, targets, model, **search)
    for at, gaps in enumerate(cdist(targets, xy)):
        used = [
            i for i in np.argsort(gaps)[: search.get("neighbors")] if gaps[i] <= search.get("radius", np.inf)
        ]
        assert_allclose(
            (result.estimate[at], result.variance[at]), textbook(xy[used], z[used], targets[at], model)
        )


@pytest.mark.parametrize("options", [{}, {"mean": 4}, {"drift": "linear"}, {"block": (8, 5), "support": 2}])
def test_the_batched_solver_matches_the_shared_one(scatter, options):
    xy, z, targets = scatter
    for values, model in ((z, NESTED), (two_variables(z), PAIR)):
        shared = krige(xy, values, targets, model, weights=True, **options)
        batched = krige(xy, values, targets, model, weights=True, radius=500, **options)
        same(shared, batched)
        assert_allclose(shared.weights, batched.weights, atol=1e-9)


@pytest.mark.parametrize("block", [None, (30, 20)])
def test_skipping_data_beyond_the_range_changes_nothing(block):
    rng = np.random.default_rng(1)
    xy, z = rng.uniform(0, 600, (600, 2)), rng.normal(size=600)
    nodes = np.vstack([grid_points(np.arange(0, 600, 5), np.arange(0, 600, 6)), xy[:50]])
    many = krige(xy, z, nodes, MODEL, block=block, discretize=2)
    few = krige(xy, z, nodes[::500], MODEL, block=block, discretize=2)
    assert_allclose(many.estimate[::500], few.estimate, atol=1e-10)
    assert_allclose(many.variance[::500], few.variance, atol=1e-10)


@given(seed=st.integers(0, 10_000), neighbors=st.sampled_from([None, 5]), slope=st.floats(-3, 3))
def test_weights_give_the_estimate_and_follow_a_plane(seed, neighbors, slope):
    rng = np.random.default_rng(seed)
    xy, z, targets = rng.uniform(0, 100, (15, 2)), rng.normal(size=15), rng.uniform(0, 100, (4, 2))
    result = krige(xy, z, targets, NESTED, neighbors, weights=True)
    assert_allclose(result.weights.sum(axis=1), 1)
    assert_allclose(result.weights @ z, result.estimate, atol=1e-9)
    plane = krige(xy, 2 + xy @ [slope, 1], targets, NESTED, neighbors, drift="linear")
    assert_allclose(plane.estimate, 2 + targets @ [slope, 1], atol=1e-6)
    assert (plane.variance >= result.variance - 1e-9).all()


def test_a_rectangle_is_a_block(scatter):
    xy, z, _ = scatter
    polygon = krige(xy, z, shapely.box(20, 30, 60, 50), NESTED, cells=32, support=4, drift="linear")
    same(
        polygon,
        krige(xy, z, [[40, 40]], NESTED, block=(40, 20), discretize=(8, 4), support=4, drift="linear"),
    )


def test_a_polygon_with_a_hole_matches_a_fine_grid_of_points(scatter):
    xy, z, _ = scatter
    field = shapely.Polygon([(5, 5), (95, 10), (60, 90)]).difference(shapely.Point(55, 35).buffer(12))
    nodes = grid_points(np.arange(0.5, 100), np.arange(0.5, 100))
    nodes = nodes[shapely.contains_xy(field, *nodes.T)]
    weights = krige(xy, z, nodes, MODEL, weights=True).weights.mean(axis=0)
    smooth = MODEL.structures[1].covariance
    variance = (
        weights @ MODEL.covariance(cdist(xy, xy)) @ weights
        - 2 * weights @ smooth(cdist(xy, nodes)).mean(axis=1)
        + smooth(cdist(nodes, nodes)).mean()
    )
    result = krige(xy, z, field, MODEL)
    assert_allclose([result.estimate[0], result.variance[0]], [weights @ z, variance], rtol=0.01)


def test_a_polygon_keeps_its_inner_data_and_adds_neighbours(scatter):
    xy, z, _ = scatter
    field = shapely.box(0, 0, 50, 100)
    used = krige(xy, z, [field], MODEL, neighbors=3, weights=True).weights[0] != 0
    assert set(np.flatnonzero(used)) == set(np.argsort(xy[:, 0])[: np.sum(xy[:, 0] <= 50) + 3])


def test_finite_support_is_the_finite_population_correction():
    plots, z = grid_points(np.arange(4) + 0.5, np.arange(5) + 0.5), np.arange(20.0)
    block = {"targets": [[2, 2.5]], "block": (4, 5), "discretize": (4, 5), "support": 1}
    assert_allclose(krige(plots[:8], z[:8], model=Nugget(3), **block).variance, 3 / 8 * (1 - 8 / 20))
    census = krige(plots, z, model=MODEL, **block)
    assert_allclose([census.estimate[0], census.variance[0]], [z.mean(), 0], atol=1e-10)


def test_groups_share_a_weight_and_cost_precision(scatter):
    xy, z, targets = scatter
    free = krige(xy, z, targets, MODEL)
    same(krige(xy, z, targets, MODEL, groups=lambda dx, dy: np.arange(len(dx))), free)
    rings = krige(
        xy, z, targets, MODEL, groups=lambda dx, dy: np.digitize(np.hypot(dx, dy), [20, 40]), weights=True
    )
    weights = rings.weights[0]
    assert len(np.unique(weights.round(12))) == 3
    to_target = MODEL.gamma(cdist(xy, targets[:1]))[:, 0]
    assert_allclose(
        rings.variance[0], 2 * weights @ to_target - weights @ MODEL.gamma(cdist(xy, xy)) @ weights
    )
    assert (rings.variance > free.variance).all()
    east = krige(xy, z, [[50, 50]], MODEL, groups=lambda dx, dy: np.where(dx > 0, 0, -1))
    assert_allclose(east.estimate, z[xy[:, 0] > 50].mean())


@pytest.mark.parametrize("options", [{}, {"mean": 5}, {"drift": "linear"}, {"neighbors": 6}])
def test_cross_validation_equals_leaving_each_site_out(scatter, options):
    xy, z, _ = scatter
    for values, model in ((z, NESTED), (two_variables(z), PAIR)):
        result = cross_validate(xy, values, model, **options)
        for site in range(7):
            others = np.arange(len(z)) != site
            expected = krige(xy[others], values[others], xy[[site]], model, **options)
            hidden = np.where(np.isnan(values[site]), np.nan, 0)
            assert_allclose(result.estimate[site], expected.estimate[0] + hidden)
            assert_allclose(result.variance[site], expected.variance[0] + hidden)
        assert_allclose(result.standardised, (result.estimate - values) / np.sqrt(result.variance))
        assert_allclose(result.summary().loc["mean absolute error"], np.nanmean(np.abs(result.error), axis=0))


@pytest.mark.parametrize("options", [{}, {"neighbors": 8}, {"mean": [5, 25]}])
def test_the_mean_and_the_components_add_up(scatter, options):
    xy, z, targets = scatter
    problem = xy, two_variables(z), np.vstack([targets, xy[:4]]), PAIR
    parts = [krige_component(*problem, structure, **options).estimate for structure in ("mean", 0, 1, 2)]
    assert_allclose(sum(parts), krige(*problem, **options).estimate)
    assert (parts[1][:6] == 0).all()
    for structure in range(3):
        loadings = principal_components(PAIR.structures[structure].sill).loadings
        factors = krige_factors(*problem, structure, **options)
        assert_allclose(factors.estimate @ loadings.T, parts[structure + 1], atol=1e-9)
        assert (factors.variance <= 1 + 1e-12).all()


def test_a_component_with_a_known_mean_is_a_regression(scatter):
    xy, z, targets = scatter
    towards = MODEL.structures[1].covariance(cdist(targets, xy))
    gain = np.linalg.solve(MODEL.covariance(cdist(xy, xy)), towards.T).T
    result = krige_component(xy, z, targets, MODEL, 1, mean=5)
    assert_allclose(result.estimate, gain @ (z - 5))
    assert_allclose(result.variance, 0.8 - (gain * towards).sum(axis=1))


def test_variables_on_separate_rows_share_their_site(scatter):
    xy, z, targets = scatter
    gap = np.full_like(z, np.nan)
    stacked = np.vstack([np.column_stack([z, gap]), np.column_stack([gap, z**2])])
    same(
        krige(np.vstack([xy, xy]), stacked, targets, PAIR),
        krige(xy, np.column_stack([z, z**2]), targets, PAIR),
    )


def test_a_line_is_a_plane_with_one_row(scatter):
    xy, z, targets = scatter
    flat = krige(xy * [1, 0], z, targets * [1, 0], MODEL, block=(5, 1), discretize=(4, 1))
    same(krige(xy[:, 0], z, targets[:, 0], MODEL, block=5, discretize=4), flat)


def test_named_columns_are_matched_and_kept(scatter):
    xy, z, targets = scatter
    coords, values = pd.DataFrame(xy, columns=["e", "n"]), pd.DataFrame(two_variables(z), columns=["pH", "C"])
    result = krige(coords, values, pd.DataFrame(targets, columns=["e", "n"])[["n", "e"]], PAIR)
    same(result, krige(xy, values, targets, PAIR))
    assert list(result.to_frame()) == ["x", "y", "pH_estimate", "pH_variance", "C_estimate", "C_variance"]


def test_progress_is_shown_when_asked(scatter, capsys):
    krige(*scatter, MODEL, neighbors=4, progress=True)
    assert "100%" in capsys.readouterr().err
