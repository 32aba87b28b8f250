import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from helpers import sampling as s

CLUMPED = np.array([0, 0, 1, 0, 3, 7, 0, 2, 12, 1, 0, 0, 5, 2, 0, 9, 1, 0, 4, 18, 0, 3, 1, 0, 6])
DROP = stats.chi2.ppf(0.95, 1) / 2


def nb_loglik(counts, k):
    return stats.nbinom.logpmf(counts, k, k / (k + np.mean(counts))).sum()


def bb_profile(hits, trials, rho):
    def cost(p):
        return -stats.betabinom.logpmf(hits, trials, p * (1 / rho - 1), (1 - p) * (1 / rho - 1)).sum()

    return -optimize.minimize_scalar(cost, bounds=(1e-6, 1 - 1e-6), options={"xatol": 1e-9}).fun


def test_limits_are_said_plainly():
    counts, seeds = (
        s.fit_negative_binomial([0, 0, 1, 1, 2, 3, 3, 3, 4, 4]),
        s.fit_beta_binomial([3, 3, 2, 4] * 3, 10),
    )
    assert (counts.k, counts.k_interval[1], counts.p_value) == (np.inf, np.inf, 1)
    assert (seeds.rho, seeds.rho_interval[0], seeds.law) == (0, 0, s.BetaBinomial(10, 0))
    assert "Poisson limit" in repr(counts) and "binomial limit" in repr(seeds)


def test_all_or_nothing_units_give_rho_one():
    fit = s.fit_beta_binomial([0, 5, 0, 0, 3], [5, 5, 4, 5, 3])
    assert (fit.rho, fit.p, fit.rho_interval[1]) == (1, 0.4, 1)
    assert fit.loglik == pytest.approx(2 * np.log(0.4) + 3 * np.log(0.6))


def test_profile_interval_and_test_of_k():
    fit = s.fit_negative_binomial(CLUMPED)
    assert [fit.loglik - nb_loglik(CLUMPED, k) for k in fit.k_interval] == pytest.approx([DROP, DROP])
    gain = fit.loglik - stats.poisson.logpmf(CLUMPED, 3).sum()
    assert np.log(fit.p_value) == pytest.approx(stats.norm.logsf(np.sqrt(2 * gain)))
    assert fit.se == pytest.approx(np.sqrt((3 + 9 / fit.k) / 25))


def test_profile_interval_of_rho_with_unequal_trials():
    hits, trials = [2, 0, 7, 1, 11, 3, 0, 9], [8, 5, 12, 10, 15, 9, 10, 20]
    fit = s.fit_beta_binomial(hits, trials)
    assert [fit.loglik - bb_profile(hits, trials, rho) for rho in fit.rho_interval] == pytest.approx(
        [DROP, DROP]
    )
    assert fit.law.n == 10


@given(st.lists(st.integers(0, 40), min_size=2, max_size=30).filter(any))
def test_k_is_finite_exactly_when_the_variance_exceeds_the_mean(counts):
    fit = s.fit_negative_binomial(counts)
    assert np.isfinite(fit.k) == (np.var(counts) > np.mean(counts) + 1e-9)
    assert fit.loglik >= max(nb_loglik(counts, k) for k in np.geomspace(0.01, 1e4, 30)) - 1e-8


def test_huge_counts_are_fitted():
    counts = s.NegativeBinomial(3).draw(1e7, 300, seed=2)
    assert s.fit_negative_binomial(counts).k == pytest.approx(stats.gamma.fit(counts, floc=0)[0], rel=1e-3)


def test_common_k_against_a_direct_search():
    fields = [s.NegativeBinomial(k).draw(mean, 60, seed=3) for k, mean in [(0.4, 3), (4, 8), (1, 5)]]
    fit = s.common_k(np.concatenate(fields), np.repeat(["b", "a", "c"], 60))
    best = optimize.minimize_scalar(lambda k: -sum(nb_loglik(x, k) for x in fields), bounds=(0.1, 10))
    separate = sum(s.fit_negative_binomial(x).loglik for x in fields)
    assert fit.estimate == pytest.approx(best.x, rel=1e-4)
    assert fit.p_value == pytest.approx(stats.chi2.sf(2 * (separate + best.fun), 2), rel=1e-4)
    assert list(fit.groups.index) == ["b", "a", "c"]


def test_common_rho_leaves_out_empty_groups():
    hits = [0, 1, 0, 3, 7, 2, 0, 5, 1, 9]
    with pytest.warns(UserWarning, match="Left out 1 of 3 groups"):
        fit = s.common_rho([*hits, *(10 - np.array(hits)), *[0] * 10], 10, np.repeat([1, 2, 3], 10))
    assert fit.estimate == pytest.approx(s.fit_beta_binomial(hits, 10).rho, abs=1e-6)
    assert (fit.df, fit.statistic) == (1, pytest.approx(0, abs=1e-8))


def test_regression_intervals_match_scipy():
    means, variances = np.array([0.5, 1, 3, 7, 20]), np.array([0.7, 2.5, 8, 41, 150])
    line, fit = stats.linregress(means, means + variances / means - 1), s.fit_iwao(means, variances)
    assert fit.se_alpha == pytest.approx(line.intercept_stderr)
    assert fit.beta_interval == pytest.approx(stats.t.interval(0.95, 3, line.slope, line.stderr))


