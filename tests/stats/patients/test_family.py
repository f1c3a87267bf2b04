from itertools import combinations, product

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from tumorhet.errors import InputError
from tumorhet.stats import (
    Changes,
    Groups,
    WithinStrata,
    adjusted_family,
    compared_within,
    detectable_shift,
    false_alarm_rate,
)


def labels(*sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def test_adjusted_p_values_and_intervals_match_a_naive_enumeration():
    groups = labels(4, 6)
    scores = np.random.default_rng(0).normal(size=(10, 3)) + np.outer(groups, [0, 1, 3])

    def welch(first):
        inside = np.isin(np.arange(10), first)
        return stats.ttest_ind(scores[~inside], scores[inside], equal_var=False).statistic

    observed = welch(range(4))
    largest = np.sort([max(welch(first) ** 2) for first in combinations(range(10), 4)])
    family = Groups(groups).test(scores, 1000, None)
    expected = [np.mean(largest >= t**2 - 1e-9) for t in observed]
    assert family.member_pvalues == pytest.approx(expected)
    assert family.pair_pvalues[0] == pytest.approx(expected)
    difference = scores[4:].mean(axis=0) - scores[:4].mean(axis=0)
    # Of 210 arrangements, at most 10 may reach a statistic that is significant at 5%.
    reach = np.sqrt(largest[-11]) * difference / observed
    low, high = family.intervals(0.05)
    assert low[0] == pytest.approx(difference - reach)
    assert high[0] == pytest.approx(difference + reach)


@given(
    sizes=st.lists(st.integers(3, 9), min_size=2, max_size=4),
    kind=st.sampled_from(["groups", "strata", "changes", "adjusted"]),
    alpha=st.sampled_from([0.01, 0.05, 0.2]),
    permutations=st.sampled_from([9, 99, 400]),
    seed=st.integers(0, 1000),
)
def test_intervals_and_p_values_always_agree(sizes, kind, alpha, permutations, seed):
    rng, groups = np.random.default_rng(seed), labels(*sizes)
    n = len(groups)
    scores = rng.normal(size=(n, 3)) + np.outer(groups + (kind == "changes"), rng.normal(size=3))
    if kind == "adjusted":
        family = adjusted_family(scores, groups, rng.normal(size=n), None, permutations, rng)
    else:
        contrasts = {"groups": Groups(groups), "strata": WithinStrata(groups, np.arange(n) % 2)}
        family = contrasts.get(kind, Changes(n)).test(scores, permutations, rng)
    low, high = family.intervals(alpha)
    assert np.array_equal((low > 0) | (high < 0), family.pair_pvalues <= alpha)
    assert np.all(family.pair_pvalues >= family.member_pvalues)
    assert family.member_pvalues.min() == family.pvalue >= family.least_p
    if len(family.estimate) == 1:
        assert np.array_equal(family.pair_pvalues[0], family.member_pvalues)


@pytest.mark.parametrize("n_groups", [2, 3])
def test_the_statistic_within_strata_is_statsmodels_wald_test(n_groups):
    rng = np.random.default_rng(1)
    groups, strata = rng.integers(n_groups, size=40), rng.integers(4, size=40)
    groups[strata == 3] = 0
    score = rng.normal(size=40) * (1 + groups) + 5 * strata
    design = np.column_stack([np.eye(n_groups)[groups, 1:], np.eye(4)[strata]])
    fit = sm.OLS(score, design).fit(cov_type="HC2")
    family = WithinStrata(groups, strata).test(score, 9, rng)
    assert family.statistic == pytest.approx(
        fit.f_test(np.eye(n_groups + 3)[: n_groups - 1]).fvalue
    )
    assert family.estimate[: n_groups - 1, 0] == pytest.approx(fit.params[: n_groups - 1])


def test_relabelling_within_strata_matches_refitting_each_arrangement():
    groups, strata = np.array([0, 0, 1, 1, 0, 1, 1, 1]), labels(4, 4)
    score = np.random.default_rng(2).normal(size=8) + 3 * strata
    refitted = []
    for first, second in product(combinations(range(4), 2), range(4, 8)):
        design = np.column_stack([~np.isin(np.arange(8), [*first, second]), np.eye(2)[strata]])
        refitted.append(sm.OLS(score, design).fit(cov_type="HC2").tvalues[0] ** 2)
    null = WithinStrata(groups, strata).test(score, 1000, None).relabelled.null
    assert np.sort(null[:, 0]) == pytest.approx(np.sort(refitted))


def test_groups_that_share_no_stratum_are_refused():
    with pytest.raises(InputError, match="Too few strata"):
        WithinStrata(labels(4, 4, 4), np.array([0] * 8 + [1] * 4))


def test_sign_flips_match_scipy_and_move_a_patients_changes_together():
    changes = np.random.default_rng(3).normal(0.6, size=(9, 2))
    every = [changes * np.array(signs)[:, None] for signs in product([1, -1], repeat=9)]
    largest = np.max(stats.ttest_1samp(every, 0, axis=1).statistic ** 2, axis=1)
    family = Changes(9).test(changes, 512, None)
    assert family.relabelled.exact and family.statistic.max() == pytest.approx(largest[0])
    assert family.pvalue == pytest.approx(np.mean(largest >= largest[0] - 1e-9))
    sampled = Changes(9).test(changes, 511, 0)
    assert not sampled.relabelled.exact and sampled.pvalue == pytest.approx(family.pvalue, abs=0.04)


@pytest.mark.parametrize("sizes", [(2, 2, 2), (3, 3), (3, 4), (4, 4)])
def test_the_least_p_is_what_groups_far_apart_get(sizes):
    groups = labels(*sizes)
    scores = np.random.default_rng(4).normal(size=len(groups)) + 1000 * groups**2
    family = Groups(groups).test(scores, 1000, None)
    assert family.pvalue == pytest.approx(family.least_p)
    assert np.isinf(family.intervals(0.05)[1]).all() == (family.pvalue > 0.05)


def shift_of(groups, scores):
    options = {"alpha": 0.05, "power": 0.8, "permutations": 10_000, "rng": np.random.default_rng(5)}
    return detectable_shift(Groups(groups), scores, 1, np.ones(1, bool), **options)


def standard(groups):
    noise = np.random.default_rng(6).normal(size=(2, len(groups) // 2))
    return stats.zscore(noise, axis=1, ddof=1).reshape(-1, 1)


def test_the_detectable_shift_of_large_groups_is_the_t_tests():
    groups, expected = labels(30, 30), TTestIndPower().solve_power(nobs1=30, alpha=0.05, power=0.8)
    assert shift_of(groups, standard(groups)) == pytest.approx(expected, rel=0.08)


def test_the_detectable_shift_of_small_groups_has_its_power():
    assert np.isnan(shift_of(labels(3, 3), standard(labels(3, 3))))
    groups = labels(4, 4)
    shift = shift_of(groups, standard(groups))
    first, second = np.random.default_rng(7).normal(size=(2, 2000, 4))
    # With 70 arrangements in mirrored pairs, only groups that do not overlap reach 5%.
    assert np.mean(first.max(axis=1) < second.min(axis=1) + shift) == pytest.approx(0.8, abs=0.06)


def test_small_noisy_groups_raise_false_alarms_and_equal_ones_do_not():
    def rate(sds):
        options = {"alpha": 0.05, "permutations": 999, "rng": np.random.default_rng(8)}
        return false_alarm_rate(Groups(labels(4, 4, 20)), np.array(sds), **options)

    assert rate([1, 1, 1]) == pytest.approx(0.05, abs=0.015)
    assert rate([3, 3, 1]) > 0.09


def test_a_group_of_two_never_stops_a_simulation():
    groups = labels(4, 2, 4)
    # No shift of two patients reaches this level, so the search runs out to enormous ones.
    scores = np.random.default_rng(9).normal(size=(10, 1))
    options = {"alpha": 0.001, "power": 0.8, "permutations": 9999, "rng": np.random.default_rng(9)}
    assert np.isnan(detectable_shift(Groups(groups), scores, 1, np.ones(1, bool), **options))


def test_one_patient_cannot_carry_a_contrast():
    groups, strata = labels(31, 20), labels(30, 21)
    score = np.random.default_rng(10).normal(size=51)
    assert np.bincount(groups[compared_within(groups, strata)]).tolist() == [1, 20]
    with pytest.raises(InputError, match="rests on one patient"):
        WithinStrata(groups, strata)
    with pytest.raises(InputError, match="rests on one patient"):
        adjusted_family(score, groups, np.column_stack([strata, score**2]), None, 9, 0)


def test_matched_pairs_and_a_patient_alone_at_a_site_are_compared():
    groups, strata = np.arange(13) % 2, np.arange(13) // 2
    score = np.random.default_rng(11).normal(size=13)
    paired = stats.ttest_rel(score[1:12:2], score[:12:2]).statistic
    assert WithinStrata(groups, strata).test(score, 9, 0).statistic == pytest.approx(paired**2)
    assert compared_within(groups, strata).tolist() == [True] * 12 + [False]
