import io
import zipfile
from pathlib import Path

import pytest

from helpers import read_table

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def ods(zipped):
    def make(*rows):
        spaces = " ".join(
            f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
            for name in ("office", "table", "text")
        )
        header = '<table:table-cell office:value-type="string"><text:p>v</text:p></table:table-cell>'
        body = "".join(
            f"<table:table-row {more}>{cell}</table:table-row>" for more, cell in [("", header), *rows]
        )
        content = (
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="plots">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>"
        )
        kind = "application/vnd.oasis.opendocument.spreadsheet"
        return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})

    return make


def ods_cell(value, kind="float", more=""):
    return f'<table:table-cell {more} office:value-type="{kind}" office:value="{value}"/>'


@pytest.mark.parametrize("decimal", [None, ",", "."])
def test_a_numeric_cell_stays_its_number_beside_one_typed_as_text(xlsx, decimal):
    old = Path(__file__).with_name("old_excel.xls")
    for source in (xlsx([["v"], [1.234], ["2,5"], [2.118]]), old):
        assert read_table(source, decimal=decimal)["v"].tolist() == [1.234, 2.5, 2.118]


def test_the_declared_mark_applies_to_text_cells(xlsx):
    assert read_table(xlsx([["v"], [1.234], ["1.234"]]), decimal=",")["v"].tolist() == [1.234, 1234]


def test_open_document(ods):
    empty_rows = (
        'table:number-rows-repeated="1048000"',
        '<table:table-cell table:number-columns-repeated="999"/>',
    )
    assert read_table(ods(("", ods_cell(1.234)), ("", ods_cell(7)), empty_rows))["v"].tolist() == [1.234, 7]


def test_percentages_mixed_with_plain_numbers_are_read_as_shown(xlsx, ods):
    shown = ods(("", ods_cell(0.061, "percentage")), ("", ods_cell(6.5)))
    for content in (xlsx([["v"], [0.061], [6.5]], formats={"A2": "0.0%"}), shown):
        with pytest.warns(UserWarning, match="Row 2, column 'v'.*percentage"):
            assert read_table(content)["v"].tolist() == [6.1, 6.5]
    assert read_table(xlsx([["v"], [0.061], [0]], formats={"A2": "0%"}))["v"].tolist() == [0.061, 0]


def test_an_error_cell_is_missing(xlsx):
    assert read_table(xlsx([["a", "v"], [1, "#DIV/0!"], [2, 5]]))["v"].isna().tolist() == [True, False]


def test_a_far_cell_counts_only_if_it_holds_something(xlsx, ods):
    assert len(read_table(xlsx([["v"], [1]], formats={"XFD1048576": "0.0"}))) == 1
    repeated = (
        'table:number-rows-repeated="1000000"',
        ods_cell(1, more='table:number-columns-repeated="9999"'),
    )
    for content in (xlsx([["v"], [1]], cells={"XFD1048576": 1}), ods(repeated)):
        with pytest.raises(ValueError, match="over the limit of 10,000,000 cells"):
            read_table(content)


def test_a_damaged_byte_gives_the_same_table_or_the_message(xlsx):
    content = xlsx([["plot", "v"], ["a", 1.5], ["b", 2.5]])
    sheet = zipfile.ZipFile(io.BytesIO(content)).getinfo("xl/worksheets/sheet1.xml")
    refused = 0
    for at in [sheet.header_offset + 100, *range(4, len(content), 53)]:
        try:
            table = read_table(content[:at] + bytes([content[at] ^ 0x5A]) + content[at + 1 :])
            assert table["v"].tolist() == [1.5, 2.5]
        except ValueError as error:
            assert any(word in str(error) for word in ("damaged", "unpacks", "password"))
            refused += 1
    assert refused
