"""Do plans made from a pilot keep their promise on real censuses, and how long does a plan take?

    python benchmarks/plans.py [--pilots 30] [--surveys 200] [--only promise|others|time]

A pilot of 20 random units of a shipped census gives a plan. Its points are then laid on the census many
times, shifted round a torus and mirrored, and each survey is read as a tally. That gives the plan's real
error, or its real risk, and the real coverage of its limits. The same pilots are also taken as true.

Other real counts, of mites and ticks, lie on no grid. For them a size is enough if as many independent
draws from the counts would meet the cv.
"""

import argparse
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from helpers import datasets
from helpers.planner import Answers, SurveyPlan, formula_size, plan_survey
from helpers.sampling import Taylor
from helpers.sampling.survey import Field

PILOT, SPACING = 20, 2
# The planner's own check allows 4 % over a target, and so does this one.
SLACK = 1.04


def on_grid(name: str, column: str) -> np.ndarray:
    """Return a column of a shipped census, with one row for each x."""
    return datasets.load(name).pivot(index="x", columns="y", values=column).to_numpy(float)


def censuses() -> dict[str, tuple[np.ndarray, Answers]]:
    """Return each census with what is asked of it. For a decision, the true mean is one of the levels."""
    trees = datasets.load("bei")
    forest = np.histogram2d(trees["x"], trees["y"], bins=(50, 25), range=[(0, 1000), (0, 500)])[0]
    flowers, seedlings = on_grid("lily", "flowers"), on_grid("lily", "seedlings")
    occupied = (forest > 0).reshape(50, 5, 5).sum(axis=-1).astype(float)
    density = np.digitize(forest, [1, 3, 10]).astype(float)
    too_few = Answers(aim="threshold", low=seedlings.mean(), high=2 * seedlings.mean(), sequential=False)
    too_many = Answers(aim="threshold", low=forest.mean() / 2, high=forest.mean(), sequential=True)
    return {
        "trees, counts": (forest, Answers(cv=0.25)),
        "lily flowers, counts": (flowers, Answers(cv=0.15)),
        "lily seedlings, counts": (seedlings, Answers(cv=0.3)),
        "quadrats with a tree, out of 5": (occupied, Answers(data="incidence", items=5, cv=0.1)),
        "wheat yield, measurements": (on_grid("wheat", "yield"), Answers(data="measurements", cv=0.02)),
        "tree density, classes": (density, Answers(data="classes", scores=[0, 1, 2, 3], cv=0.15)),
        "lily seedlings, stop chart": (seedlings, Answers(cv=0.3, sequential=True)),
        "lily seedlings, decision": (seedlings, too_few),
        "trees, decision by stop chart": (forest, too_many),
    }


def survey(plan: SurveyPlan, values: np.ndarray) -> Any:
    """Return what an observer finds, who follows the stop chart if there is one."""
    taken = plan.round_size or len(values)
    while (finding := plan.read_tally(values[:taken])).outcome == "continue":
        taken += finding.more_units
    return finding


