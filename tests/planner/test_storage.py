"""Stored plans. Every release must open the files of format_1, so never write them again."""

import json
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from helpers.planner import SurveyPlan, plan_files
from helpers.sampling import NegativeBinomial

STORED = Path(__file__).parent / "format_1"


def stored(name):
    return SurveyPlan.from_json((STORED / f"{name}_plan.json").read_bytes())


def test_a_stored_stratified_plan_reads_its_french_tally():
    plan, tally = (
        stored("zones"),
        pd.read_csv(STORED / "zones_tally.csv", sep=";", decimal=",", encoding="cp1252"),
    )
    by_zone = tally.groupby("group")["value"]
    # The field is 120 by 80 m, the wet zone its western third, and the pond 200 m² of the rest.
    shares = pd.Series({"prés humides": 3200, "rest of the field": 6200}) / 9400
    mean, se = by_zone.mean() @ shares, (by_zone.sem() ** 2 @ shares**2) ** 0.5
    finding = plan.read_tally(STORED / "zones_tally.csv")
    assert (finding.mean, finding.se) == pytest.approx((mean, se))
    assert (finding.lower, finding.upper) == pytest.approx(stats.t.interval(0.95, len(tally) - 2, mean, se))
    assert plan.layout.points == pytest.approx(tally[["x", "y"]].to_numpy(), abs=0.005)
    assert plan.tally()["latitude"].tolist() == pytest.approx(tally["latitude"].tolist(), abs=2e-7)


def test_a_stored_stop_chart_reads_its_workbook():
    plan = stored("chart")
    assert (plan.law, plan.chart.low, plan.chart.high, plan.round_size) == (NegativeBinomial(1), 1, 2, 5)
    counts = pd.read_excel(STORED / "chart_tally.xlsx")["value"].dropna()
    finding = plan.read_tally(STORED / "chart_tally.xlsx")
    assert (finding.outcome, finding.n, finding.mean) == ("high", 15, pytest.approx(counts.mean()))


@pytest.mark.parametrize("name", ["zones", "chart"])
def test_a_stored_plan_is_written_again_as_it_was(name):
    again = json.loads(plan_files(stored(name))[f"{name}_plan.json"])
    assert again == json.loads((STORED / f"{name}_plan.json").read_bytes())


def test_new_plans_have_the_keys_of_version_1(chart_plan):
    def keys(part):
        return {key: keys(value) for key, value in part.items()} if isinstance(part, dict) else None

    assert keys(json.loads(chart_plan.to_json())) == keys(
        json.loads((STORED / "chart_plan.json").read_bytes())
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not a survey plan"),
        ({"law": {"type": "sample_size"}}, "damaged: type must be one of"),
        ({"layout": {"name": "grid", "points": [[1, 1]]}}, "damaged: the points"),
        ({"estimator": {}}, "damaged: 'groups' is missing"),
        ({"minutes": "long"}, "damaged: minutes"),
        ({"field": None}, "damaged"),
    ],
)
def test_a_changed_plan_is_refused(plan, change, message):
    with pytest.raises(ValueError, match=message):
        SurveyPlan.from_json(json.dumps(json.loads(plan.to_json()) | change))


def test_other_files_are_not_taken_for_plans(plan):
    for content in plan.to_json()[:500], b"\xff\xfe\x00", "plan.json", "[1]", None:
        with pytest.raises(ValueError, match="not a survey plan"):
            SurveyPlan.from_json(content)
