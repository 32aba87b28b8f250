"""What a run used, for whoever must repeat it years later."""

import datetime
import hashlib
import platform
from importlib import metadata
from typing import Any

from helpers._resources import DATA, VERSION
from helpers.datasets import catalog

_NUMERICS = ("numpy", "scipy", "pandas", "matplotlib", "statsmodels", "shapely", "pyproj")


def what_the_run_used() -> dict[str, Any]:
    """Return the date, the system, the packages' versions, and the data's checksums and credits."""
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