def try_plan(plan: SurveyPlan, census: np.ndarray, surveys: int, rng: np.random.Generator) -> dict[str, Any]:
    """Return what a plan really achieves on a census."""
    answers, places = plan.answers, (plan.layout.points // SPACING).astype(int)
    findings = []
    for _ in range(surveys):
        moved = (rng.choice([-1, 1], 2) * places + rng.integers(census.shape)) % census.shape
        findings.append(vars(survey(plan, census[tuple(moved.T)])))
    found, truth = pd.DataFrame(findings), census.mean() / answers.items
    if answers.cv is not None:
        holds = np.sqrt(np.mean((found["mean"] / truth - 1) ** 2)) <= SLACK * answers.cv
    else:
        right = "low" if np.isclose(truth, answers.low or 0) else "high"
        holds = np.mean(found["outcome"] != right) <= SLACK * (1 - answers.confidence)
    coverage = np.mean((found["lower"] <= truth) & (truth <= found["upper"]))
    return {"units": found["n"].mean(), "holds": holds, "coverage": coverage, "under 90 %": coverage < 0.9}


def promise(pilots: int, surveys: int) -> pd.DataFrame:
    """Return, by census and assurance, the share of plans that are ready, and the means over those."""
    rows = []
    for name, (census, asked) in censuses().items():
        field = Field.rows(*census.shape, row_spacing=SPACING, plant_spacing=SPACING)
        for seed in range(pilots):
            rng = np.random.default_rng(seed)
            pilot = rng.choice(census.ravel(), PILOT, replace=False)
            for assurance in 0.8, None:
                plan = plan_survey(field, replace(asked, pilot=pilot, assurance=assurance, seed=seed))
                ready = plan.verdict == "ready"
                real = try_plan(plan, census, surveys, rng) if ready else {}
                rows.append({"census": name, "assurance": str(assurance), "ready": ready} | real)
    table = pd.DataFrame(rows).set_index(["census", "assurance"]).astype(float)
    return table.groupby(level=[0, 1], sort=False).mean()


def other_counts(pilots: int) -> pd.DataFrame:
    """Return how often a pilot asks for enough units, for ticks and each mite with a mean over 2."""
    mites = datasets.load("oribatid").drop(columns=["x", "y"])
    counts = dict(mites.loc[:, mites.mean() > 2].items()) | {"ticks": datasets.load("grouse_ticks")["ticks"]}
    field, cv, rows = Field.rectangle(100, 100), 0.25, []
    for name, values in counts.items():
        needed = values.var(ddof=0) / (SLACK * cv * values.mean()) ** 2
        for seed in range(pilots):
            pilot = np.random.default_rng(seed).choice(values, PILOT)
            for assurance in 0.8, None:
                units = formula_size(field, Answers(pilot=pilot, cv=cv, assurance=assurance)).units
                rows.append((name, str(assurance), units >= needed, units / needed))
    table = pd.DataFrame(rows, columns=["counts", "assurance", "enough", "units over needed"])
    return table.pivot_table(index="counts", columns="assurance", margins=True).drop(columns="All", level=1)


def timings() -> pd.DataFrame:
    """Return the size of some plans, and the seconds of CPU that each takes."""
    pilot = [0, 3, 1, 7, 2, 0, 4, 12, 1, 2, 5, 0, 2, 9, 1, 3, 0, 6, 2, 4]
    orchard = Field.rows(30, 60, row_spacing=4, plant_spacing=1.5)
    pond = [(145, 135), (175, 135), (175, 165), (145, 165)]
    meadow = Field([(0, 0), (360, 30), (420, 210), (180, 300), (-30, 180)], holes=[pond], margin=5)
    maize = Field.rows(250, 2000, row_spacing=0.8, plant_spacing=0.15)
    cases = {
        "orchard, pilot": (orchard, Answers(pilot=pilot)),
        "orchard, decision": (orchard, Answers(pilot=pilot, aim="threshold", low=2, high=4)),
        "orchard, short of time": (orchard, Answers(pilot=pilot, cv=0.1, minutes=120)),
        "meadow with a pond, pilot": (meadow, Answers(pilot=pilot)),
        "meadow, infested edge": (meadow, Answers(law=Taylor(2.55, 1.379), mean=2, pattern="edge")),
        "meadow, cv of 0.03": (meadow, Answers(pilot=pilot, cv=0.03)),
        "half a million maize plants": (maize, Answers(pilot=pilot)),
    }
    rows = {}
    for name, (field, answers) in cases.items():
        start = time.process_time()
        plan = plan_survey(field, answers)
        rows[name] = {"units": len(plan.layout), "seconds": time.process_time() - start}
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    """Print the tables that were asked for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pilots", type=int, default=30, help="plans for each census")
    parser.add_argument("--surveys", type=int, default=200, help="surveys for each plan")
    parser.add_argument("--only", choices=["promise", "others", "time"])
    arguments = parser.parse_args()
    if arguments.only in (None, "time"):
        print(timings().round(2).to_string(), end="\n\n")
    if arguments.only in (None, "others"):
        print(other_counts(arguments.pilots).round(2).to_string(), end="\n\n")
    if arguments.only in (None, "promise"):
        with warnings.catch_warnings(action="ignore"):  # A few of so many samples are all zeros, or alike.
            table = promise(arguments.pilots, arguments.surveys)
        print(table.round(2).to_string(), end="\n\n")
        print(table.groupby("assurance").mean().round(2).to_string())


if __name__ == "__main__":
    main()
