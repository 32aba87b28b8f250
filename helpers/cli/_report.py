"""The static report: a front page, and one self-contained page per notebook."""

import datetime
import hashlib
import os
import platform
import re
from collections import Counter
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import jinja2

from helpers._resources import DATA, VERSION
from helpers.cli import _markup
from helpers.cli._batch import Outcome
from helpers.cli._execute import code_cells, tagged
from helpers.datasets import catalog
from helpers.files import write_file
from helpers.notebook import VERDICTS

# Only a page that carries this line may be replaced.
_SIGNATURE = '<meta name="generator" content="Quadrat">'
_INDEX = "index.html"
_NUMERICS = ("numpy", "scipy", "pandas", "matplotlib", "statsmodels", "shapely", "pyproj")


def _page_name(notebook: Path) -> str:
    return f"{notebook.name if notebook.stem.lower() == 'index' else notebook.stem}.html"


@dataclass
class _Page:
    """What the templates show of one notebook."""

    outcome: Outcome
    report: Path
    siblings: list[str]

    def __post_init__(self) -> None:
        path, cells = self.outcome.path, self.outcome.notebook.cells
        opening = cells[0].source if cells and cells[0].cell_type == "markdown" else ""
        title = re.search(r"^# +(.+)", opening, re.MULTILINE)
        question = re.search(r"^\*\*([^*]+)\*\*\s*$", opening, re.MULTILINE)
        self.title = title[1] if title else path.stem
        self.question = " ".join(question[1].split()) if question else ""
        self.number = re.findall(r"^\d*", path.stem)[0]
        self.address = quote(_page_name(path))
        self.counts = Counter(claim["verdict"] for claim in self.outcome.claims)

    @property
    def thumbnail(self) -> str:
        cells = sorted(code_cells(self.outcome.notebook), key=lambda cell: not tagged(cell, "thumbnail"))
        return next(filter(None, (_markup.picture(output) for cell in cells for output in cell.outputs)), "")

    @property
    def cells(self) -> list[dict[str, Any]]:
        return [
            {
                "prose": _markup.prose(cell, self.outcome.path.parent, self._relink),
                "folded": tagged(cell, "solution"),
            }
            if cell.cell_type == "markdown"
            else {
                "code": _markup.code(cell.source),
                "results": [_markup.result(output) for output in cell.get("outputs", [])],
                "folded": tagged(cell, "solution"),
                "ledger": any("claims" in output.get("metadata", {}) for output in cell.get("outputs", [])),
            }
            for cell in self.outcome.notebook.cells
            if cell.source.strip()
        ]

    def _relink(self, url: str) -> str | None:
        """Point a link at the report's page of a notebook, or at the file. Drop it if there is neither."""
        parts = urlsplit(url)
        if parts.scheme or not parts.path:
            return url
        target = Path(unquote(parts.path))
        fragment = f"#{parts.fragment}" if parts.fragment else ""
        if target.name in self.siblings:
            return quote(_page_name(target)) + fragment
        target = (self.outcome.path.parent / target).resolve()
        if not target.exists() or target.anchor != self.report.anchor:
            return None
        return quote(Path(os.path.relpath(target, self.report)).as_posix()) + fragment


def check_folder(report: Path, notebooks: list[Path]) -> None:
    """Refuse a folder in which the report would replace a file that Quadrat did not write."""
    if report.is_file():
        raise ValueError(f"{report} is a file. Move it, or choose another folder with --report.")
    for page in (report / name for name in [_INDEX, *map(_page_name, notebooks)]):
        if page.is_file() and _SIGNATURE.encode() not in page.read_bytes():
            raise ValueError(f"{page} is not from Quadrat. Move it, or choose another folder with --report.")


def write_report(outcomes: list[Outcome], report: Path) -> Path:
    """Write the report into a folder, and return the path of its front page."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.globals.update(signature=_SIGNATURE, code_style=_markup.CODE_STYLE)
    names = [outcome.path.name for outcome in outcomes]
    pages = [_Page(outcome, report.resolve(), names) for outcome in outcomes]
    for before, page, after in zip([None, *pages], pages, [*pages[1:], None], strict=False):
        text = templates.get_template("notebook.html").render(page=page, before=before, after=after)
        write_file(report / _page_name(page.outcome.path), text, overwrite=True)
    text = templates.get_template(_INDEX).render(pages=pages, verdicts=list(VERDICTS), **_provenance())
    return write_file(report / _INDEX, text, overwrite=True)


def _provenance() -> dict[str, Any]:
    # Reversed, so that of two copies of a package the one that Python imports is listed.
    installed = {str(each.name).lower(): each.version for each in reversed(list(metadata.distributions()))}
    files = sorted(path for kind in ("public", "published") for path in (DATA / kind).glob("*.*"))
    return {
        "date": f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC",
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {"Quadrat": VERSION, "Python": platform.python_version()}
        | {name: installed[name] for name in _NUMERICS if name in installed},
        "installed": dict(sorted(installed.items())),
        "checksums": {
            path.relative_to(DATA).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in files
            if path.suffix in (".csv", ".toml")
        },
        "credits": catalog().to_dict("index"),
    }
