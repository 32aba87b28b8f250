"""Turned rows, their numbers, and the walk along their alleys."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from shapely import affinity

from helpers import plots
from helpers.sampling import survey
from helpers.sampling.survey import Field, Layout, Scheme

SLANTED = [(0, 0), (60, 35), (60, 100), (20, 100), (0, 70)]
HORSESHOE = [(0, 0), (80, 0), (80, 25), (25, 25), (25, 55), (80, 55), (80, 80), (0, 80)]
POND = [(17, 45), (39, 45), (39, 62), (17, 62)]
SHAPES = {"slanted": (SLANTED, []), "horseshoe": (HORSESHOE, []), "pond": (SLANTED, [POND])}
LAYOUTS = {
    "random": partial(survey.simple_random, n=20),
    "rounds": partial(survey.simple_random, n=20, rounds=5),
    "cells": partial(survey.compact_cells, n=20),
    "grid": partial(survey.systematic, n=20),
    "W": partial(survey.path, n=20),
    "transects": partial(survey.transects, lines=3, per_line=6, along="x"),
    "clusters": partial(survey.clusters, count=5, size=4),
    "blocks": partial(survey.multistage, take=(4, 3), blocks=[16]),
}


def orchard(shape="slanted", **options):
    outline, holes = SHAPES[shape]
    return Field(outline, holes=holes, planting=(4, 1.5), **options)


def across_and_along(points, azimuth):
    turned = (points @ (1, 1j)) * np.exp(1j * np.radians(azimuth))
    return turned.real.round(6), turned.imag


def visiting(field, points):
    return Layout("by hand", field, np.array(points, float), Scheme.simple(len(points), None))


@given(st.sampled_from(list(SHAPES)), st.integers(0, 359))
def test_rows_are_counted_from_the_left_and_plants_from_the_start_of_their_row(shape, azimuth):
    field = orchard(shape, row_azimuth=azimuth)
    numbers = field.row_numbers(field.plants)
    across, along = across_and_along(field.plants, azimuth)
    lines = np.unique(across.round(3))
    assert np.diff(lines) == approx(4, abs=2e-3) and field.row_count == len(lines)
    for row, line in enumerate(lines, 1):
        in_row = np.flatnonzero(np.abs(across - line) < 0.01)
        found = numbers.iloc[in_row[np.argsort(along[in_row])]]
        assert found.to_numpy().tolist() == [[row, plant + 1, len(in_row)] for plant in range(len(in_row))]


def test_plants_in_the_margin_are_counted_but_not_sampled():
    whole, inner = orchard("pond", row_azimuth=20), orchard("pond", row_azimuth=20, margin=6)
    assert inner.row_numbers(inner.plants).equals(whole.row_numbers(inner.plants))
    assert inner.row_numbers(inner.plants)[["row", "plant"]].min().min() > 1
    assert inner.row_count == whole.row_count


def test_a_plant_and_a_gate_are_read_by_the_names_of_their_coordinates():
    place = pd.DataFrame({"y": [35.25], "x": [58]})
    for each in place, place.iloc[0], (58, 35.25), shapely.Point(58, 35.25):
        assert orchard().row_numbers(each).iloc[0].tolist() == [15, 1, 44]
        assert orchard(gate=each).gate == (58, 35.25)


def test_a_field_needs_true_metres_and_its_summaries_say_where_it_is():
    field = Field(shapely.box(699_950, 6_599_950, 700_050, 6_600_050), crs=2154)
    for summary in field, survey.simple_random(field, 3, seed=0):
        assert "46.5000° N, 3.0000° E" in repr(summary)  # The origin of Lambert-93.
    for crs, cause in (3857, "distorts distances"), (2154, "swapped"), (4326, "not a planar"):
        corners = shapely.get_coordinates(field.shape)
        with pytest.raises(ValueError, match=cause):
            Field(corners[:, ::-1] if crs == 2154 else corners, crs=crs)


def test_one_hole_needs_no_list_and_one_outside_is_remarked():
    assert Field(SLANTED, holes=shapely.Polygon(POND)).area == Field(SLANTED).area - 22 * 17
    with pytest.warns(UserWarning, match="Hole 2 lies outside"):
        Field(SLANTED, holes=[POND, np.add(POND, 500)])


def test_the_numbers_of_format_1_count_from_the_corner_of_the_box():
    plant = np.array([(58, 35.25)])
    assert orchard().row_numbers(plant).iloc[0].tolist() == [15, 1, 44]
    assert orchard(numbering="box").row_numbers(plant).iloc[0].tolist() == [15, 24, 67]


@pytest.mark.parametrize("name", LAYOUTS)
def test_turning_and_moving_the_field_with_its_rows_changes_no_number(name):
    upright = Field(shapely.box(0, 0, 61.4, 91.3), planting=(4, 1.5), margin=3)
    moved = affinity.translate(affinity.rotate(upright.shape, 40, (0, 0)), 6e5, 5e6)
    turned = Field(moved, planting=(4, 1.5), margin=3, row_azimuth=320)
    first, second = (LAYOUTS[name](field, seed=2) for field in (upright, turned))
    assert sorted(first.plants) == sorted(second.plants)
    assert second.length == approx(first.length, rel=0.02)
    assert turned.plants[second.plants] == approx(second.points, abs=1e-6)


@pytest.mark.parametrize(("crs", "longitude"), [(32631, 5.5), (32631, 0.5), (2154, 8.0), (27572, -2.0)])
def test_an_azimuth_is_measured_from_true_north(crs, longitude):
    earth, plane = pyproj.Geod(ellps="WGS84"), pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    corners = [(longitude, 45)]
    for azimuth, metres in (320, 200), (50, 80), (140, 190):
        corners.append(earth.fwd(*corners[-1], azimuth, metres)[:2])
    field = Field([plane.transform(*corner) for corner in corners], planting=(4, 2), row_azimuth=320, crs=crs)
    ends = [plane.transform(*plant, direction="INVERSE") for plant in field.plants[[0, 50]]]
    assert earth.inv(*ends[0], *ends[1])[0] % 360 == approx(320, abs=0.01)
    assert field.longest_side_azimuth == 320


def test_the_longest_side_is_found_in_a_wobbly_track():
    corners = shapely.get_coordinates(shapely.segmentize(shapely.box(0, 0, 200, 60), 2))[:-1]
    corners = corners[(corners[:, 0] > 0) | (corners[:, 1] % 60 == 0)]  # The west side is one long step.
    wobbly = corners + np.random.default_rng(0).uniform(-0.3, 0.3, corners.shape)
    assert Field(wobbly).longest_side_azimuth % 180 == approx(90, abs=0.5)
    assert Field.rectangle(10, 50).longest_side_azimuth == 0


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(("shape", "azimuth"), [("slanted", 320), ("horseshoe", 0), ("pond", 75)])
def test_the_walk_stays_in_the_field_and_crosses_no_row(name, shape, azimuth):
    field = orchard(shape, row_azimuth=azimuth)
    layout = LAYOUTS[name](field, seed=1)
    walk = shapely.LineString(layout.route)
    assert field.shape.buffer(1e-6).contains(walk)
    assert shapely.distance(walk, shapely.points(layout.points)).max() < 1e-9
    neighbours = np.stack([field.plants[:-1], field.plants[1:]], axis=1)
    hedges = shapely.linestrings(neighbours[np.linalg.norm(np.diff(neighbours, axis=1), axis=2)[:, 0] < 1.6])
    met = shapely.union_all(shapely.intersection(hedges, walk))
    allowed = shapely.multipoints(layout.points).buffer(1e-6).union(field.shape.boundary.buffer(1e-6))
    assert met.difference(allowed).is_empty


def test_a_walk_turns_at_the_nearer_headland():
    field = Field.rows(10, 50, row_spacing=4, plant_spacing=2)
    steps = 2 * 2 * 2  # From the alley to each of two plants, and back.
    assert visiting(field, [(2, 21), (6, 31)]).length == approx(2 * (4 + 31) + steps)
    assert visiting(field, [(2, 21), (18, 31)]).length == approx(2 * (20 + 21 + 31) + steps)
    assert visiting(field, [(2, 91), (18, 81)]).length == approx(2 * (20 + 100) + steps)
    assert visiting(field, [(2, 91), (18, 81)]).minutes(per_unit=1, speed=31) == approx(2 + 248 / 31)


def test_rows_that_can_be_crossed_are_walked_in_straight_lines():
    field = Field(shapely.box(0, 0, 40, 100), planting=(4, 2), alleys=False)
    assert visiting(field, [(6, 3)]).length == approx(2 * np.hypot(6, 3))


def test_the_order_of_a_few_points_is_near_the_best():
    field = orchard("pond", row_azimuth=30)
    for seed in range(4):
        layout = survey.simple_random(field, 5, seed=seed)
        best = min(visiting(field, order).length for order in itertools.permutations(layout.points))
        assert best - 1e-6 <= layout.length < 1.15 * best


def test_a_large_sample_walks_each_alley_once():
    field = Field.rows(20, 100, row_spacing=4, plant_spacing=2)
    assert survey.simple_random(field, 900, seed=0).length == approx(10 * 200 + 2 * 76 + 900 * 4)


def test_one_row_is_walked_beside_it():
    field = Field.rows(1, 30, row_spacing=2, plant_spacing=1)
    assert visiting(field, [(1, 10.5)]).length == approx(2 * (2 + 10.5 + 1))


def test_a_census_is_drawn_where_its_plants_stand():
    field = orchard("pond", row_azimuth=320, margin=3)
    image = plots.census(field, np.arange(len(field.plants)))
    rank, row = np.argwhere(image.get_array() == 100)[0] + 0.5
    shares = row / image.get_array().shape[1], rank / image.get_array().shape[0]
    assert (image.get_transform() - image.axes.transData).transform(shares) == approx(field.plants[100])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row_azimuth": 30}, "needs rows"),
        ({"planting": (400, 150)}, "spacings in metres"),
        ({"planting": (4, 2), "row_azimuth": 400}, "between 0 and 360"),
        ({"planting": (4, 2), "row_azimuth": "north"}, "row_azimuth"),
        ({"planting": (4, 2), "numbering": "west"}, "numbering"),
    ],
)
def test_bad_rows_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Field(SLANTED, **options)
