"""Labels decide what goes with what, and the degrees of freedom follow the strata."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from helpers.sampling import survey

pytestmark = pytest.mark.filterwarnings("error")

VALUES = pd.Series([1, 2, 3, 2, 20, 24, 22, 26])
STRATA = pd.Series(list("aaaabbbb"))
SIZES = {"a": 900, "b": 100}
TREES = pd.DataFrame({"value": VALUES, "tree": [1] * 4 + [2] * 4, "fruits": [900] * 4 + [100] * 4})


def test_sorted_values_keep_their_strata():
    assert survey.stratified_mean(VALUES.sort_values(ascending=False), STRATA, SIZES).mean == approx(4.1)


@pytest.mark.parametrize("estimator", [survey.stratified_mean, survey.two_stage_mean])
@pytest.mark.parametrize(
    "sizes",
    [
        TREES.fruits,
        TREES.fruits[::-1],
        TREES.fruits.to_numpy(),
        TREES.groupby("tree").fruits.first()[::-1],
        TREES.set_index("tree").fruits[::-1],
        {2.0: 100, "1": 900},
    ],
)
def test_sizes_come_by_unit_or_by_group(estimator, sizes):
    assert estimator(TREES.value, TREES.tree, sizes).mean == approx(4.1)
    assert estimator(TREES.value, TREES.tree.astype(float), sizes).mean == approx(4.1)


@pytest.mark.parametrize(
    ("groups", "sizes", "cause"),
    [
        (TREES.tree, TREES.fruits + VALUES, "'1' both 901 and 902"),
        (TREES.tree, [900, 100], "which group has which size"),
        (np.ma.masked_equal([1, 1, 9, 1, 2, 2, 2, 2], 9), 50, "no label in row 2"),
    ],
)
def test_doubtful_groups_are_refused(groups, sizes, cause):
    with pytest.raises(ValueError, match=cause):
        survey.two_stage_mean(TREES.value, groups, sizes)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "estimator",
    [
        lambda values, groups: survey.stratified_mean(values, groups, {1: 50, 2: 70, 3: 200}),
        lambda values, groups: survey.two_stage_mean(values, groups, {1: 50, 2: 70, 3: 200}, population=9),
        survey.cluster_mean,
        lambda values, groups: survey.composite_mean(values, cores=groups),
    ],
)
def test_order_units_and_container_do_not_matter(estimator, seed):
    rng = np.random.default_rng(seed)
    values, groups = pd.Series(rng.gamma(2, size=12)), pd.Series(np.repeat([1, 2, 3], [3, 4, 5]))
    plain = estimator(values.tolist(), groups.to_numpy())
    shuffled = estimator(values.sample(frac=1, random_state=rng), groups.sample(frac=1, random_state=rng))
    rescaled = estimator(dict(1000 * values + 7).values(), groups.astype("Float64"))
    assert (shuffled.lower, shuffled.upper) == approx((plain.lower, plain.upper))
    assert (rescaled.lower, rescaled.upper) == approx((1000 * plain.lower + 7, 1000 * plain.upper + 7))
    assert pickle.loads(pickle.dumps(plain)).se == plain.se


def test_allocate_matches_strata_by_label():
    sizes, sd = {"edge": 40, "middle": 100, "far": 60}, pd.Series({"far": 1, "edge": 5, "middle": 2})
    assert survey.allocate(60, sizes, sd=sd).tolist() == [26, 26, 8]
    assert survey.allocate(31, [0.29 * 100, 2]).tolist() == [29, 2]


def test_a_layout_matches_values_by_point():
    layout = survey.transects(survey.Field.rectangle(100, 60), 3, 4, seed=1)
    values = layout.to_frame()["x"] ** 2
    expected = layout.estimate(values.to_numpy()).se
    shuffled = values.sample(frac=1, random_state=0)
    assert layout.estimate(shuffled).se == approx(expected)
    assert layout.estimate(shuffled.to_dict()).se == approx(expected)
    with pytest.warns(UserWarning, match="reordered"):
        layout.estimate(shuffled.set_axis(list(shuffled.index - 1)))


def test_two_equal_strata_have_the_degrees_of_freedom_of_welchs_test():
    a, b = [3, 30, 11], [4, 5, 7, 4, 6, 5]
    found = survey.stratified_mean(a + b, list("aaabbbbbb"), {"a": 1, "b": 1}, finite=False)
    assert found.df == approx(stats.ttest_ind(a, b, equal_var=False).df)


def test_a_small_variable_stratum_keeps_most_of_the_coverage():
    strata = np.repeat(["small", "rest"], [3, 27])
    samples = np.random.default_rng(0).normal(0, np.where(strata == "small", 10, 1), (600, 30))
    coverage = {}
    for df in ("satterthwaite", "design"):
        found = [
            survey.stratified_mean(x, strata, {"small": 1, "rest": 9}, finite=False, df=df) for x in samples
        ]
        coverage[df] = np.mean([each.lower < 0 < each.upper for each in found])
    assert coverage == approx({"satterthwaite": 0.93, "design": 0.86}, abs=0.03)
