"""The manual's examples run, its links lead somewhere, and it names everything that is public."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

from helpers import datasets

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
PACKAGES = [
    "",
    "datasets",
    "spatial",
    "sampling",
    "sampling.survey",
    "mapper",
    "planner",
    "plots",
    "notebook",
]


@pytest.mark.parametrize("page", [page for page in PAGES if ">>>" in PAGES[page]], ids=lambda page: page.name)
def test_the_examples_give_what_they_show(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert failed == 0 < attempted


def anchors(text):
    return {
        re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.+)", text)
    }


def test_every_link_leads_somewhere():
    broken = []
    for page, text in PAGES.items():
        for name, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or (heading and heading not in anchors(PAGES[target])):
                broken.append(f"{page.name}: {name}#{heading}")
    assert broken == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_in_the_manual(package):
    module = importlib.import_module(f"helpers.{package}".rstrip("."))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", "\n".join(PAGES.values())))))
    assert [name for name in module.__all__ if name not in words or not hasattr(module, name)] == []


def test_every_public_data_set_is_credited():
    assert [
        name for name in datasets.catalog().index if f"`{name}`" not in PAGES[ROOT / "docs/data.md"]
    ] == []
