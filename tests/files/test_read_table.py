import datetime
import doctest
import io
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import read_table
from helpers.files import _sources

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EXPECTED = pd.DataFrame(
    {
        "plot": ["007", "012", "130"],
        "lieu": ["Forêt", "Pré salé", "Cœur d’îlot"],
        "yield": [1204.5, np.nan, -0.25],
        "count": [12, 15000, 0],
    }
)
CLEAN = "plot,lieu,yield,count\n007,Forêt,1204.5,12\n012,Pré salé,,15000\n130,Cœur d’îlot,-0.25,0\n"
FRENCH = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [list(EXPECTED), *EXPECTED.astype(object).where(EXPECTED.notna(), None).to_numpy().tolist()]


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, code in (formats or {}).items():
        sheet[cell].number_format = code
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


FORMS = {
    "clean": CLEAN,
    "semicolons and decimal commas": FRENCH,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": FRENCH.replace(";", "\t"),
    "declared separator": "sep=;\n" + FRENCH,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": FRENCH.encode("utf-16"),
    "UTF-16 without a mark": FRENCH.encode("utf-16-be"),
    "Windows-1252": FRENCH.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "title": "Essai de juin, parcelle nord\n" + FRENCH,
    "title with the separator": "June trial, north field\n" + CLEAN,
    "title as wide as the table": "June, north, wheat, second pass\n\n" + CLEAN,
    "padded title": "Essai;;;\nAuteur;Léa;;\n;;;\n" + FRENCH,
    "empty rows": "\n" + FRENCH.replace("\n", "\n;;;\n\n"),
    "empty columns": "".join(f";{line.replace(';', ';;', 1)};;\n" for line in FRENCH.splitlines()),
    "spaces": FRENCH.replace(";", "  ; "),
    "thousands": FRENCH.replace("1204", "1 204").replace("15000", "15\u202f000"),
    "English thousands": CLEAN.replace("1204.5", '"1,204.5"').replace("15000", '"15,000"'),
    "NA": CLEAN.replace(",,", ",NA,"),
    "n/a": CLEAN.replace(",,", ",n/a,"),
    "typeset minus": CLEAN.replace("-", "−"),
    "workbook": workbook(data=ROWS),
    "workbook with a title": workbook(blank=[], data=[["Essai"], [], *([None, *row] for row in ROWS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form):
    content = FORMS[form]
    pd.testing.assert_frame_equal(
        read_table(content.encode() if isinstance(content, str) else content), EXPECTED
    )


def test_paths_bytes_and_open_files_are_read_alike(tmp_path):
    path, content = tmp_path / "relevé 1.csv", CLEAN.encode()
    path.write_bytes(content)
    for source in (path, str(path), memoryview(content), io.BytesIO(content), io.StringIO(CLEAN)):
        pd.testing.assert_frame_equal(read_table(source), EXPECTED)


def test_columns_are_found_in_any_case_and_the_others_are_not_read():
    table = read_table(b"X,N,n,Lead\n1,2,3,<0.5\n4,5,6,7\n", columns=["n", "x"])
    assert table.to_dict("list") == {"n": [3, 6], "x": [1, 4]}
    with pytest.raises(ValueError, match="no column 'y'.*'X', 'Lead'"):
        read_table(b"X,Lead\n1,2\n", columns=["y"])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (b"a;v\nx;1,234\ny;2,5\n", {}, [1.234, 2.5]),
        (b"a;v\n0,5;1,234\n", {}, [1.234]),
        (b"a;v\nx;1,234\n", {"decimal": ","}, [1.234]),
        (b"a;v\nx;1,234\n", {"decimal": "."}, [1234]),
        (b"a;v\nx;1.234\ny;1.234,5\n", {}, [1234, 1234.5]),
        (b"a,v\nx,1.234\n", {}, [1.234]),
        (b"v\n1,5\n2,25\n3\n", {}, [1.5, 2.25, 3]),
        (b"v\n1e-3\n2E2\n", {}, [0.001, 200]),
        (b"x y v\n1  2 3.5\n4 5  6\n", {}, [3.5, 6]),
        (b"v\n1\n2\n3b\n", {"text": ["V"]}, ["1", "2", "3b"]),
        (b"v\n12345678901234567\n", {}, ["12345678901234567"]),
        (b"a,v\nx,Na\ny,None\nz,K\n", {}, ["Na", "None", "K"]),
        (b"a,v\n1,a;b\n2,c;d\n", {}, ["a;b", "c;d"]),
        (b"v\n1-2-3\n", {}, ["1-2-3"]),
        (b"v\n03/04/2020\n17/04/2020\n", {}, [pd.Timestamp("2020-04-03"), pd.Timestamp("2020-04-17")]),
        (b"v\n03/04/2020\n", {"dayfirst": False}, [pd.Timestamp("2020-03-04")]),
        (b"v\n2020-04-03 08:30\n", {}, [pd.Timestamp("2020-04-03 08:30")]),
        ("v\nPré\n".encode("mac_roman"), {"encoding": "mac_roman"}, ["Pré"]),
        (workbook(s=[["v"], [1.234]]), {"decimal": ","}, [1.234]),
        (workbook(s=[["v"], [7]], formats={"A2": "000"}), {}, ["007"]),
        (workbook(s=[["v"], [datetime.date(2020, 4, 3)]]), {}, [pd.Timestamp("2020-04-03")]),
        (workbook(s=[["v"], [1]], T=[["v"], [2]]), {"sheet": "t"}, [2]),
    ],
    ids=lambda value: "workbook" if str(value).startswith("b'PK") else None,
)
def test_values(content, options, expected):
    assert read_table(content, **options)["v"].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Title\n\na;v\nx;12\ny;1,234\n", "Row 5, column 'v': '1,234' could have a decimal mark"),
        (b"a;v\n0,5;46.123\n", "Row 2, column 'v': '46.123'"),
        (workbook(s=[["a", "v"], [0.5, "1,234"]]), "Row 2, column 'v': '1,234'"),
        (b"a,v\n1,03/04/2020\n", "Row 2, column 'v': '03/04/2020' could have the day or the month"),
        (b"v\n13/04/2020\n31/04/2020\n", "Row 3, column 'v': '31/04/2020' is not a date"),
        (b"a,v\n1,2\n2,<0.5\n3,<0.5\n", "Row 3, column 'v': '<0.5' is not a number"),
        (workbook(s=[["v"], [1], ["=A2+1"]]), "Row 3, column 'v': '=A2"),
        (b"x,v\n1,2,5\n3,4\n", "Row 2 has 3 cells, but there are 2 column names"),
        (b'a,v\nx,1\n"y,2\nz,3\n', "Row 3 opens a quotation mark"),
        (b"v,v\n1,2\n", "two columns 'v'"),
        (b"1,2\n3,4\n", "Row 1 holds numbers where the column names"),
        (b"a,v\n", "no data"),
        (b"\n \n", "empty"),
        ("v\nPré\n".encode("mac_roman"), "Row 2 .* neither Unicode nor Windows-1252"),
        ("v\nполе\n".encode("cp1251"), "Row 2 .* neither Unicode nor Windows-1252"),
        ("v\né\n".encode() + b"\xe9\n", "Row 3 is not valid utf-8"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "neither text nor a workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged"),
        (workbook(s=ROWS)[:300], "damaged"),
        ("nowhere.csv", "Cannot read 'nowhere.csv'"),
        (None, "source must be"),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read_table(content)


@pytest.mark.parametrize(
    ("content", "message", "rows"),
    [
        (b"a,v\nx,1\nTotal,1\n", r"Left out row 3 \('Total'", 1),
        (b"a,b,v\n1,2,3\n4,5\n6,7,8\n", r"1 row\(s\) stop short, first row 3", 3),
        (b"A,1,2\nB,3,4\n", "taken as the column names", 1),
        (b"Year,2020\na,b,c,d,e\n1,2,3,4,5\n", r"Left out 1 row\(s\)", 1),
        (workbook(notes=[["Read me"]], data=ROWS), "'data', the fullest of 2 sheets", 3),
    ],
    ids=["total", "short", "no header", "preamble", "sheets"],
)
def test_doubts_are_warned_of(content, message, rows):
    with pytest.warns(UserWarning, match=message):
        assert len(read_table(content)) == rows


def test_a_large_file_is_refused_without_reading_it_all(tmp_path):
    with (tmp_path / "large.csv").open("w+b") as file:
        file.truncate(3 * _sources.MAX_BYTES)
        with pytest.raises(ValueError, match="limit of 50 MB"):
            read_table(file)
        assert file.tell() == _sources.MAX_BYTES + 1


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(_sources, "MAX_UNPACKED_BYTES", 1_000_000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2_000_000)
    with pytest.raises(ValueError, match="unpacks to 2 MB"):
        read_table(file.getvalue())


@given(st.lists(st.tuples(*[st.integers(-(10**8), 10**8)] * 2), min_size=1, max_size=8))
def test_french_numbers_keep_their_value(hundredths):
    numbers = np.array(hundredths) / 100
    lines = [";".join(f"{number:_.2f}" for number in row) for row in numbers]
    text = "\n".join(["a;b", *lines]).replace("_", " ").replace(".", ",")
    np.testing.assert_array_equal(read_table(text.encode()), numbers)


@given(st.text('a1,;."\n\t /-', max_size=40).map(str.encode) | st.binary(max_size=40))
def test_any_bytes_give_a_table_or_a_value_error(content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            assert len(read_table(content)) > 0
        except ValueError as error:
            assert type(error) is ValueError and str(error).endswith(".")


@pytest.mark.parametrize("page", ["your-data.md", "survey.md"])
def test_the_examples_in_the_manual(page):
    path = Path(__file__).parents[2] / "docs" / page
    failed, attempted = doctest.testfile(str(path), module_relative=False, encoding="utf-8")
    assert failed == 0 < attempted