def test_goodness_of_fit_pools_and_counts_fitted_parameters():
    counts = np.repeat([0, 1, 2, 3, 4, 7], [30, 35, 20, 10, 4, 1])
    test, mean = s.goodness_of_fit(counts, s.Poisson()), counts.mean()
    expected = 100 * np.append(stats.poisson.pmf([0, 1, 2], mean), stats.poisson.sf(2, mean))
    direct = stats.chisquare([30, 35, 20, 15], expected, ddof=1)
    assert list(test.classes.index) == ["0", "1", "2", "3+"]
    assert (test.df, test.statistic, test.p_value) == pytest.approx((2, direct.statistic, direct.pvalue))
    assert s.goodness_of_fit(counts, s.Poisson(), mean=mean).df == 3


def test_goodness_of_fit_with_unequal_trials():
    trials = np.repeat([1, 2], 40)
    test = s.goodness_of_fit(np.tile([0, 1], 40), s.Binomial(2), trials=trials, mean=0.5)
    assert test.classes["expected"].tolist() == pytest.approx([30, 40, 10])


def test_too_few_classes_give_no_p_value():
    with pytest.warns(UserWarning, match="too few"):
        assert np.isnan(s.goodness_of_fit([0, 1, 2], s.Poisson()).p_value)


def test_comparison_on_one_field():
    comparison = s.compare_laws(CLUMPED)
    assert comparison.best == s.fit_negative_binomial(CLUMPED).law
    assert comparison.table.loc["Poisson", "aic"] == pytest.approx(
        2 - 2 * stats.poisson.logpmf(CLUMPED, 3).sum()
    )


@pytest.mark.parametrize(
    ("law", "means"),
    [(s.Taylor(3, 1.4), np.geomspace(0.3, 60, 12)), (s.BinaryPowerLaw(50, 2, 2), np.linspace(0.03, 0.5, 12))],
)
def test_comparison_across_fields_finds_a_power_law(law, means):
    rng = np.random.default_rng(4)
    counts = np.concatenate([law.draw(mean, 200, seed=rng) for mean in means])
    comparison = s.compare_laws(counts, trials=getattr(law, "n", None), groups=np.repeat(means, 200))
    assert type(comparison.best) is type(law)


def test_comparison_of_empty_units_keeps_the_plain_law():
    with pytest.warns(UserWarning, match="say nothing about clumping"):
        assert s.compare_laws([0] * 10, trials=5).best == s.Binomial(5)


def test_missing_counts_are_left_out_and_counted():
    with pytest.warns(UserWarning, match="Left out 1 of 26"):
        assert s.fit_negative_binomial(pd.Series([*CLUMPED, None], dtype="Int64")).mean == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s.fit_beta_binomial([1, 11, 2], 10), "11 in row 1: there cannot be more successes"),
        (lambda: s.fit_negative_binomial([1, 2, -1]), "-1 in row 2"),
        (lambda: s.fit_negative_binomial(pd.Series([1, 2.5], ["a", "b"])), "2.5 in row b"),
        (lambda: s.fit_negative_binomial([1, np.inf]), "finite"),
        (lambda: s.fit_negative_binomial([0, 0, 0]), "upper limit"),
        (lambda: s.fit_negative_binomial([3]), "at least 2"),
        (lambda: s.fit_beta_binomial([0, 1, 1], 1), "cannot be estimated"),
        (lambda: s.fit_beta_binomial([0, 1, 1], [2, 2]), "rows differ"),
        (lambda: s.fit_taylor([2, 2, 2], [1, 2, 3]), "same mean"),
        (lambda: s.fit_taylor([1, 2, 3], [3, 2, 1]), "no usable power law"),
        (lambda: s.fit_binary_power_law([10, 20, 30], [1, 2, 3], n=10), r"Did you mean 0\.30"),
        (lambda: s.common_k([1, 2, 3], ["a"] * 3), "two groups"),
        (lambda: s.goodness_of_fit(CLUMPED, s.fit_negative_binomial(CLUMPED)), "take fit.law"),
        (lambda: s.lloyd_indices([0, 0]), "Nothing was found"),
    ],
)
def test_bad_data_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_comparison_fits_taylors_law_by_likelihood():
    rng = np.random.default_rng(11)
    fields = np.array([s.Taylor(3, 1.5).draw(mean, 8, seed=rng) for mean in np.geomspace(3, 60, 10)])
    m = fields.mean(axis=1, keepdims=True)

    def cost(point):
        variance = point[0] * m ** point[1]
        return -stats.nbinom.logpmf(fields, m**2 / (variance - m), m / variance).sum()

    best = optimize.minimize(cost, [3, 1.5], bounds=[(1.01, 20), (1, 2.5)])
    table = s.compare_laws(fields.ravel(), groups=np.repeat(range(10), 8)).table
    assert table.loc["Taylor", "loglik"] == pytest.approx(-best.fun, abs=1e-3)
    assert table.loc["Iwao", "loglik"] >= table.loc["NegativeBinomial", "loglik"]
