"""The memory that is really left, and the refusal of work that cannot fit in it."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import psutil

_ALWAYS_FITS = 50e6
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# For versions 2 and 1 of control groups: the folder, the limit, the use, and the cache that can be dropped.
_ACCOUNTS = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def _groups(controller: str) -> set[Path]:
    """Return the folders of this process's control group and of those above it, which limit it too."""
    root = _CGROUPS / controller
    folders = {root}
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                folders |= {root / each for each in (own, *own.parents)}
    return folders


def _left_in_containers() -> Iterator[int]:
    for controller, limit, use, cache in _ACCOUNTS:
        for folder in _groups(controller):
            try:
                left = int((folder / limit).read_text())
            except (OSError, ValueError):
                continue  # no such group, or no limit
            with contextlib.suppress(OSError, ValueError):
                left -= int((folder / use).read_text())
                statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                left += int(statistics.get(cache, 0))
            yield left


def _left_under_ulimit() -> Iterator[int]:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            yield limit - process.memory_info().vms


def available_bytes() -> float:
    """Return the least that the machine, a container or a limit on the process leaves free."""
    return max(0, min([psutil.virtual_memory().available, *_left_in_containers(), *_left_under_ulimit()]))


def require_memory(numbers: float, what: str, remedy: str) -> None:
    """Refuse at once a job whose arrays of floats cannot fit."""
    needed = 8.0 * numbers
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise ValueError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory, and {available / 1e9:.2f} GB are free. "
            f"{remedy}"
        )
