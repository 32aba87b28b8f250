import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from helpers.sampling import survey

STRATA = [[12, 7, 15, 9, 20], [3, 0, 5, 2, 4, 1], [1, 0, 0, 2]]
EQUAL = [[1, 0, 0, 1, 1], [0] * 5, [1, 1, 1, 0, 1], [0, 0, 1, 0, 0], [1] * 5, [0, 1, 0, 0, 0]]
UNEQUAL = [[3, 5, 2], [0, 1, 0, 2], [7, 9, 6, 8, 10], [2, 2], [4, 1, 3, 5]]
TREES = [[3, 5, 2, 4], [0, 1, 0, 2], [7, 9, 6, 8], [2, 2, 5, 1], [4, 1, 3, 5]]


def long(groups):
    return np.concatenate(groups), np.repeat(range(len(groups)), [len(group) for group in groups])


def numbers(found):
    return found.mean, found.se, found.df, found.lower, found.upper


# The expected values of the next three tests come from R's survey 4.1-1.
@pytest.mark.parametrize(
    ("finite", "expected"),
    [
        (True, (3.995, 0.583466651432053, 12, 2.72373537417687, 5.26626462582314)),
        (False, (3.995, 0.613887883357648, 12, 2.6574532037631, 5.3325467962369)),
    ],
)
def test_stratified_mean_agrees_with_r(finite, expected):
    found = survey.stratified_mean(*long(STRATA), {0: 40, 1: 100, 2: 60}, finite=finite, df="design")
    assert numbers(found) == approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("groups", "population", "expected"),
    [
        (EQUAL, 40, (0.466666666666667, 0.148024022074497, 5, 0.0861588042841365, 0.847174529049197)),
        (EQUAL, None, (0.466666666666667, 0.160554594383897, 5, 0.0539479427154643, 0.879385390617869)),
        (UNEQUAL, 40, (3.88888888888889, 1.42763178919834, 4, -0.0748524042556018, 7.85263018203338)),
        (UNEQUAL, None, (3.88888888888889, 1.52620257989922, 4, -0.348528793612533, 8.12630657139031)),
    ],
)
def test_cluster_mean_agrees_with_r(groups, population, expected):
    assert numbers(survey.cluster_mean(*long(groups), population=population)) == approx(expected, abs=1e-8)


def test_two_stage_mean_agrees_with_r():
    expected = (3.5, 1.01960640554197, 4, 0.669118786104673, 6.33088121389533)
    assert numbers(survey.two_stage_mean(*long(TREES), 20, population=30)) == approx(expected, abs=1e-8)


def test_composite_incidence_agrees_with_bingroup():
    found = survey.composite_incidence(6, 20, size=10)
    expected = (0.0350389048801824, 0.0125821747561786, 0.0752770211546373)
    assert (found.estimate, found.lower, found.upper) == approx(expected, abs=1e-8)


def assert_unbiased(estimates, truth):
    means = np.array([found.mean for found in estimates])
    assert means.mean() == approx(truth)
    assert np.mean([found.se**2 for found in estimates]) == approx(means.var())


def test_simple_mean_and_its_variance_are_unbiased_over_all_samples():
    field = [1, 2, 4, 9, 20, 31]
    samples = itertools.combinations(field, 3)
    assert_unbiased([survey.simple_mean(sample, population=6) for sample in samples], np.mean(field))


def test_two_stage_mean_and_its_variance_are_unbiased_over_all_samples():
    trees = [[1, 2, 7], [3, 9, 14], [0, 5, 30], [8, 11, 12]]
    estimates = [
        survey.two_stage_mean([*first, *second], [1, 1, 2, 2], 3, population=4)
        for one, other in itertools.combinations(trees, 2)
        for first in itertools.combinations(one, 2)
        for second in itertools.combinations(other, 2)
    ]
    assert_unbiased(estimates, np.mean(trees))


def test_unequal_composites_give_an_unbiased_variance():
    cores = np.array([2, 5, 13])
    results = np.random.default_rng(1).normal(10, 3 / np.sqrt(cores), (3000, 3))
    found = [survey.composite_mean(row, cores=cores) for row in results]
    assert np.mean([one.se**2 for one in found]) == approx(9 / 20, rel=0.06)
    assert np.mean([one.lower < 10 < one.upper for one in found]) == approx(0.95, abs=0.015)


