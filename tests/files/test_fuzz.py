"""Whatever a file holds, the outcome is a result or a message of our own."""

import contextlib
import random
import traceback
import warnings
from pathlib import Path

import pytest

import helpers
from helpers.files import gpx_bytes, kml_bytes, read_outline, read_table
from helpers.mapper import prepare_samples

ROUNDS = 200
NAMES = ["x", "y", "lon", "lat", "part", "zone", "v", "", "1", "2", "3", "m", "#", "plot"]
NUMBERS = ["0", "1", "2", "7", "12", "4.5", "4,5", "-3", "47.81", ""]
ODD = [
    *[
        "1,234",
        "1.234",
        "1 234",
        "1.10",
        "1.1",
        "007",
        "1e999",
        "9" * 400,
        "-9999",
        "5 %",
        "inf",
        "<0.5",
        "٣",
        "²",
    ],
    *["Total", "mean", "SD", "cv", "NA", "-", "yes", "kg/ha", "a long note here", '"', "03/04/2020", "1-2-3"],
    *["47°48'36\"N", "1,5 W", "=A1", "\t", ";", "\n", "sep=", "é"],
]


def text_file(chance):
    width, oddness = chance.randint(1, 5), chance.choice([0, 0.05, 0.3])
    rows = [chance.choice([chance.sample(NAMES, width), ["x", "y", "v"], ["lon", "lat", "part"], []])]
    for _ in range(chance.randint(0, 9)):
        length = chance.randint(0, 5) if chance.random() < oddness else len(rows[0]) or width
        rows.append([chance.choice(ODD if chance.random() < oddness else NUMBERS) for _ in range(length)])
    separator = chance.choice(",;\t ")
    return "\n".join(map(separator.join, rows)).encode(
        chance.choice(["utf-8", "utf-16", "cp1252"]), "replace"
    )


def damaged(content, chance):
    at = chance.randrange(len(content))
    return (
        content[:at]
        + chance.choice([b"", b"9", b"-", b'"', b"\x00", b"[]"])
        + content[at + chance.randint(0, 3) :]
    )


@contextlib.contextmanager
def only_our_messages():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield
        except ValueError as error:
            origin = traceback.extract_tb(error.__traceback__)[-1]
            ours = Path(helpers.__file__).parent in Path(origin.filename).parents
            if not (ours and origin.line.startswith("raise")):
                raise


def try_every_reader(content, **options):
    with only_our_messages():
        assert len(read_table(content, **options)) > 0
    with only_our_messages():
        assert read_outline(content).shape.area > 0
    with only_our_messages():
        assert prepare_samples(content, **options).outline.area > 0


@pytest.mark.parametrize("options", [{}, {"decimal": ",", "missing": [-9999, "yes"]}, {"grid": 2}])
def test_generated_tables(options):
    for seed in range(ROUNDS):
        try_every_reader(text_file(random.Random(seed)), **options)


def test_damaged_workbooks_and_gis_files(xlsx):
    corners = [3, 3.001, 3.001], [45, 45, 45.001]
    originals = [
        xlsx([["x", "y", "v"], [0, 0, 1.5], [9, 0, 2], [0, 9, 4]]),
        gpx_bytes("abc", *corners),
        kml_bytes("abc", *corners),
        b'{"type":"Feature","properties":{"a":1},"geometry":{"type":"Polygon","coordinates":[[[3,45],[3.001,45],[3,45.001],[3,45]]]}}',
    ]
    for seed in range(ROUNDS // 3):
        try_every_reader(damaged(originals[seed % 4], random.Random(seed)))
