import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from helpers.notebook import run_lesson


def test_a_lesson_gives_its_variables_without_its_drawings_or_its_output(tmp_path, capsys):
    skipped = [
        new_code_cell("side = 0", metadata={"tags": [tag]}) for tag in ("drawing", "exercise", "solution")
    ]
    cells = [
        new_markdown_cell("# A lesson"),
        new_code_cell("side = int(open('side.txt').read())\nprint(side)"),
        *skipped,
        new_code_cell("def area():\n    return side**2"),
    ]
    (tmp_path / "side.txt").write_text("3")
    nbformat.write(new_notebook(cells=cells), tmp_path / "lesson.ipynb")
    lesson = run_lesson(tmp_path / "lesson.ipynb")
    assert (lesson.side, lesson.area(), capsys.readouterr().out) == (3, 9, "")


def test_a_missing_lesson_is_named(tmp_path):
    with pytest.raises(ValueError, match="no notebook at .*lost.ipynb"):
        run_lesson(tmp_path / "lost.ipynb")
