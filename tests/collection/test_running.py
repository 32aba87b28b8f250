"""The notebooks as a student, or a reader with a file, runs them."""

import pytest

from helpers import datasets, read_table
from helpers._resources import NOTEBOOKS
from helpers.cli._commands import student_edition
from helpers.cli._controls import move_controls
from helpers.cli._execute import ONE_THREAD, code_cells, execute, read, tagged


def printed(notebook):
    outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
    return "\n".join(output.get("text") or output.data["text/plain"] for output in outputs)


def test_the_student_edition_runs_and_every_control_reaches_its_ends(path, notebook, tmp_path):
    solutions = {cell.source for cell in notebook.cells if tagged(cell, "solution")}
    edition = student_edition(notebook)
    assert not solutions & {cell.source for cell in edition.cells}

    redraws = move_controls(edition, tmp_path / path.name)
    assert ": correct." not in printed(edition)
    assert redraws[redraws["error"] != ""].to_dict("records") == []
    assert len(redraws) or "Interactive figure" not in printed(edition)
    moves = redraws.groupby(["figure", "control"])["changed"].any()
    assert [control for control, changed in moves.items() if not changed] == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("rows", "verdict"), [(500, "Neighbours resemble"), (28, "Too few samples")])
def test_the_mapping_notebook_takes_a_file_through_its_parameters(tmp_path, rows, verdict):
    wheat = datasets.load("wheat").sample(rows, random_state=0).rename(columns={"yield": "Blé $x^$"})
    wheat.to_csv(tmp_path / "blé.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    notebook = student_edition(read(NOTEBOOKS / "10_map_your_field.ipynb"))
    parameters = code_cells(notebook)[0]
    assert tagged(parameters, "parameters")
    parameters.source += "\nFILE, X, Y, VALUE, UNIT, EXPORT_TO = 'blé.csv', 'X', 'Y', 'blé $x^$', 'lb', 'out'"
    execute(notebook, tmp_path / "own.ipynb", environment=ONE_THREAD)
    assert verdict in printed(notebook).split("No spatial structure")[0] and "(your data)" in printed(
        notebook
    )
    cells = read_table(tmp_path / "out" / "blé_x_map.csv")
    assert cells["estimate"].mean() == pytest.approx(wheat["Blé $x^$"].mean(), abs=0.05)
