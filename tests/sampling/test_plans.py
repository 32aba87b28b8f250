import itertools
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import sampling as s

MOTH, PAIR = s.Taylor(2.55, 1.379), s.Binomial(2)
SCORES = s.Multinomial([0, 1, 3], [0.3, 0.4, 0.3])
SHORT_PLANS = [
    s.sprt(PAIR, 0.2, 0.6, 0.1, 0.2, min_n=2, max_n=5),
    s.IwaoPlan(PAIR, 0.4, confidence=0.8, min_n=3, max_n=5),
    s.PrecisionPlan(PAIR, cv=0.35, min_n=2, max_n=5),
    s.PrecisionPlan(PAIR, se=0.15, min_n=2, max_n=5),
    s.TwoPhasePlan(PAIR, cv=0.35, min_n=2, max_n=5),
    s.FixedPlan(PAIR, 5, threshold=0.4),
]
PLANS = [
    (s.sprt(s.NegativeBinomial(1.5), 2, 4), [0, 2.8, 40]),
    (s.sprt(s.Poisson(), 2, 2.5, min_n=300), [2.23]),
    (s.IwaoPlan(s.BetaBinomial(20, 0.2), 0.3, max_n=40), [0.25, 1]),
    (s.IwaoPlan(SCORES, 1.5, max_n=30), [1.3]),
    (s.PrecisionPlan(MOTH, cv=0.25), [0, 0.1, 2, 500]),
    (s.PrecisionPlan(s.NegativeBinomial(1), cv=0.25), [0.5, 20]),
    (s.PrecisionPlan(s.NegativeBinomial(0.05), cv=0.25, max_n=50), [3]),
    (s.PrecisionPlan(s.NegativeBinomial(1), se=1), [5, 30]),
    (s.PrecisionPlan(s.BinaryPowerLaw(10, 0.58, 1.4), half_width=0.08), [0.1, 0.5, 0.9]),
    (s.PrecisionPlan(SCORES, cv=0.15), [1.3]),
    (s.TwoPhasePlan(MOTH, cv=0.25), [0.1, 2]),
    (s.FixedPlan(MOTH, 30), [2]),
]


@pytest.mark.filterwarnings("ignore:The plan stopped")
@pytest.mark.parametrize("plan", SHORT_PLANS, ids=str)
def test_exact_curves_match_a_list_of_every_possible_sample(plan):
    samples = list(itertools.product(range(3), repeat=5))
    chances, decisions = stats.binom.pmf(samples, 2, 0.35).prod(axis=1), [plan.decide(x) for x in samples]
    listed = {
        "p_low": chances @ [d.outcome == "low" for d in decisions],
        "mean_n": chances @ [d.n for d in decisions],
        "p_limit": chances @ [d.at_limit for d in decisions],
    }
    exact = plan.evaluate([0.35]).iloc[0].to_dict()
    assert exact == pytest.approx({name: listed[name] for name in exact})
    covered = chances @ [d.interval.lower <= 0.35 <= d.interval.upper for d in decisions]
    bias = chances @ [d.estimate for d in decisions] - 0.35
    simulated = plan.simulate([0.35], runs=20_000, seed=6).iloc[0]
    assert (simulated["coverage"], simulated["bias"]) == pytest.approx((covered, bias), abs=0.008)


@pytest.mark.parametrize(("plan", "means"), PLANS, ids=str)
def test_simulation_agrees_with_the_recursion(plan, means):
    exact, simulated = plan.evaluate(means), plan.simulate(means, runs=4000, seed=7)
    for name in exact:
        np.testing.assert_allclose(simulated[name], exact[name], rtol=0.04 * (name == "mean_n"), atol=0.03)


@pytest.mark.parametrize("plan", [*SHORT_PLANS, PLANS[0][0]], ids=str)
def test_a_plan_is_rebuilt_from_its_fields(plan):
    assert type(plan)(**{field.name: getattr(plan, field.name) for field in fields(plan)}) == plan


def test_binomial_wald_lines():
    plan, odds = s.sprt(s.Binomial(n=1), low=0.1, high=0.3, alpha=0.05, beta=0.1), np.log(27 / 7)
    expected = np.log([9 / 7, 0.1 / 0.95, 18]) / odds
    assert (plan.slope, plan.lower, plan.upper) == pytest.approx(expected)
    assert list(plan.evaluate([0.1, 0.2])) == ["p_low", "mean_n"]


@given(st.floats(0.5, 5), st.floats(1.5, 4), st.floats(0.01, 0.2), st.floats(0.01, 0.2))
def test_true_risks_obey_walds_inequalities(low, ratio, alpha, beta):
    at_low, at_high = s.sprt(s.Poisson(), low, low * ratio, alpha, beta).evaluate([low, low * ratio])["p_low"]
    assert 1 - at_low <= alpha / (1 - beta) and at_high <= beta / (1 - alpha)


def test_a_fixed_plan_follows_the_distribution_of_the_total():
    p_low = s.FixedPlan(s.Poisson(), 30, threshold=4.1).evaluate([3.5, 4.5])["p_low"]
    assert p_low.tolist() == pytest.approx(stats.poisson.cdf(123, [105, 135]))


