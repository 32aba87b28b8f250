import pytest

from helpers import datasets, read_table
from helpers.cli import main
from helpers.mapper import fit_surface


@pytest.fixture
def meadow(tmp_path):
    table = datasets.load("lily").sample(40, random_state=0)[["x", "y", "flowers"]]
    table.set_axis(["a", "b", "fleurs"], axis=1).to_csv(tmp_path / "pré.csv", sep=";", index=False)
    return table


def run(folder, *options):
    columns = ["--x", "a", "--y", "b", "--value", "fleurs"]
    return main(["map", str(folder / "pré.csv"), *columns, "--out", str(folder / "out"), *options])


def test_a_file_becomes_a_map_that_is_replaced_only_when_asked(tmp_path, meadow, capsys):
    with (tmp_path / "pré.csv").open("a") as file:
        file.write("2;2;-9999\n")
    assert run(tmp_path, "--missing", "-9999", "--threshold", "30,5", "--cell", "4") == 0
    cells = read_table(tmp_path / "out" / "fleurs_map.csv")
    expected = fit_surface(meadow[["x", "y"]], meadow["flowers"]).predict(cells[["x", "y"]])
    assert cells["estimate"].to_numpy() == pytest.approx(expected.estimate, rel=1e-3)
    assert cells["chance"].to_numpy() == pytest.approx(expected.exceeds(30.5), abs=1e-3)

    (tmp_path / "out" / "fleurs_map.csv").write_text("mine")
    capsys.readouterr()
    assert run(tmp_path, "--missing", "-9999") == 1
    assert "with --overwrite" in capsys.readouterr().err
    assert (tmp_path / "out" / "fleurs_map.csv").read_text() == "mine"
    assert run(tmp_path, "--missing", "-9999", "--overwrite") == 0
    assert "estimate" in read_table(tmp_path / "out" / "fleurs_map.csv")
    assert "earlier map: fleurs_chance.tif and fleurs_chance.png" in capsys.readouterr().err


def test_a_refusal_names_the_file_and_a_flag_and_writes_nothing(tmp_path, capsys):
    (tmp_path / "pré.csv").write_text("a;b;fleurs\n0;0;1,234\n5;0;2,118\n0;5;3,250\n")
    assert run(tmp_path) == 1
    error = capsys.readouterr().err
    assert "pré.csv" in error and "with --decimal" in error and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [(["a.csv"], "--out DIR"), (["--out", "b"], "map FILE"), (["--threshold", "3"], "map FILE")],
)
def test_what_is_missing_is_asked_for(capsys, arguments, remedy):
    assert main(["map", *arguments]) == 1 and remedy in capsys.readouterr().err
