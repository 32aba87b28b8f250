import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from helpers._resources import VERSION

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = SETTINGS["project"]


def test_the_conda_environment_asks_for_what_the_package_does():
    python, *conda, pip, through_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    *others, itself = through_pip["pip"]
    assert sorted(need.replace("_", "-") for need in conda + others) == sorted(PROJECT["dependencies"])
    assert (python, pip, itself) == ("python" + PROJECT["requires-python"].lstrip(">"), "pip", "-e .")


@pytest.mark.parametrize(
    ("lock", "needs"),
    [
        ("requirements.lock", PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]),
        ("requirements.lock", SETTINGS["build-system"]["requires"]),
        (".ci/requirements.lock", SETTINGS["dependency-groups"]["ci"]),
    ],
)
def test_the_locks_pin_versions_that_the_package_admits(lock, needs):
    pins = [Requirement(line) for line in (ROOT / lock).read_text().splitlines()]
    for need in map(Requirement, needs):
        versions = [str(pin.specifier).removeprefix("==") for pin in pins if pin.name == need.name]
        assert versions and all(version in need.specifier for version in versions), need


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == PROJECT["version"] == VERSION
    assert citation["authors"] == PROJECT["authors"]


def test_the_numerics_load_neither_matplotlib_nor_ipython():
    code = "import sys, helpers.spatial, helpers.sampling; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {"matplotlib", "IPython", "ipywidgets", "numpy"} & set(loaded.split()) == {"numpy"}
