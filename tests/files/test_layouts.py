"""Tables with more in them than data. In these files, a bar ends a line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import read_table
from helpers._resources import DATA
from helpers.files import open_table, warn_of_suspects

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


def read(text, **options):
    return read_table(text.replace("|", "\n").encode(), **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tree v|1 120|2 135", [120, 135]),
        ("v|1 120|2 135", [1120, 2135]),
        ("x y v|0 0 6,1|5 0 6,8", [6.1, 6.8]),
        ("Trial of June 2020|x y v|1 2 3|4 5 6", [3, 6]),
        ("# made by a script|# x y v|1 2 3|4 5 6", [3, 6]),
        ('"x" "v"|"1" 1.5 6|"2" 2.5 7', [6, 7]),
        ('"x";"v"|"1";2,5;3|"2";3,5;4', [3, 4]),
        ("Survey|2|x|v|1.5 6|2.5 7", [6, 7]),
        ("plot name,v|A 1,5|B 2,6", [5, 6]),
        ("v|12%|5,5 %|0", [12, 5.5, 0]),
        ("v|1|ND|#DIV/0!|-|4", [1, NAN, NAN, NAN, 4]),
        ("v,n|ND,1|SD,2|-,3", ["ND", "SD", "-"]),
        ("x;v|m;kg/ha|0;1,5|1;2,5", [1.5, 2.5]),
        ("id,v|,(cm)|a,1|b,2", [1, 2]),
        ("id;Position;;Soil;|;lon;lat;v;N|a;1,5;47,8;6;1|b;1,6;47,9;7;2", [6, 7]),
        ("plot,v|1,3|plot,v|2,5", [3, 5]),
        ("point,v|1,3|2,4|Rain from noon", [3, 4]),
        ("point,v|P1,3|P2,|* tree 2 was felled,", [3, NAN]),
        ("point,v|1,3|2,4||Observer,Léa|Date,12/06/2024", [3, 4]),
        ("point,v|1,yes|2,No|3,1", [1, 0, 1]),
        ("class,v|moyenne,3|faible,2|forte,4|moyenne,9", [3, 2, 4, 9]),
        ("element,v|P,3|K,5|N,2", [3, 5, 2]),
        ("what,v|Total N,3|Total P,5|Total C,8", [3, 5, 8]),
        ("v,2019,2020|1,2,3|4,5,6", [1, 4]),
        ("v|2|inf", [2, np.inf]),
    ],
)
def test_the_data_are_found_without_a_warning(text, expected):
    assert read(text)["v"].tolist() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "foot",
    ["Total,14", "Moyenne,3.5|Écart-type,2.6|N,4", "|,14", ",14|,3.5", "Max,7||Sum:,14|Counted by Léa"],
)
def test_summaries_are_left_out_with_a_warning(foot):
    with pytest.warns(UserWarning, match="Left out row [67]"):
        table = read(f"plant,v|1,1|2,4|3,2|4,7|{foot}")
    assert table.to_dict("list") == {"plant": [1, 2, 3, 4], "v": [1, 4, 2, 7]}


def test_subtotals_are_left_out():
    with pytest.warns(UserWarning, match=r"4 \('Total A'\), 7 \('Total B'\), 8"):
        assert read("block,v|A,3|A,4|Total A,7|B,1|B,9|Total B,10|Total,17")["v"].tolist() == [3, 4, 1, 9]


@pytest.mark.parametrize(
    ("text", "message", "rows"),
    [
        ("county,v|Aisne,71|Oise,68|Somme,80", "Row 4 begins with 'Somme' and was kept", 3),
        ("v|0|3|1|7|2|13", "Row 7 equals the sum", 6),
        ("v|3|-|-|2|-|1", "If they mean none, type 0", 6),
        ("v|6.1|-9999|6.5|-9999", r"-9999 at row 3.*missing=\[-9999\]", 4),
        ("v|2.1|2.10|2.2", "'2.10' was read as the same number", 3),
    ],
)
def test_what_cannot_be_known_is_kept_and_said(text, message, rows):
    with pytest.warns(UserWarning, match=message):
        assert len(read(text)) == rows


def test_plots_1_1_and_1_10_stay_apart():
    assert read("Plot no;v|1.1;1|1.10;2|1.2;3")["Plot no"].tolist() == ["1.1", "1.10", "1.2"]


def test_declared_codes_are_missing_however_they_are_written():
    table = read("a;v|1;-9999,0|2;Dead|3;4|4;-9999", missing=[-9999, "dead"])
    assert table["v"].tolist() == pytest.approx([NAN, NAN, 4, NAN], nan_ok=True)


def test_a_word_in_a_tally_is_refused_by_its_point():
    for text in (b"point,value\n7,dead\n8,4\n9,2\n", b"point,value\n5,1\n6,4\n7,dead\n"):
        with pytest.raises(ValueError, match=r"\(point 7\).*'dead'.*leave the cell empty"):
            open_table(text).numbers("value", label="point")


def test_the_declared_mark_wins_unless_the_column_contradicts_it():
    assert read("a;v|x;2,5|y;1.234", decimal=".")["v"].tolist() == [2.5, 1.234]
    assert read("a;v|x;2,5|y;1.234", decimal=",")["v"].tolist() == [2.5, 1234]
    for options in ({}, {"decimal": "."}):
        with pytest.raises(ValueError, match="decimal"):
            read("a;v|x;2,5|y;1.234|z;1,234", **options)


@pytest.mark.parametrize(
    "text",
    [
        "5,6,7|4,,6|1,5,6",
        "North plot|5;6;7|4;-;6|1;5;6",
        ",1,2,3|1,5,6,7|2,4,,6|3,1,5,6",
        "5 6 7|4 NA 6|1 5 6",
    ],
)
def test_a_grid_gives_one_row_for_each_cell_with_north_at_the_top(text):
    with pytest.warns(UserWarning, match="map of 3 rows and 3 columns"):
        assert len(read(text)) == 8
    cells = read(text, grid=(2, 10)).set_index(["x", "y"])["value"]
    assert (cells[1, 25], cells[5, 25], cells[1, 5], len(cells)) == (5, 7, 1, 8)


@pytest.mark.parametrize(
    "text", ["0,0,6.1|5,0,6.8|0,5,7.2", "1,3,2|2,1,4|3,5,2|4,2,3", "1.5,47.8,6|1.6,47.9,7|1,47,6"]
)
def test_a_table_without_names_is_not_taken_for_a_grid(text):
    with pytest.raises(ValueError, match="Add a row of names.*grid="):
        read(text)


def test_positions_in_minutes_and_seconds():
    table = read("""lat;lon|47,81 N;1,52 O|N 47 48.6;W001 31.2|47°48'36"S;1°31'12"E|47,810;1,520""")
    np.testing.assert_allclose(table, [[47.81, -1.52], [47.81, -1.52], [-47.81, 1.52], [47.81, 1.52]])
    assert read("dose,v|12 N,1|15 N,2")["dose"].tolist() == ["12 N", "15 N"]
    with pytest.raises(ValueError, match="Row 2, column 'lon'.*swapped"):
        read("lon,lat|47.81 N,1.52 E")


