from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

from tumorhet.errors import InputError, TumorhetWarning
from tumorhet.stats import adjusted_test, published_test, welch_test
from tumorhet.stats._permutation import relabel


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("sizes", [(6, 11), (5, 9, 7, 4)])
def test_welch_matches_statsmodels(rng, sizes):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    scores = rng.normal(size=(len(groups), 2)) * (1 + groups[:, None]) + 1e4
    result = welch_test(scores, groups, permutations=20, rng=rng)
    for column in range(2):
        expected = anova_oneway(scores[:, column], groups)
        assert result.statistic[column] == pytest.approx(expected.statistic)
        assert (result.df1[column], result.df2[column]) == pytest.approx(expected.df)
        assert result.f_pvalue[column] == pytest.approx(expected.pvalue)


def test_enumerated_p_values_match_scipy(rng):
    scores = rng.normal(size=(10, 3))

    def largest(first, second):
        return np.max(stats.ttest_ind(scores[first], scores[second], equal_var=False)[0] ** 2)

    expected = stats.permutation_test(
        (np.arange(5), np.arange(5, 10)), largest, alternative="greater", vectorized=False
    )
    result = welch_test(scores, [0] * 5 + [1] * 5)
    assert result.exact and len(result.null_distribution) == 252
    assert result.pvalue == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("budget", [36, 35])
def test_labels_move_within_strata_only(budget):
    labels, strata = np.array([0, 0, 1, 1, 2, 1, 0]), np.array([0, 1, 0, 1, 0, 1, 0])
    allowed = {
        row
        for row in permutations(labels)
        if sorted(zip(row, strata, strict=True)) == sorted(zip(labels, strata, strict=True))
    }
    outcome = relabel(lambda batch: batch, labels, strata=strata, permutations=budget, rng=0)
    seen = set(map(tuple, outcome.null))
    assert len(allowed) == 36 and len(outcome.null) == budget
    assert seen == allowed if outcome.exact else 15 < len(seen & allowed) == len(seen)


def test_a_sampled_p_value_is_never_zero(rng):
    groups = np.repeat([0, 1], 20)
    result = welch_test(rng.normal(size=40) + 9 * groups, groups, permutations=99, rng=rng)
    assert result.pvalue == 1 / 100


def test_the_largest_f_holds_its_level_on_skewed_correlated_scores(rng):
    trials, groups = 1500, np.repeat([0, 1], [6, 14])
    scores = rng.exponential(size=(trials, 20, 1)) + rng.exponential(size=(trials, 20, 4))
    rejected = sum(welch_test(s, groups, permutations=99, rng=rng).pvalue <= 0.05 for s in scores)
    assert stats.binomtest(rejected, trials, 0.05).pvalue > 0.001


def test_published_statistic_follows_the_printed_formula(rng):
    length, leaves, depth = rng.uniform(1, 2, 7), rng.integers(2, 9, 7), rng.uniform(1, 2, 7)

    def printed(long):
        variance = [2 * side.sum() / np.sum(depth[side] ** 2) for side in (long, ~long)]
        means = [length[side].sum() / leaves[side].sum() for side in (long, ~long)]
        f = variance[1] * means[0] / (variance[0] * means[1])
        law = stats.f(2 * leaves[long].sum(), 2 * leaves[~long].sum())
        return f, 2 * min(law.cdf(f), law.sf(f))

    long = np.arange(7) < 3
    result = published_test(length, leaves, depth, long)
    assert (result.statistic[0], result.f_pvalue[0]) == pytest.approx(printed(long))
    every = np.array([printed(np.array(row)) for row in set(permutations(long))])
    as_far = np.abs(np.log(every[:, 0])) >= abs(np.log(printed(long)[0]))
    assert result.permutation_pvalue[0] == pytest.approx(as_far.mean())
    assert result.false_alarm_rate[0] == pytest.approx(np.mean(every[:, 1] < 0.01))


@pytest.mark.parametrize(
    ("scores", "groups", "cause"),
    [
        ([0.1, 0.1, 0.1, 0.7, 0.7, 0.7], "aaabbb", "not finite"),
        ([1, 2, np.nan, 4], "aabb", "finite numbers"),
        ([1, 2, 3], "aab", "at least 2"),
        ([1, 2, 3], "aa", "one level for each"),
        ([1, 2, 3, 4], ["a", "a", None, None], "none missing"),
    ],
)
def test_what_cannot_be_tested_is_an_error(scores, groups, cause):
    with pytest.raises(InputError, match=cause):
        welch_test(scores, list(groups))


@pytest.mark.parametrize("blank", ["group", "stratum"])
@pytest.mark.parametrize(
    ("test", "before", "after"), [(welch_test, 1, 0), (published_test, 3, 0), (adjusted_test, 1, 1)]
)
def test_patients_with_an_empty_label_are_left_out(test, before, after, blank):
    columns = np.random.default_rng(0).uniform(1, 2, (before + after, 12))
    columns[0, -1] = np.nan
    table = pd.DataFrame({"group": ["long", "short"] * 6, "stratum": ["a"] * 4 + ["b"] * 8})
    table.loc[9:, blank] = ""

    def run(n):
        data = *columns[:before, :n], table["group"][:n], *columns[before:, :n]
        return test(*data, strata=table["stratum"][:n], permutations=99, rng=0)

    with pytest.warns(TumorhetWarning, match="Left out 3 patients"):
        whole = run(12)
    np.testing.assert_equal(vars(whole), vars(run(9)))
