import threading

import pytest

from helpers import _memory
from helpers.spatial import _work

VERSION_2 = {
    "memory.max": "90000000",
    "memory.current": "80000000",
    "memory.stat": "anon 1\ninactive_file 5000000",
}
VERSION_1 = {
    "memory.limit_in_bytes": "90000000",
    "memory.usage_in_bytes": "80000000",
    "memory.stat": "total_inactive_file 5000000",
}


@pytest.mark.parametrize(
    ("membership", "folder", "files"),
    [
        ("0::/", ".", VERSION_2),
        ("0::/hub/pupil", "hub", VERSION_2),
        ("4:memory:/job", "memory/job", VERSION_1),
    ],
)
def test_a_container_has_its_limit_less_what_it_uses(membership, folder, files, tmp_path, monkeypatch):
    (tmp_path / folder).mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (tmp_path / folder / name).write_text(text)
    (tmp_path / "cgroup").write_text(membership)
    monkeypatch.setattr(_memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_memory, "_MEMBERSHIP", tmp_path / "cgroup")
    assert _memory.available_bytes() == 15e6
    with pytest.raises(ValueError, match="0.06 GB of memory"):
        _memory.require_memory(7.5e6, "This", "")


@pytest.mark.parametrize(("free", "in_main_thread"), [(2e8, True), (8e9, False)])
def test_threads_are_started_only_if_they_fit(free, in_main_thread, monkeypatch):
    monkeypatch.setattr(_work, "_thread_count", lambda: 4)
    monkeypatch.setattr(_work, "available_bytes", lambda: free)
    threads = set(_work.in_parallel(lambda _: threading.current_thread(), range(8)))
    assert (threads == {threading.current_thread()}) == in_main_thread
