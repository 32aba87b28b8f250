import hashlib
from importlib.metadata import version

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from helpers._resources import DATA, NOTEBOOKS
from helpers.cli import _commands, main
from helpers.cli._markup import formula

CLAIMS = """[area]
claim = "The area, if a<b"
source = "Table 2"
printed = 12
tolerance = 0.5
data = "published"
verdict = "corrected"
note = "Two digits are swapped."
"""
STUDY = [
    new_markdown_cell("# A <study>\n\n**How large\nis it?**\n\nIf $a_1<b_1$:\n\n$$\\frac{1}{2}$$"),
    new_markdown_cell("[next](02_é%20b.ipynb#Part) [claims](claims.toml) [lost](../docs/lost.md)"),
    new_code_cell(
        "import matplotlib.pyplot as plt\nfrom helpers import plots\n"
        "from helpers.notebook import Ledger, explore, setup\nsetup()\n"
        "plt.plot([1, 2])\nplots.title('First', data='formula')\nplt.show()"
    ),
    new_code_cell(
        "explorer = explore(lambda n: plots.title('Second', data='public'), n=(1, 3, 1, 2))",
        metadata={"tags": ["thumbnail"]},
    ),
    new_code_cell("print('<secret>')", metadata={"tags": ["solution"]}),
    new_code_cell("ledger = Ledger('claims.toml')\nledger.record(area=21)\nledger.show()"),
]


def write(path, *cells):
    nbformat.write(new_notebook(cells=[new_code_cell(c) if isinstance(c, str) else c for c in cells]), path)


def page(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.ipynb")}


def test_run_writes_the_report_and_leaves_the_notebooks(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    folder = tmp_path / "mes données"
    folder.mkdir()
    (folder / "claims.toml").write_text(CLAIMS)
    write(folder / "01_a.ipynb", *STUDY)
    write(folder / "02_é b.ipynb", new_markdown_cell("## Part"))
    before = contents(folder)
    assert main(["run", str(folder)]) == 0
    assert "1 corrected" in capsys.readouterr().out and contents(folder) == before

    front = page(folder / "report" / "index.html")
    card = front.select_one(".cards a")
    assert (card["href"], card.h2.text, card.p.text) == ("01_a.html", "01 A <study>", "How large is it?")
    assert card.img["alt"] == "Second (public data)"
    correction = front.select_one("details[open]")
    assert all(text in correction.text for text in ("The area, if a<b", "21.00", "Two digits are swapped."))
    assert correction.a["href"] == "01_a.html#ledger"
    assert f"numpy {version('numpy')}" in front.text
    assert hashlib.sha256((DATA / "public" / "jura.csv").read_bytes()).hexdigest() in front.text

    study = page(folder / "report" / "01_a.html")
    assert [math["display"] for math in study("math")] == ["inline", "block"] and study.mfrac
    assert [image["alt"] for image in study("img")] == ["First (formula, no data)", "Second (public data)"]
    assert study.select_one("details:not([open]) .result").text.strip() == "<secret>"
    links = {link.text: link["href"] for link in study.select(".prose p a")}
    assert links == {"next": "02_%C3%A9%20b.html#Part", "claims": "../claims.toml"}
    assert study.select_one("#ledger") and page(folder / "report" / "02_é b.html").select_one("#Part")
    assert not study.select("script, link") and all(i["src"].startswith("data:") for i in study("img"))


def test_a_failure_names_the_notebook_and_the_cell_and_stops_no_other(tmp_path, capsys):
    write(tmp_path / "01_bad.ipynb", "x = 0", "1 / x", "print('never')")
    write(tmp_path / "02_good.ipynb", "6 * 7")
    (tmp_path / "03_torn.ipynb").write_text('{"cells": [')
    assert main(["run", str(tmp_path)]) == 1
    errors = capsys.readouterr().err
    assert "01_bad.ipynb failed in code cell 2 (1 / x)\n  ZeroDivisionError" in errors
    assert "03_torn.ipynb is not a readable notebook" in errors
    assert len(page(tmp_path / "report" / "index.html").select("[role=alert]")) == 2
    assert page(tmp_path / "report" / "02_good.html").select_one(".result").text == "42"


def test_refresh_stores_only_what_was_asked_for_and_succeeded(tmp_path):
    write(tmp_path / "01_good.ipynb", "6 * 7")
    write(tmp_path / "02_bad.ipynb", "1 / 0")
    write(tmp_path / "03_other.ipynb", "1")
    write(tmp_path / "04_edited.ipynb", "open('04_edited.ipynb', 'w').write('an edit')")
    before = contents(tmp_path)
    assert main(["refresh", str(tmp_path), "1", "02", "04"]) == 1
    after = contents(tmp_path)
    assert (
        nbformat.reads(after.pop("01_good.ipynb").decode(), 4).cells[0].outputs[0].data["text/plain"] == "42"
    )
    assert after.pop("04_edited.ipynb") == b"an edit"
    assert after.items() < before.items()


def test_refusals_come_before_anything_runs(tmp_path, capsys):
    assert main(["run", str(tmp_path)]) == 1
    write(tmp_path / "01_a.ipynb", "open('ran', 'w')")
    assert main(["run", str(tmp_path), "7"]) == 1
    (tmp_path / "index.html").write_text("mine")
    assert main(["run", str(tmp_path), "--report", str(tmp_path)]) == 1
    errors = capsys.readouterr().err
    assert all(text in errors for text in ("quadrat init", "No notebook begins with 07", "not from Quadrat"))
    assert (tmp_path / "index.html").read_text() == "mine" and not (tmp_path / "ran").exists()


@pytest.mark.parametrize("options", [[], ["--student"]])
def test_init_never_overwrites(tmp_path, capsys, options):
    folder = tmp_path / "cours d'été"
    assert main(["init", str(folder), *options]) == 0
    fresh = contents(folder)
    assert fresh.keys() == contents(NOTEBOOKS).keys()
    assert any(b'"solution"' in content for content in fresh.values()) == (not options)
    edited, deleted = sorted(fresh)[:2]
    (folder / edited).write_bytes(b"my work")
    (folder / deleted).unlink()
    assert main(["init", str(folder), *options]) == 0
    assert contents(folder) == fresh | {edited: b"my work"}
    assert f"{edited}: kept yours" in capsys.readouterr().out


def test_the_student_edition_is_numbered_without_gaps():
    cells = [
        new_code_cell("1", execution_count=n, metadata={"tags": [tag]})
        for n, tag in enumerate(["a", "solution", "b"], 1)
    ]
    edition = _commands.student_edition(new_notebook(cells=cells))
    assert [(cell.metadata.tags, cell.execution_count) for cell in edition.cells] == [(["a"], 1), (["b"], 2)]


def test_formulas_are_aligned_or_shown_as_typed():
    assert formula(r"\begin{aligned} a &= 1 \\ b &= 2 \end{aligned}", "block").count("<mtr>") == 2
    assert formula(r"a < \left(", "inline") == r'<code class="unconverted">a &lt; \left(</code>'
