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
    needs = [need.replace("_", "-").replace("-base", "") for need in conda + others if "sqlite" not in need]
    assert sorted(needs) == sorted(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"])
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
