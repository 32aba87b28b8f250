import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.stats import rankdata

from helpers import datasets
from helpers.mapper import detect_structure, prepare_samples

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_gps_positions_give_the_distances_of_the_surveyed_grid():
    jura = datasets.load("jura")
    samples = prepare_samples(jura, "Longitude", "LATITUDE", "ni")
    assert (samples.crs, samples.name) == ("EPSG:32632", "Ni")
    assert np.median(pdist(samples.coords) / pdist(jura[["x", "y"]])) == pytest.approx(1000, rel=0.005)


def test_degrees_under_other_names_must_be_declared(hills):
    table = hills.assign(x=5 + hills["x"] / 1e5, y=45 + hills["y"] / 1e5)
    with pytest.raises(ValueError, match="may be GPS degrees"):
        prepare_samples(table, "x", "y", "z")
    assert prepare_samples(table, "x", "y", "z", degrees=True).crs == "EPSG:32631"
    assert prepare_samples(table, "x", "y", "z", degrees=False).crs is None


def test_an_outline_is_projected_with_the_samples(hills):
    table = pd.DataFrame({"lon": 3 + hills["x"] / 1e6, "lat": hills["y"] / 1e6, "z": hills["z"]})
    corners = pd.DataFrame({"LON": [3, 3.001, 3.001, 3], "lat": [0, 0, 0.001, 0.001]})
    area = prepare_samples(table, "lon", "lat", "z", outline=corners).outline.area
    assert area == pytest.approx(111.32 * 110.57, rel=0.002)


@pytest.mark.parametrize(
    ("row", "message", "kept"),
    [
        ({"z": np.nan}, "1 of 151 rows lack", 150),
        ({"x": np.inf}, "1 of 151 rows lack", 150),
        ({}, r"1 sample\(s\) repeat", 151),
        ({"x": 2000, "y": 50}, r"far from all others, as at \(2000, 50\)", 151),
        ({"x": 1, "z": -999}, "such as -999", 151),
    ],
)
def test_suspect_rows_are_counted(hills, row, message, kept):
    with pytest.warns(UserWarning, match=message):
        assert len(prepare_samples(pd.concat([hills, hills[:1].assign(**row)]), *"xyz").values) == kept


def test_refusals(hills):
    def square(x, y):
        return {"outline": pd.DataFrame({"x": x, "y": y})}

    for table, columns, options, message in [
        (hills, "xxz", {}, "three different"),
        (hills[:2], "xyz", {}, "Too few rows"),
        (hills.assign(z=4), "xyz", {}, "Every value of 'z' is 4"),
        (hills.assign(z="high"), "xyz", {}, "'z': 'high' is not a number"),
        (hills.assign(y=2 * hills["x"]), "xyz", {}, "one line"),
        (hills.rename(columns={"x": "lat", "y": "lon"}), ["lat", "lon", "z"], {}, "swapped"),
        (hills, "xyz", square([0, 9, 0, 9], [0, 0, 9, 9]), "crosses itself"),
        (hills, "xyz", square([-9, -1, -1], [0, 0, 9]), "No sample lies inside"),
    ]:
        with pytest.raises(ValueError, match=message):
            prepare_samples(table, *columns, **options)


def test_the_ratio_is_that_of_a_direct_computation(hills):
    coords, ranks = hills[["x", "y"]], rankdata(hills["z"])
    nearest = cdist(coords, coords).argsort(axis=1)[:, 1:5]
    expected = np.mean((ranks[nearest] - ranks[:, None]) ** 2) / np.mean(pdist(ranks[:, None]) ** 2)
    structure = detect_structure(coords, hills["z"])
    assert structure.ratio == pytest.approx(expected)
    assert structure.found and "worth making" in structure.verdict


def test_noise_is_seldom_taken_for_structure_even_with_replicates(hills):
    random, coords = np.random.default_rng(2), np.repeat(hills[["x", "y"]][:40], 2, axis=0)
    tests = [detect_structure(coords, np.repeat(random.lognormal(size=40), 2)) for _ in range(60)]
    # A test at 5 % gives more than 9 alarms in 60 with a probability below 0.001.
    assert sum(test.found for test in tests) <= 9
    assert all("No spatial structure" in test.verdict for test in tests if not test.found)


def test_too_few_places_are_said_to_be_so_however_smooth():
    structure = detect_structure(range(29), range(29))
    assert not structure.found and structure.verdict.startswith("Too few samples: 29")
    assert "rough" in detect_structure(range(30), range(30)).verdict


def test_a_table_of_positions_alone_is_told_to_add_a_value():
    with pytest.raises(ValueError, match="positions, but no value"):
        prepare_samples(b"x,y\n0,0\n100,0\n100,100\n")


def test_a_summary_writes_large_values_without_an_exponent():
    forest = pd.DataFrame({"x": [0, 20_000, 20_000, 0], "y": [0, 0, 20_000, 20_000]})
    facts = prepare_samples(forest.assign(kg=[9_000, 11_000, 13_000, 15_001]), "x", "y", "kg").summary()
    assert facts["minimum, median, maximum"] == "9000, 12000, 15001"
    assert facts["mean, standard deviation"] == "12000, 2582"
    assert float(facts["area of the field"].removesuffix(" ha")) >= 40_000
    assert "e+" not in facts["area of the field"]
