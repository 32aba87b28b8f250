"""One random point in each compact cell."""

from functools import partial

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import datasets
from helpers.sampling import survey
from helpers.sampling.survey import Field


@pytest.mark.parametrize("n", [4, 13, 29])
def test_every_plant_is_equally_likely_when_they_do_not_divide_evenly(n):
    field, rng, runs = Field.rows(5, 7, row_spacing=4, plant_spacing=1), np.random.default_rng(1), 2000
    taken = [survey.compact_cells(field, n, seed=rng).as_drawn().plants for _ in range(runs)]
    chance = n / 35
    error = np.sqrt(chance * (1 - chance) / runs)
    assert np.bincount(np.ravel(taken)) / runs == pytest.approx(np.full(35, chance), abs=4 * error)


@given(st.integers(1, 9), st.integers(1, 9), st.floats(0, 1))
def test_no_plant_is_taken_twice(rows, plants, share):
    field, n = Field.rows(rows, plants, row_spacing=4, plant_spacing=1), max(round(share * rows * plants), 1)
    assert len(set(survey.compact_cells(field, n, seed=1).plants)) == n


def test_points_are_uniform_up_to_a_slanted_edge(fields):
    field, rng = fields["pond"], np.random.default_rng(2)
    points = np.vstack([survey.compact_cells(field, 50, seed=rng).as_drawn().points for _ in range(600)])
    depths = [0, 0.3, 1, 3, 10, 100]
    areas = -np.diff([field.region.buffer(-depth).area for depth in depths])
    found = np.histogram(shapely.distance(field.region.boundary, shapely.points(points)), depths)[0]
    assert stats.chisquare(found, areas / areas.sum() * found.sum()).pvalue > 0.001


@pytest.mark.parametrize("n", [9, 23, 60])
def test_cells_are_nearly_as_compact_as_squares(any_field, n):
    rng = np.random.default_rng(3)
    by_cell = np.array([survey.compact_cells(any_field, n, seed=rng).as_drawn().points for _ in range(60)])
    of_a_square = any_field.area / n / 6  # The mean squared distance to its centre.
    assert by_cell.var(axis=0, ddof=1).sum(axis=-1).mean() < 1.5 * of_a_square


def test_cells_do_not_fall_in_step_with_rows_as_a_grid_does():
    field = Field.rows(16, 16, row_spacing=1, plant_spacing=1)
    census = {"every fourth row": (field.plants[:, 0] // 1 % 4 == 0) + field.plants[:, 1] / 100}
    layouts = {
        "cells": partial(survey.compact_cells, field, 16),
        "grid": partial(survey.systematic, field, 16),
    }
    error = survey.compare_layouts(layouts, census, runs=300, seed=1)["rmse"].droplevel("census")
    assert error["cells"] == pytest.approx(np.sqrt(0.25 * 0.75 / 16), rel=0.15)
    assert error["grid"] > 3 * error["cells"]


def test_on_a_real_census_cells_beat_random_points_and_their_limits_cover():
    lily = datasets.load("lily").sort_values(["x", "y"])
    field = Field.rows(16, 16, row_spacing=2, plant_spacing=2)
    layouts = {
        "cells": partial(survey.compact_cells, field, 30),
        "random": partial(survey.simple_random, field, 30),
    }
    scores = survey.compare_layouts(layouts, lily[["flowers", "vegetative"]], runs=400, seed=1)
    assert (scores.loc["cells", "rmse"] < scores.loc["random", "rmse"]).all()
    assert (scores.loc["cells", "coverage"] > 0.93).all()