@pytest.mark.parametrize("path", sorted(DATA.rglob("*.csv")), ids=lambda path: Path(path).stem)
def test_shipped_data_read_as_pandas_reads_them_with_no_alarm(path):
    expected = pd.read_csv(path, comment="#").select_dtypes("number")
    table = read_table(path)
    np.testing.assert_allclose(table[expected.columns], expected)
    if path.parent.name == "public":
        assert not any(warn_of_suspects(table[name], name).any() for name in expected)


@pytest.mark.parametrize(
    ("usual", "odd"),
    [([3, 5, 4, 2, 6, 4, 0, 9], 400), ([3, 50, 4, 0, 120], 999), ([6.1, 6.8, 7.2, 6.5, 5.9, 6.6], 0.65)],
)
def test_a_slip_or_a_code_is_named(usual, odd):
    labels = [f"point {number}" for number in range(1, len(usual) + 2)]
    with pytest.warns(UserWarning, match=f"{odd} at point 1"):
        assert warn_of_suspects([odd, *usual], "The tally", labels).sum() == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_clumped_counts_are_seldom_suspected():
    random = np.random.default_rng(0)
    cases = [(mean, k, n) for mean in (0.5, 4, 50) for k in (0.1, 0.5) for n in (10, 30, 100)] * 50
    counts = (random.negative_binomial(k, k / (k + mean), n) for mean, k, n in cases)
    assert np.mean([warn_of_suspects(each, "counts").any() for each in counts]) < 0.01


@given(st.permutations(range(6)), st.permutations(range(4)), st.sampled_from([",", ";", "\t", " "]))
def test_the_order_of_rows_and_columns_does_not_matter(rows, columns, separator):
    table = pd.DataFrame(
        {"plot": list("abcdef"), "x": [0, 5, 10, 0, 5, 10], "n": [3, 0, 1, 7, 2, 13], "v": np.arange(6) / 4}
    )
    table = table.iloc[rows, columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(read_table(table.to_csv(sep=separator, index=False).encode()), table)
