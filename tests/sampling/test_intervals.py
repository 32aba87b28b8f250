import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.proportion import multinomial_proportions_confint

from helpers import sampling as s

VALUES = np.array([4.2, 6.1, 5.5, 9.0, 3.3, 7.4])
METHODS = ["goodman", "sison-glaz", "wald-chi-square", "wald-bonferroni"]


def ends(interval):
    return interval.lower, interval.upper


def test_student_and_threshold_match_scipy():
    test = stats.ttest_1samp(VALUES, 5, alternative="greater")
    assert ends(s.mean_interval(VALUES)) == pytest.approx(stats.ttest_1samp(VALUES, 0).confidence_interval())
    assert s.threshold_confidence(VALUES, 5) == pytest.approx(1 - test.pvalue)
    assert s.threshold_confidence([6] * 4, 4, law=s.Poisson()) == pytest.approx(stats.norm.cdf(2))


def test_variance_interval():
    expected = 5 * VALUES.var(ddof=1) / stats.chi2.ppf([0.95, 0.05], 5)
    assert ends(s.variance_interval(VALUES, confidence=0.9)) == pytest.approx(expected)


def test_a_laws_interval_is_wilsons_or_the_normal_one():
    wilson = stats.binomtest(7, 25).proportion_ci(method="wilson")
    assert ends(s.mean_interval([1, 2, 0, 3, 1], law=s.Binomial(5))) == pytest.approx(wilson)
    assert ends(s.mean_interval([-3, -1], law=s.Normal(2))) == pytest.approx(
        stats.norm.interval(0.95, -2, 2**0.5)
    )


def test_very_clumped_counts_may_have_no_upper_limit():
    assert s.mean_interval([0, 9], law=s.NegativeBinomial(0.2)).upper == np.inf


@pytest.mark.parametrize(
    ("law", "upper"),
    [
        (s.Poisson(), -np.log(0.025) / 10),
        (s.NegativeBinomial(0.5), 0.5 * (0.025 ** (-1 / 5) - 1)),
        (s.Binomial(2), 1 - 0.025 ** (1 / 20)),
    ],
)
def test_nothing_found_gives_the_exact_limit(law, upper):
    assert ends(s.mean_interval([0] * 10, law=law)) == pytest.approx((0, upper))


def test_nothing_found_without_a_law():
    with pytest.warns(UserWarning, match="Nothing was found in 10 units"):
        assert s.mean_interval([0] * 10).upper == pytest.approx(-np.log(0.025) / 10)
    with pytest.warns(UserWarning, match="rho is unknown"):
        assert s.proportion_interval([0] * 10, 50).upper == pytest.approx(1 - 0.025**0.1)


def test_rho_shrinks_the_sample():
    clustered = s.proportion_interval([1, 5, 0, 6], 6, rho=0.2)
    assert ends(clustered) == pytest.approx(stats.binomtest(6, 12).proportion_ci())


def test_overdispersed_proportions_keep_their_level():
    samples = s.BetaBinomial(20, 0.3).draw(0.3, (600, 15), seed=5)
    covered = [low <= 0.3 <= high for low, high in (ends(s.proportion_interval(x, 20)) for x in samples)]
    assert 0.92 < np.mean(covered) < 0.99


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("counts", [[5, 0, 0, 1, 0, 0], [0, 0, 12, 0], [1, 0]])
def test_sparse_classes_warn_and_keep_some_width(counts, method):
    with pytest.warns(UserWarning, match="fewer than 5"):
        lower, upper = s.multinomial_intervals(counts, method=method).T
    assert np.all((lower >= 0) & (lower < upper) & (upper <= 1))


@pytest.mark.filterwarnings("ignore:.*fewer than 5")
@given(st.lists(st.integers(0, 300), min_size=2, max_size=8).filter(any), st.sampled_from(METHODS))
def test_class_intervals_hold_their_estimates(counts, method):
    (lower, upper), shares = s.multinomial_intervals(counts, method=method).T, np.divide(counts, sum(counts))
    assert np.all((lower <= shares) & (shares <= upper) & (lower < upper))


@pytest.mark.parametrize("counts", [[56, 72, 73, 59, 62, 87, 58], [9, 30, 14]])
def test_sison_glaz_matches_statsmodels(counts):
    expected = multinomial_proportions_confint(counts, method="sison-glaz")
    np.testing.assert_allclose(s.multinomial_intervals(counts, method="sison-glaz"), expected, atol=1e-7)


def test_wald_intervals():
    for method, z in [("wald-chi-square", 5.991465**0.5), ("wald-bonferroni", 2.393980)]:
        assert s.multinomial_intervals([50, 30, 20], method)[0] == pytest.approx([0.5 - z / 20, 0.5 + z / 20])


def test_mean_score_of_plants_and_of_clusters():
    table, scores = np.array([[5, 3, 2], [1, 4, 5], [3, 3, 4], [6, 3, 1]]), np.array([1, 2, 4])
    plants = s.mean_interval(np.repeat(scores, table.sum(axis=0)))
    assert ends(s.mean_score_interval(table.sum(axis=0), scores)) == pytest.approx(ends(plants))
    assert ends(s.mean_score_interval(table, scores)) == pytest.approx(
        ends(s.mean_interval(table @ scores / 10))
    )


def test_mean_score_with_one_class_in_use():
    share = 1 - 0.025 ** (1 / 12)
    assert ends(s.mean_score_interval([0, 12, 0], [0, 1, 3])) == pytest.approx((1 - share, 1 + 2 * share))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s.mean_interval([2, 2, 2]), "all equal"),
        (lambda: s.mean_interval(VALUES, confidence=95), r"Did you mean 0\.95"),
        (lambda: s.mean_interval([1, 7], law=s.Binomial(5)), "7 in row 1"),
        (lambda: s.proportion_interval(1, 5, method="wald"), "method must be one of"),
        (lambda: s.multinomial_intervals([0, 0]), "at least one observation"),
        (lambda: s.multinomial_intervals([0.2, 0.8]), "whole numbers"),
        (lambda: s.mean_score_interval([[1, 2]], [0, 1]), "at least 2"),
        (lambda: s.mean_score_interval([1, 2], [0, 1, 2]), "rows differ"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
