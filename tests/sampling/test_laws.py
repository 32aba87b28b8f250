import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import sampling as s

PHOMA = s.Multinomial([0, 1, 3, 5, 7, 9], [0, 0.1, 0.4, 0.4, 0.1, 0])
# Each law with a mean and its variance there, worked out by hand.
LAWS = [
    (s.Poisson(), 3, 3),
    (s.NegativeBinomial(k=2), 4, 12),
    (s.NegativeBinomial(k=np.inf), 4, 4),
    (s.Taylor(a=2, b=1.5), 4, 16),
    (s.Taylor(a=0.5, b=1), 2.5, 1.25),
    (s.Iwao(alpha=0.5, beta=1.25), 2, 4),
    (s.Binomial(n=10), 0.2, 0.016),
    (s.BetaBinomial(n=10, rho=0.2), 0.5, 0.07),
    (s.BetaBinomial(n=10, rho=1), 0.2, 0.16),
    (s.BinaryPowerLaw(n=10, a=0.5, b=1.5), 0.2, 0.032),
    (s.BinaryPowerLaw(n=10, a=0.05, b=1), 0.25, 0.009375),
    (PHOMA, 4, 2.6),
    (s.Multinomial([0, 1], [0.5, 0.5]), 0.2, 0.16),
]


@pytest.mark.parametrize(("law", "mean", "variance"), [*LAWS, (s.Normal(sd=2), -1, 4)], ids=str)
def test_variance_draws_and_saving(law, mean, variance):
    values = law.draw(mean, 100_000, seed=1) / law.items
    assert law.variance(mean) == pytest.approx(variance)
    assert values.mean() == pytest.approx(mean, abs=5 * (variance / values.size) ** 0.5)
    assert values.var() == pytest.approx(variance, rel=0.04)
    assert type(law)(**json.loads(json.dumps(asdict(law)))) == law


@pytest.mark.parametrize(("law", "mean", "variance"), LAWS, ids=str)
def test_probabilities_have_the_laws_moments(law, mean, variance):
    counts = (
        np.array(law.scores) if isinstance(law, s.Multinomial) else np.arange(11 if law.items > 1 else 400)
    )
    chances, values = law.pmf(counts, mean), counts / law.items
    assert [chances.sum(), chances @ values, chances @ (values - mean) ** 2] == pytest.approx(
        [1, mean, variance]
    )


@given(st.floats(0.01, 50), st.floats(0.05, 1e4))
def test_negative_binomial_matches_scipy(mean, k):
    expected = stats.nbinom.pmf(np.arange(60), k, k / (k + mean))
    np.testing.assert_allclose(s.NegativeBinomial(k).pmf(np.arange(60), mean), expected, rtol=1e-8)


@given(st.integers(1, 100), st.floats(0.01, 0.99), st.floats(1e-4, 0.99))
def test_beta_binomial_matches_scipy(n, p, rho):
    counts, weight = np.arange(n + 1), 1 / rho - 1
    expected = stats.betabinom.pmf(counts, n, p * weight, (1 - p) * weight)
    np.testing.assert_allclose(s.BetaBinomial(n, rho).pmf(counts, p), expected, rtol=1e-8)


@pytest.mark.parametrize("rho", [0, 1e-300, 1e-15, 1e-12])
def test_a_tiny_rho_is_the_binomial(rho):
    expected = stats.binom.pmf(np.arange(11), 10, 0.3)
    np.testing.assert_allclose(s.BetaBinomial(10, rho).pmf(np.arange(11), 0.3), expected, rtol=1e-9)


def test_an_impossible_variance_gives_the_nearest_counts():
    assert set(s.Taylor(a=0.01, b=1).draw(2.5, 200, seed=0)) == {2, 3}
    assert set(s.BinaryPowerLaw(n=5, a=9, b=1).draw(0.5, 200, seed=0)) == {0, 5}


@pytest.mark.parametrize("law", [law for law, _, _ in LAWS if law is not PHOMA], ids=str)
def test_an_empty_field_stays_empty(law):
    assert not law.draw(0, 50, seed=0).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s.NegativeBinomial(0), "k must be above zero"),
        (lambda: s.BetaBinomial(10, 30), r"Did you mean 0\.30"),
        (lambda: s.Binomial(10).variance([0.1, 30]), r"Did you mean 0\.30"),
        (lambda: s.Binomial(2.5), "whole number"),
        (lambda: s.Poisson().draw(-1), "zero or more"),
        (lambda: s.Iwao(-1, 1), "no variance is positive"),
        (lambda: s.Multinomial([0, 1], [0.5, 0.6]), "add up to 1.1"),
        (lambda: s.Multinomial([0, 1], [0, 1]), "nothing varies"),
        (lambda: s.Multinomial([0, 1, 2], [0.5, 0.5]), "rows differ"),
        (lambda: PHOMA.variance(8), "from 1 to 7"),
        (lambda: s.Normal(1).pmf([1], 0), "measurements"),
    ],
)
def test_bad_laws_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
