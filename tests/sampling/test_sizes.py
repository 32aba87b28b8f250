import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import sampling as s

MOTH = s.Taylor(a=2.55, b=1.379)
LAWS = [
    s.Normal(0.4),
    s.Poisson(),
    s.NegativeBinomial(0.8),
    MOTH,
    s.Iwao(0.4, 1.6),
    s.Binomial(5),
    s.BetaBinomial(20, 0.3),
    s.BinaryPowerLaw(10, 0.58, 1.4),
    s.Multinomial([0, 0.5, 1], [0.5, 0.3, 0.2]),
]


@pytest.mark.parametrize(
    ("law", "target", "expected"),
    [
        (MOTH, {"mean": 2, "cv": 0.25}, 27),
        (MOTH, {"mean": 5, "half_width": 1}, 91),
        (s.Normal(3), {"se": 0.5}, 36),
        (s.Binomial(1), {"mean": 0.5, "half_width": 0.03}, 1068),
        (s.Poisson(), {"mean": 4, "threshold": 5}, 11),
        (s.Normal(1), {"mean": 0.5, "threshold": 0, "power": 0.8}, 25),
        (s.Multinomial([0, 1, 3, 5, 7, 9], [0, 0.1, 0.4, 0.4, 0.1, 0]), {"cv": 0.05}, 65),
        (s.Poisson(), {"mean": 65.00000000000003, "se": 1}, 65),
        (s.Poisson(), {"mean": 65.0001, "se": 1}, 66),
    ],
)
def test_known_sample_sizes(law, target, expected):
    size = s.sample_size(law, **target)
    assert (size, type(size)) == (expected, int)


@given(
    st.sampled_from(LAWS),
    st.floats(0.02, 0.98),
    st.sampled_from(["cv", "se", "half_width"]),
    st.floats(0.01, 0.3),
)
def test_the_size_is_the_least_that_reaches_the_target(law, mean, kind, target):
    n = s.sample_size(law, mean, **{kind: target})
    assert getattr(s.precision(law, mean, n=n), kind) <= target * (1 + 1e-9)
    assert n == 1 or getattr(s.precision(law, mean, n=n - 1), kind) > target


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_the_decision_size_matches_the_curve_of_wrong_decisions(law):
    n = s.sample_size(law, 0.3, threshold=0.35, confidence=0.9)
    enough, short = (s.wrong_decisions(law, [0.3], n=size, threshold=0.35).item() for size in (n, n - 1))
    assert enough <= 0.1 < short


def test_the_curve_of_wrong_decisions():
    curve = s.wrong_decisions(s.Poisson(), [0, 4, 9], n=4, threshold=6)
    assert curve.tolist() == pytest.approx([0, stats.norm.cdf(-2), stats.norm.cdf(-2)])


@pytest.mark.parametrize("law", LAWS, ids=str)
@pytest.mark.parametrize("kind", ["cv", "se"])
def test_a_stop_line_is_where_the_target_is_just_met(law, kind):
    n, target = np.array([40, 100]), {"cv": 0.25, "se": 0.01}[kind]
    if isinstance(law, s.Normal) and kind == "se":
        assert s.stop_line(law, [1599, 1600], se=target).tolist() == [-np.inf, np.inf]
        return
    means = s.stop_line(law, n, **{kind: target}) / (n * law.items)
    assert np.sqrt(law.variance(means) / n) / (means if kind == "cv" else 1) == pytest.approx(target)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s.sample_size(MOTH, 0, cv=0.25), "cv divides by the mean"),
        (lambda: s.sample_size(MOTH, 2, cv=25), r"Did you mean 0\.25"),
        (lambda: s.sample_size(s.Binomial(1), 30, cv=0.1), r"Did you mean 0\.30"),
        (lambda: s.sample_size(s.Binomial(1), 0.3, half_width=5), r"Did you mean 0\.05"),
        (lambda: s.sample_size(s.Binomial(1), 0, se=0.1), "do not vary"),
        (lambda: s.sample_size(s.Iwao(0, 0.9), 20, se=0.1), "do not vary"),
        (lambda: s.sample_size(MOTH, 2), "exactly one"),
        (lambda: s.sample_size(MOTH, 2, cv=0.2, se=1), "exactly one"),
        (lambda: s.sample_size(MOTH, cv=0.2), "mean must be"),
        (lambda: s.sample_size(MOTH, 2, threshold=2), "equal to it"),
        (lambda: s.sample_size(MOTH, 2, threshold=3, confidence=0.05), "0.5 or more"),
        (lambda: s.sample_size(MOTH, 2, cv=0.2, power=0.8), "threshold decision"),
        (lambda: s.stop_line(s.Taylor(1, 2), [10], cv=0.25), "2 or more"),
        (lambda: s.stop_line(s.Taylor(1, 2.4), [10], cv=0.25), "2 or more"),
        (lambda: s.stop_line(MOTH, [10, 0], cv=0.25), "row 1"),
    ],
)
def test_bad_targets_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_measurements_need_no_mean_for_a_standard_error():
    achieved = s.precision(s.Normal(2), n=16)
    assert achieved.se == 0.5 and np.isnan(achieved.cv)
