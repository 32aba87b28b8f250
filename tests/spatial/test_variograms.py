import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from helpers._inputs import find_lattice
from helpers.spatial import (
    correlogram,
    cross_covariance,
    grid_points,
    variogram,
    variogram_cloud,
    variogram_map,
)


def every_pair(xy, z):
    first, second = np.triu_indices(len(z), 1)
    return (xy[second] - xy[first]).T, z[second] - z[first]


def brute_force(xy, z, w, edges, azimuth=None):
    (dx, dy), dz = every_pair(xy, z)
    h, products = np.hypot(dx, dy), dz * every_pair(xy, w)[1]
    angle = np.abs((np.degrees(np.arctan2(dx, dy)) - (azimuth or 0) + 90) % 180 - 90)
    kept = ~np.isnan(products) & ((angle <= 22.5) | (azimuth is None))
    classes = [kept & (h > low) & (h <= high) for low, high in zip(edges, edges[1:], strict=False)]
    return np.array([(h[c].mean(), products[c].mean() / 2, c.sum()) for c in classes]).T


def layout(name, rng):
    if name == "scatter":
        return rng.uniform(0, 60, (700, 2))
    return rng.permutation(grid_points(2 * np.arange(32), 3 * np.arange(25)))[:700]


@settings(max_examples=10)
@given(
    seed=st.integers(0, 999),
    name=st.sampled_from(["scatter", "grid"]),
    azimuth=st.sampled_from([None, 0, 60, 135]),
    edges=st.sampled_from([[0, 6, 12, 30], [4, 10, 13.5, 50]]),
)
def test_both_paths_match_brute_force(seed, name, azimuth, edges):
    rng = np.random.default_rng(seed)
    xy, values = layout(name, rng), rng.normal(100, 1, (700, 2))
    values[::3, 1] = np.nan
    result = variogram(xy, values, edges, azimuth)
    for i, j in ((0, 0), (0, 1), (1, 1)):
        _, gamma, pairs = brute_force(xy, values[:, i], values[:, j], edges, azimuth)
        assert_allclose(result.gamma[:, i, j], gamma, atol=1e-10)
        assert result.pairs[:, i, j].tolist() == pairs.tolist()
    single = variogram(xy, values[:, 0], edges, azimuth)
    assert_allclose(
        [single.distance, single.gamma, single.pairs], brute_force(xy, *[values[:, 0]] * 2, edges, azimuth)
    )


@pytest.mark.parametrize("cutoff", [2, 9, 40, 100])
def test_no_pair_is_lost_between_many_tiles(cutoff, monkeypatch):
    monkeypatch.setattr("helpers.spatial._pairs._TILE", 20)
    rng = np.random.default_rng(cutoff)
    xy, z, edges = layout("scatter", rng), rng.normal(size=700), [0, cutoff / 2, cutoff]
    result = variogram(xy, z, edges)
    assert_allclose([result.distance, result.gamma, result.pairs], brute_force(xy, z, z, edges), rtol=1e-10)


def test_grids_with_gaps_are_recognised():
    rng = np.random.default_rng(0)
    assert find_lattice(layout("grid", rng).T, 1e4).shape == (25, 32)
    assert find_lattice(layout("scatter", rng).T, 1e4) is None


def test_a_long_line_with_a_gap_and_many_classes():
    z = np.random.default_rng(0).normal(size=400)
    z[7] = np.nan
    for estimator in ("classical", "robust"):
        with pytest.warns(UserWarning, match="1 of 400"):
            result = variogram(np.arange(400), z, np.arange(101), estimator=estimator)
        gaps = [np.abs(z[h:] - z[:-h]) for h in range(1, 101)]
        expected = {
            "classical": [np.nanmean(gap**2) / 2 for gap in gaps],
            "robust": [np.nanmean(gap**0.5) ** 4 / (0.914 + 0.988 / np.isfinite(gap).sum()) for gap in gaps],
        }
        assert_allclose(result.gamma, expected[estimator])


def test_several_directions_share_out_the_pairs(scatter):
    xy, z, _ = scatter
    assert (
        sum(each.pairs for each in variogram(xy, z, azimuth=[0, 45, 90, 135])).tolist()
        == variogram(xy, z).pairs.tolist()
    )


def test_flags_and_empty_classes():
    result = variogram(np.arange(40), np.sin(np.arange(40)), edges=[0, 0.5, 1, 19, 30])
    assert np.isnan(result.gamma[0])
    assert result.to_frame()["flag"].tolist() == ["few pairs", "", "", "beyond half the field"]
    assert result.reliable.tolist() == [False, True, True, False]


@pytest.mark.parametrize("edges", [[5], [0, 2, 1], [-1, 1], [0, np.nan]])
def test_bad_edges(scatter, edges):
    with pytest.raises(ValueError, match="edges"):
        variogram(*scatter[:2], edges)


def test_the_cloud_lists_each_pair_once(scatter):
    xy, z, _ = scatter
    cloud, near = variogram_cloud(xy, z, cutoff=30), pdist(xy) <= 30
    assert_allclose(cloud["distance"], pdist(xy)[near])
    assert_allclose(cloud["gamma"], pdist(z[:, None])[near] ** 2 / 2)


@pytest.mark.parametrize("name", ["scatter", "grid"])
def test_the_map_matches_brute_force(name):
    rng = np.random.default_rng(2)
    xy, z = layout(name, rng), rng.normal(size=700)
    offsets, dz = every_pair(xy, z)
    for cell in variogram_map(xy, z, width=7, lags=1).itertuples():
        near = [(np.abs(sense * offsets.T - [cell.dx, cell.dy]) < 3.5).all(axis=1) for sense in (1, -1)]
        assert cell.pairs == np.sum(near[0] | near[1])
        assert_allclose(cell.gamma, np.mean(dz[near[0] | near[1]] ** 2) / 2)


def test_the_correlogram_is_morans_index(scatter):
    xy, z, _ = scatter
    first, second = np.triu_indices(len(z), 1)
    products = (z[first] - z.mean()) * (z[second] - z.mean()) / z.var()
    assert_allclose(correlogram(xy, z, [0, 25])["correlation"], products[pdist(xy) <= 25].mean())


def test_the_band_holds_independent_values():
    rng = np.random.default_rng(3)
    xy = rng.uniform(0, 100, (80, 2))
    tables = [correlogram(xy, rng.normal(size=80), np.arange(0, 51, 10)) for _ in range(300)]
    inside = np.mean([table["correlation"].between(table["low"], table["high"]) for table in tables])
    assert 0.93 < inside < 0.98


def test_the_cross_covariance_keeps_its_sense():
    z = np.random.default_rng(4).normal(size=503)
    values = np.column_stack([z[3:], z[:-3]])
    table = cross_covariance(np.arange(500), values, np.arange(6)).set_index("lag")
    first, second = (values - values.mean(axis=0)).T
    assert table["covariance"].idxmax() == 3
    expected = [np.mean(first[2:] * second[:-2]), np.mean(first * second), np.mean(first[:-3] * second[3:])]
    assert_allclose(table.loc[[-2, 0, 3], "covariance"], expected)
    assert table.loc[[-2, 0, 3], "pairs"].tolist() == [498, 500, 497]
    southward = cross_covariance(grid_points([0], np.arange(500)), values, np.arange(6), azimuth=180)
    assert_allclose(southward["covariance"], table["covariance"][::-1])