def test_field_sheets():
    sheet = s.PrecisionPlan(s.NegativeBinomial(1), cv=0.25).boundaries([16, 17, 20, 100])
    np.testing.assert_array_equal(sheet["upper"], [np.nan, 272, 80, 20])
    assert sheet["lower"].isna().all()
    iwao = s.IwaoPlan(s.Poisson(), 4, min_n=2, max_n=30).boundaries([1, 25, 30])
    np.testing.assert_array_equal(iwao, [[np.nan, np.nan], [80, 120], [120, 121]])


def test_proportions_are_precise_at_both_ends():
    lower, upper = s.PrecisionPlan(s.Binomial(10), se=0.03).boundaries([10]).iloc[0]
    assert (lower, upper) == (10, 90)


def test_decisions_in_the_field():
    plan = s.sprt(s.Poisson(), 2, 4, 0.05, 0.1, max_n=4)
    assert [plan.decide(x).outcome for x in ([], [3], [1, 1], [9])] == ["continue", "continue", "low", "high"]
    assert (plan.decide([3, 3, 3, 3]).outcome, plan.decide([3, 3, 3, 3]).at_limit) == ("high", True)
    with pytest.warns(UserWarning, match="2 later count"):
        assert plan.decide([9, 0, 0]).n == 1


def test_an_empty_field_ends_at_the_limit_with_an_upper_bound():
    decision = s.PrecisionPlan(s.Poisson(), cv=0.25, max_n=20).decide([0] * 20)
    assert (decision.outcome, decision.interval.upper) == ("imprecise", pytest.approx(-np.log(0.025) / 20))


def test_measurements_are_simulated():
    row = s.FixedPlan(s.Normal(2), 16, threshold=0).simulate([-0.5], runs=20_000, seed=8).iloc[0]
    assert (row["p_low"], row["se"], row["coverage"]) == pytest.approx(
        (stats.norm.cdf(1), 0.5, 0.95), abs=0.01
    )


def test_a_wrong_law_shows_in_the_coverage():
    row = s.FixedPlan(s.Poisson(), 200).simulate([3], law=s.NegativeBinomial(1), runs=5000, seed=9).iloc[0]
    assert row["coverage"] == pytest.approx(2 * stats.norm.cdf(1.96 / 2) - 1, abs=0.03)


def test_resampling_uses_the_counts_and_not_the_law():
    table = pd.DataFrame({"field": ["a"] * 4 + ["b"] * 4, "count": [0, 0, 0, 8, 2, 2, 2, 2]})
    result = s.FixedPlan(s.Poisson(), 12).resample(table.groupby("field")["count"], runs=10_000, seed=10)
    assert result["mean"].to_dict() == {"a": 2, "b": 2}
    assert result["se"].tolist() == pytest.approx([1, 0], abs=0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s.sprt(MOTH, 1, 2), "IwaoPlan works"),
        (lambda: s.sprt(PAIR, 0.3, 0.1), "must be below"),
        (lambda: s.sprt(PAIR, 10, 30), r"Did you mean 0\.10"),
        (lambda: s.sprt(s.Poisson(), 0, 1), "do not vary"),
        (lambda: s.sprt(PAIR, 0.1, 0.3, alpha=0.95), "risks of error"),
        (lambda: s.PrecisionPlan(MOTH, cv=0.2, min_n=20, max_n=10), "at least 20"),
        (lambda: s.PrecisionPlan(s.Taylor(1, 2.4), cv=0.2), "2 or more"),
        (lambda: s.TwoPhasePlan(MOTH), "exactly one"),
        (lambda: s.TwoPhasePlan(MOTH, cv=0.2).size([1, 2]), "at least 10"),
        (lambda: SHORT_PLANS[0].decide([1, 3]), "3 in row 1"),
        (lambda: SHORT_PLANS[0].boundaries([6]), "never has that size"),
        (lambda: SHORT_PLANS[0].evaluate([]), "empty"),
        (lambda: SHORT_PLANS[0].simulate([0.5], law=s.Binomial(9)), "as many items"),
        (lambda: s.FixedPlan(s.Normal(1), 5).evaluate([1]), "Use simulate"),
        (lambda: s.IwaoPlan(MOTH, 1e8).evaluate([1e8]), "too large"),
    ],
)
def test_bad_plans_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_law_with_no_variance_at_low_means_claims_no_certainty():
    law, counts = s.Iwao(alpha=-1.5, beta=1.4), [0, 1, 0, 0, 1]
    interval = s.mean_interval(counts, law=law)
    assert (interval.lower, interval.upper) == pytest.approx(
        stats.binomtest(2, 5).proportion_ci(method="wilson")
    )
    assert s.TwoPhasePlan(law, cv=0.25, min_n=5, max_n=80).size(counts) == 80


def test_a_grouped_table_is_asked_for_its_column():
    grouped = pd.DataFrame({"field": [1, 1], "count": [0, 3]}).groupby("field")
    with pytest.raises(ValueError, match="column of counts"):
        s.PrecisionPlan(MOTH, cv=0.25).resample(grouped)
