"""Time Quadrat and the installed peers on the same inputs, and check that the answers agree.

python benchmarks/peers.py [CASE ...]

The exit status is 1 if an answer disagrees. A missed speed target is only reported.
"""

import multiprocessing
import shutil
import subprocess
import sys
from importlib import metadata, util

import numpy as np
from cases import Case, all_cases
from tools import TOO_MANY_SECONDS, TOOLS, NotRun, Timed

AGREEMENT = 1e-6
TIME_TO_START = 5


def installed() -> dict[str, str]:
    versions = {
        name: metadata.version(name)
        for name in ("PyKrige", "GSTools", "gstlearn")
        if util.find_spec(name.lower())
    }
    if shutil.which("Rscript"):
        asked = subprocess.run(["Rscript", "-e", 'cat(format(packageVersion("gstat")))'], capture_output=True)
        if asked.returncode == 0:
            versions = {"gstat": asked.stdout.decode(), **versions}
    return versions


def alone(tool: str, case: Case) -> Timed | str:
    """Run a tool in a fresh process, so that it can be stopped and leaves no threads behind."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(TOOLS[tool], [case]).get(TOO_MANY_SECONDS + TIME_TO_START)
        except NotRun:
            return "–"
        except (multiprocessing.TimeoutError, subprocess.TimeoutExpired):
            return f"> {TOO_MANY_SECONDS}"


def largest_gap(tool: str, case: Case, ours: np.ndarray, theirs: np.ndarray) -> float:
    gaps = np.abs(ours - theirs).reshape(2, -1)
    # gstlearn draws random points for a block's own variance, so only its estimates can agree.
    return float(gaps[0].max() if tool == "gstlearn" and case.block else gaps.max())


def compare(case: Case, peers: list[str]) -> tuple[list[str], bool]:
    ours = alone("Quadrat", case)
    if isinstance(ours, str):
        sys.exit(f"Quadrat took {ours} s on: {case.title}")
    runs = {peer: alone(peer, case) for peer in peers}
    done = {peer: run for peer, run in runs.items() if not isinstance(run, str)}
    times = [run if isinstance(run, str) else f"{run[0]:.3g}" for run in (ours, *runs.values())]
    if not done:
        return [case.title, *times, "–", "–", "–"], True
    gain = min(seconds for seconds, _ in done.values()) / ours[0]
    gap = np.max([largest_gap(peer, case, ours[1], answer) for peer, (_, answer) in done.items()])
    goal = "none" if case.goal is None else f"{case.goal}×" + (", missed" if gain < case.goal else "")
    return [case.title, *times, f"{gain:.1f}×", goal, f"{gap:.0e}"], bool(gap <= AGREEMENT)


def main(names: list[str]) -> int:
    cases, peers = all_cases(), installed()
    if set(names) - set(cases):
        sys.exit(f"The cases are: {', '.join(cases)}.")
    print("Peers:", ", ".join(f"{name} {version}" for name, version in peers.items()) or "none is installed")
    header = ["Work, in seconds", "Quadrat", *peers, "Gain on the fastest", "Target", "Largest gap"]
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    disagreeing = []
    for name in names or cases:
        row, agrees = compare(cases[name], list(peers))
        print(f"| {' | '.join(row)} |", flush=True)
        disagreeing += [] if agrees else [name]
    if disagreeing:
        print(f"\nThe answers differ by more than {AGREEMENT:g} in: {', '.join(disagreeing)}.")
    return 1 if disagreeing else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
