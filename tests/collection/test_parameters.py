"""The planning notebook on a reader's files. test_running.py does the same for the mapping notebook."""

from helpers import read_table
from helpers._resources import NOTEBOOKS
from helpers.cli._execute import ONE_THREAD, code_cells, execute, read, tagged
from helpers.sampling.survey import SurveyPlan


def run(folder, settings):
    """Run the part of the notebook that uses the parameters, and return what it prints."""
    notebook = read(NOTEBOOKS / "09_plan_your_survey.ipynb")
    parameters = code_cells(notebook)[0]
    assert tagged(parameters, "parameters")
    parameters.source += f"\n{settings}"
    end = next(at for at, cell in enumerate(notebook.cells) if "## Does the plan keep" in cell.source)
    notebook.cells[end:] = [cell for cell in notebook.cells if "plan_form(" in cell.source]
    execute(notebook, folder / "own.ipynb", environment=ONE_THREAD)
    outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
    return "\n".join(output.get("text") or output.data["text/plain"] for output in outputs)


def test_from_a_pilot_and_an_outline_to_a_result(tmp_path):
    (tmp_path / "blé.csv").write_bytes("Pied;Épi\n1;7,5\n2;12\n3;9,5\n4;15\n".encode("cp1252"))
    (tmp_path / "coins.csv").write_text("longitude,latitude\n5,45\n5.002,45\n5.002,45.001\n5,45.001\n")
    printed = run(
        tmp_path,
        "FILE, COLUMN, OUTLINE, EXPORT_TO = 'blé.csv', 'épi', 'coins.csv', 'out'\n"
        "ANSWERS = {'title': 'Blé $x^$', 'data': 'measurements', 'half_width': 1}",
    )
    assert "Mean 11, variance 10.5" in printed and "your data" in printed and "public" not in printed
    plan = SurveyPlan.from_json((tmp_path / "out" / "Blé_x_plan.json").read_bytes())
    points = read_table(tmp_path / "out" / "Blé_x_points.csv")
    assert len(points) == len(plan.layout) >= 41  # 1.96² × 10.5
    assert points["latitude"].between(45, 45.001).all()

    points["value"] = 20 + points["point"] % 3
    points.to_csv(tmp_path / "tally.csv", sep=";", decimal=",", index=False)
    printed = run(tmp_path, "SAVED_PLAN, TALLY = 'out/Blé_x_plan.json', 'tally.csv'")
    assert f"{points['value'].mean():.2f}" in printed.split("Outcome: done (your data)")[1]
