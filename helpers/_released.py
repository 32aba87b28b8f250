"""The old import paths of names that have moved. Programs written against a release rely on them."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

# Released package: {name: the package that holds it now}.
MOVED = {
    "helpers.mapper": {"map_form": "helpers.forms", "save_files": "helpers.files"},
    "helpers.planner": {"plan_form": "helpers.forms", "save_files": "helpers.files"},
    "helpers.sampling.survey": {
        "Answers": "helpers.planner",
        "SurveyPlan": "helpers.planner",
        "audit_protocol": "helpers.planner",
        "plan_survey": "helpers.planner",
    },
}


def forward_moved(package: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` for a package, which imports a name's new home only when it is asked for."""

    def find(name: str) -> Any:
        if name not in MOVED[package]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(MOVED[package][name]), name)

    return find
