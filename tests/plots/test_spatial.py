import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from helpers import plots
from helpers.spatial import Nugget, Spherical, correlogram, grid_points, principal_components, variogram


@pytest.fixture
def scatter():
    rng = np.random.default_rng(0)
    return rng.uniform(0, 100, (40, 2)), rng.normal(5, 1, 40), None


def test_maps_share_one_scale_and_keep_north_up():
    nodes = grid_points([0, 10, 20], [0, 5])
    first, second = plots.field_map(nodes, {"a": nodes[:, 1], "b": nodes[:, 0]}, label="$x")
    assert first.images[0].get_clim() == second.images[0].get_clim() == (0, 20)
    assert list(first.images[0].get_extent()) == [-5, 25, -2.5, 7.5]
    assert first.images[0].origin == "lower" and first.images[0].get_array()[1, 0] == 5
    assert first.get_aspect() == 1


def test_a_users_text_is_not_a_formula(scatter):
    (ax,) = plots.field_map(*scatter[:2], label=r"$\nonsense$")
    ax.figure.canvas.draw()
    assert_allclose(ax.collections[0].get_offsets(), scatter[0])


def test_dots_take_the_size_asked_for(scatter):
    (ax,) = plots.field_map(*scatter[:2], label="z", size=70)
    assert ax.collections[0].get_sizes().tolist() == [70]
    with pytest.raises(ValueError, match="size"):
        plots.field_map(*scatter[:2], label="z", size=0)


def test_flagged_lags_are_hollow(scatter):
    empirical = variogram(*scatter[:2], min_pairs=20)
    solid, hollow, curve = plots.variogram(empirical, Nugget(0.4) + Spherical(1, 20)).lines
    assert_allclose(solid.get_ydata(), empirical.gamma[empirical.reliable])
    assert (
        hollow.get_markerfacecolor() == "white" and len(hollow.get_xdata()) == empirical.few_pairs.sum() > 0
    )
    assert_allclose(curve.get_ydata()[[0, -1]], [0.4, 1.4], atol=1e-6)


def test_the_hull_of_perfect_correlation(scatter):
    xy, z, _ = scatter
    empirical = variogram(xy, np.column_stack([z, z**2]))
    axes = plots.variogram_matrix(empirical, Nugget([[1, 0], [0, 4]]) + Spherical([[9, 1], [1, 1]], 20))
    assert_allclose([line.get_ydata()[-1] for line in axes[1, 0].lines[-3:]], [1, 5, -5])
    with pytest.raises(ValueError, match="variogram_matrix"):
        plots.variogram(empirical)


def test_correlogram_and_circle(scatter):
    table = correlogram(*scatter[:2]).dropna()
    assert_allclose(plots.correlogram(table).lines[0].get_ydata(), table["correlation"])
    ax = plots.correlation_circle(principal_components([[4, 0], [0, 1]], names=["a", "b"]))
    assert_allclose([line.get_xydata()[1] for line in ax.lines[-2:]], np.eye(2))


def test_several_directions_are_drawn_one_at_a_time(scatter):
    with pytest.raises(ValueError, match="one at a time"):
        plots.variogram(variogram(*scatter[:2], azimuth=[0, 90]))


def test_values_follow_their_row_labels(scatter):
    table = pd.DataFrame({"y": scatter[0][:, 1], "x": scatter[0][:, 0], "z": scatter[1]})
    (ax,) = plots.field_map(table[["y", "x"]], table[["z"]].sort_values("z"), label="z")
    assert_allclose(ax.collections[0].get_offsets(), scatter[0])
    assert_allclose(ax.collections[0].get_array(), scatter[1])


def test_a_model_is_drawn_by_the_names_of_its_variables(scatter):
    empirical = variogram(scatter[0], pd.DataFrame({"a": scatter[1], "b": scatter[1] ** 2}))
    model = Nugget(pd.DataFrame([[4, 0], [0, 1]], index=["b", "a"], columns=["b", "a"]))
    assert plots.variogram_matrix(empirical, model)[0, 0].lines[-1].get_ydata()[-1] == 1


def test_replicates_are_drawn_at_distance_zero():
    ax = plots.variogram(variogram([0, 0, 1, 2], [1, 3, 2, 5], edges=[0, 1, 2]))
    assert ax.lines[-1].get_xydata().tolist() == [[0, 2]]
