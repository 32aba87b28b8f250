"""The reference: one page for each public package, filled from its docstrings."""

import importlib
import inspect
from pathlib import Path

from helpers._released import MOVED

PACKAGES = (
    "spatial",
    "sampling",
    "sampling.survey",
    "mapper",
    "planner",
    "files",
    "datasets",
    "plots",
    "forms",
    "notebook",
)
_MEMBERS = "   :members:\n   :inherited-members: dict, tuple, BaseException"


def write_reference(source: Path) -> list[str]:
    """Write the pages' sources, and return their names."""
    (source / "reference").mkdir()
    for package in PACKAGES:
        (source / "reference" / f"{package}.rst").write_text(_page(f"helpers.{package}"), encoding="utf-8")
    return [f"reference/{package}" for package in PACKAGES]


def _page(package: str) -> str:
    module = importlib.import_module(package)
    names = sorted(set(module.__all__) - set(MOVED.get(package, {})), key=str.lower)
    functions = [name for name in names if inspect.isfunction(getattr(module, name))]
    classes = [name for name in names if inspect.isclass(getattr(module, name))]
    sections = {
        "Functions": [f".. autofunction:: {name}" for name in functions],
        "Classes": [f".. autoclass:: {name}\n{_MEMBERS}" for name in classes],
        "Constants": [f".. py:data:: {name}" for name in names if name not in functions + classes],
    }
    blocks = [f"{package}\n{'=' * len(package)}", f".. automodule:: {package}"]
    for title, entries in sections.items():
        blocks += [f"{title}\n{'-' * len(title)}", *entries] if entries else []
    return "\n\n".join(blocks) + "\n"