def test_a_census_has_no_error():
    found = survey.simple_mean([1, 2, 6], population=3)
    assert (found.se, found.lower, found.upper) == (0, 3, 3)


def test_design_effects():
    assert survey.simple_mean([1, 5, 2, 8], population=20).design_effect == approx(1)
    copies = survey.cluster_mean(np.repeat([1, 5, 2, 8], 5), np.repeat(range(4), 5))
    assert copies.design_effect == approx(19 / 3)
    assert copies.effective_size == approx(60 / 19)
    assert survey.design_effect(8, 0.2) == approx(2.4)


@given(st.integers(2, 60), st.floats(-0.9, 0.9))
def test_effective_size_agrees_with_the_closed_form(n, rho):
    odds = rho / (1 - rho)
    closed = n / (1 + 2 * odds * (1 - 1 / n) - 2 * odds**2 * (1 - rho ** (n - 1)) / n)
    assert survey.effective_size(n, rho) == approx(closed)


def test_allocations():
    assert survey.allocate(60, [40, 100, 60], sd=[5, 2, 1]).tolist() == [26, 26, 8]  # R samplingbook 1.2.4
    assert survey.allocate(60, [40, 100, 60]).tolist() == [12, 30, 18]
    assert survey.allocate(30, [1, 1], cost=[1, 4], finite=False).tolist() == [20, 10]
    assert survey.allocate(30, [5, 100, 100], sd=[100, 1, 0.001]).tolist() == [5, 23, 2]


@given(st.lists(st.tuples(st.integers(2, 50), st.floats(0.01, 100)), min_size=1, max_size=6), st.floats(0, 1))
def test_an_allocation_adds_up_and_keeps_its_bounds(strata, share):
    sizes, sd = map(np.array, zip(*strata, strict=True))
    n = round(2 * len(sizes) + share * (sizes.sum() - 2 * len(sizes)))
    counts = survey.allocate(n, sizes, sd=sd)
    assert counts.sum() == n and (counts >= 2).all() and (counts <= sizes).all()


def test_missing_values_are_counted_and_the_strata_keep_their_weights():
    values = pd.Series([10, None, 12, 0, 2], dtype="Float64")
    with pytest.warns(UserWarning, match="1 of 5"):
        found = survey.stratified_mean(values, list("aaabb"), pd.Series({"a": 10, "b": 30}))
    assert (found.mean, found.n) == (3.5, 4)


def test_nothing_found_gives_an_upper_limit():
    with pytest.warns(UserWarning, match="Nothing was found"):
        assert survey.simple_mean([0] * 10).upper == approx(0.368887945411394)  # R poisson.test
    with pytest.warns(UserWarning, match="do not vary"):
        assert np.isnan(survey.simple_mean([0.1] * 7).upper)
    with pytest.warns(UserWarning, match="All 4 pools"):
        assert survey.composite_incidence(4, 4, size=5).upper == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: survey.stratified_mean([1, 2, 3], list("aab"), {"a": 9, "b": 9}), "'b' has one unit"),
        (lambda: survey.stratified_mean([1, 2], list("aa"), {"a": 9, "b": 9}), "'b' has no unit"),
        (lambda: survey.stratified_mean([1, 2], list("aa"), {"b": 9}), "no entry for 'a'"),
        (lambda: survey.stratified_mean([1, 2], list("aa"), {"a": 0.5}), "finite=False"),
        (lambda: survey.cluster_mean([1, 2, 3], [1, 1, 1]), "one cluster"),
        (lambda: survey.cluster_mean([1, 2, 3], [1, 2]), "rows differ"),
        (lambda: survey.cluster_mean([1, 2, 3], [1, None, 2]), "no label in row 1"),
        (lambda: survey.simple_mean([1, 2, 3], population=2), "population is 2"),
        (lambda: survey.simple_mean([1]), "at least 2"),
        (lambda: survey.simple_mean([1, np.inf]), "row 1"),
        (lambda: survey.composite_mean([3.2], cores=20), "one composite"),
        (lambda: survey.composite_incidence(5, 4, size=3), "only 4 pools"),
        (lambda: survey.allocate(5, [9, 9, 9]), "need 6"),
        (lambda: survey.allocate(20, [0.5, 0.5]), "finite=False"),
        (lambda: survey.effective_size(10, 26), "correlation"),
        (lambda: survey.design_effect(5, -0.5), "-0.25"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
