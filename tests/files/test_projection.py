import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import to_metres


def test_the_origins_of_two_systems_land_on_their_defined_values():
    np.testing.assert_allclose(to_metres([9], [0]), [[500_000, 0]], atol=1e-6)
    np.testing.assert_allclose(to_metres([3], [46.5], crs="2154"), [[700_000, 6_600_000]], atol=0.01)


@given(st.floats(-180, 180), st.floats(-79, 79), st.floats(0, 360))
def test_a_kilometre_on_the_ground_is_a_kilometre_on_the_plane(longitude, latitude, azimuth):
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, azimuth, 1000)
    points = to_metres([longitude, east], [latitude, north]).to_numpy()
    assert np.hypot(*(points[1] - points[0])) == pytest.approx(1000, abs=1.1)


def test_the_zone_the_index_and_missing_positions():
    points = to_metres(pd.Series([11.5, np.nan], index=[4, 9]), [-0.5, -0.6])
    assert points.attrs["crs"] == "EPSG:32732"
    assert points["x"].isna().to_dict() == {4: False, 9: True}
    assert np.ptp(to_metres([179.9995, -179.9995], [-17, -17])["x"].to_numpy()) < 110


@pytest.mark.parametrize(
    ("longitude", "latitude", "crs", "message"),
    [
        ([600_000], [45], None, "longitude holds 600000"),
        ([45], [120], None, "latitude holds 120.*swapped"),
        ([1, 2], [45], None, "must match"),
        ([np.nan], [45], None, "no complete position"),
        ([100, 100.1, 0], [15, 15, 0], None, "longitude 0, latitude 0"),
        ([3], [45], 3857, "distorts distances"),
        ([3], [45], 4326, "not a planar"),
        ([-74], [41], 2263, "in metres"),
        ([3], [45], "Lambert?", "unknown"),
    ],
)
def test_refusals(longitude, latitude, crs, message):
    with pytest.raises(ValueError, match=message):
        to_metres(longitude, latitude, crs=crs)
