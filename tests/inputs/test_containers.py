import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from helpers._inputs import as_floats, column, count_column, label_column, label_text, match_rows, whole
from helpers.sampling import mean_interval

GAPPED = [1.0, np.nan, 3.0]
DAYS = pd.date_range("2020-05-01", periods=3)


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        (1, pd.NA, Decimal(3)),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.array([1, None, 3], dtype="Float32"),
        np.ma.masked_equal([1, -9, 3], -9),
        np.ma.masked_equal(["1", "none", "3"], "none"),
        dict(zip("abc", GAPPED, strict=True)),
        dict(zip("abc", GAPPED, strict=True)).values(),
    ],
)
def test_every_container_gives_the_same_numbers(values):
    assert_array_equal(as_floats(values, "values"), GAPPED)


def test_polars():
    pl = pytest.importorskip("polars")
    assert_array_equal(as_floats(pl.Series([1, None, 3]), "values"), GAPPED)
    assert_array_equal(as_floats(pl.DataFrame({"x": [1, 2], "y": [0.5, 4.0]}), "coords"), [[1, 0.5], [2, 4]])
    with pytest.raises(ValueError, match="categories"):
        as_floats(pl.Series(["1", "2"], dtype=pl.Categorical), "drift")
    with pytest.raises(ValueError, match="dates"):
        as_floats(pl.Series([datetime.date(2020, 5, 1)]), "coords")


def test_xarray():
    xr = pytest.importorskip("xarray")
    values = xr.DataArray(GAPPED, {"plot": list("abc")})
    assert_array_equal(as_floats(values, "values"), GAPPED)
    assert as_floats(xr.DataArray(np.ones((2, 3, 4))), "values").shape == (2, 3, 4)
    assert whole(values.sum(), "n") == 4
    assert_array_equal(match_rows(a=values[::-1], b=values)[1], GAPPED[::-1])


@pytest.mark.parametrize(
    "values",
    [
        DAYS,
        DAYS.to_numpy(),
        list(DAYS.date),
        pd.Series(DAYS - DAYS[0]),
        DAYS.tz_localize("UTC"),
        DAYS.to_period(),
    ],
)
def test_dates_are_not_numbers(values):
    with pytest.raises(ValueError, match="coords holds dates"):
        as_floats(values, "coords")


def test_the_column_and_the_row_at_fault_are_named():
    with pytest.raises(ValueError, match="Column 'soil' of drift holds categories"):
        as_floats(pd.DataFrame({"ph": [6.1, 7], "soil": pd.Categorical([1, 2])}), "drift")
    with pytest.raises(ValueError, match="'dead' in row b"):
        as_floats(pd.Series([1, "dead"], ["a", "b"]), "values")
    with pytest.raises(ValueError, match="equal length"):
        as_floats([[1, 2], [3]], "coords")


def test_scores_stored_as_categories_keep_their_values():
    assert_array_equal(column(pd.Series([4, None, 1], dtype="category"), "scores"), [4, np.nan, 1])


def test_rounding_error_does_not_spoil_a_count():
    assert count_column([0.29 * 100, 0.3 - 0.1 - 0.2], "counts").tolist() == [29, 0]
    assert whole(0.29 * 100, "n") == 29
    for fractional in (2.001, 1e9 + 0.5):
        with pytest.raises(ValueError, match="whole numbers"):
            count_column([fractional], "counts")


def test_every_call_warns_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for last in (4, 5):
            mean_interval([1, 2, None, last])
    assert [each.filename for each in caught] == [__file__] * 2


def rows(index):
    return pd.Series(range(len(index)), index)


@pytest.mark.filterwarnings("error")
class TestMatchRows:
    def test_the_same_labels_are_put_in_the_order_of_the_first(self):
        nothing, _, second, number = match_rows(z=None, a=rows(list("cab")), b={"a": 1, "b": 2, "c": 3}, n=5)
        assert (nothing, second.tolist(), number) == (None, [3, 1, 2], 5)

    @pytest.mark.parametrize("second", [rows([0, 0, 1]), [0, 1, 2]])
    def test_rows_stay_in_place_where_no_label_says_otherwise(self, second):
        assert list(match_rows(a=rows([0, 0, 1]), b=second)[1]) == [0, 1, 2]

    @pytest.mark.parametrize(
        ("first", "second"),
        [
            ([5, 0, 2], range(3)),
            ([0, 2, 5], range(3)),
            ([0, 1, 0], range(3)),
            (range(3), list("cab")),
            ([1, 2, 3], [4, 5, 6]),
        ],
    )
    def test_other_labels_are_never_paired_by_position_in_silence(self, first, second):
        with pytest.warns(UserWarning, match="paired by position"):
            assert match_rows(a=rows(first), b=rows(second))[1].tolist() == [0, 1, 2]

    @pytest.mark.parametrize(
        ("first", "second", "cause"),
        [([0, 0, 1], [0, 1, 0], "0 is repeated"), ([1, 2, 4], [1, 3, 4], "row 2"), ([1, 2], [1], "differ")],
    )
    def test_what_cannot_be_matched_is_refused(self, first, second, cause):
        with pytest.raises(ValueError, match=cause):
            match_rows(a=rows(first), b=rows(second))

    @pytest.mark.parametrize("third", [[7, 8], rows(range(2))])
    def test_a_column_without_labels_cannot_follow_two_orders(self, third):
        warnings.filterwarnings("ignore", ".*paired by position")
        with pytest.raises(ValueError, match="c has no labels"):
            match_rows(c=third, a=rows(["x", "y"]), b=rows(["y", "x"]))


def test_the_keys_of_a_dict_are_always_labels():
    assert match_rows(a={1: 5, 2: 6}, b={"2": 8, "1": 7})[1].tolist() == [7, 8]
    for other in ({1: 7, 2: 8}, {"x": 7, "y": 8}):
        with pytest.raises(ValueError, match="different row labels"):
            match_rows(a={0: 5, 1: 6}, b=other)


def test_labels():
    assert label_column(np.ma.masked_equal([1, 9, 2], 9), "strata").tolist() == [1, None, 2]
    assert label_column([("a", 1), np.nan], "strata").tolist() == [("a", 1), None]
    assert {label_text(one) for one in (1, 1.0, np.float32(1), np.int8(1), "1")} == {"1"}
