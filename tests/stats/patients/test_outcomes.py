"""The contrasts against survival and against a number."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm, rankdata

from tumorhet.errors import InputError
from tumorhet.stats import Survival, Trend, detectable_shift


def cohort(n, seed=0, effect=0.5):
    rng = np.random.default_rng(seed)
    covariates, strata = rng.normal(size=(n, 2)), np.arange(n) % 2
    scores = rng.gamma(3, size=(n, 2)) + covariates[:, :1] + strata[:, None]
    death = rng.exponential(np.exp(-effect * (scores[:, 0] - 3) - covariates[:, 1] / 2))
    end = rng.uniform(0, 4, n)
    return np.ceil(8 * np.minimum(death, end)), 1.0 * (death <= end), strata, covariates, scores


def naive_robust_score(days, event, strata, covariates, score, beta=0.0):
    log_hazard = beta * score
    if covariates.size:
        model = sm.PHReg(days, covariates, event, strata=strata, offset=log_hazard, ties="breslow")
        log_hazard = log_hazard + covariates @ model.fit().params
    x, hazard = np.column_stack([score, covariates]), np.exp(log_hazard)
    shares = np.zeros_like(x)
    for dead in np.flatnonzero(event):
        chance = hazard * (days >= days[dead]) * (strata == strata[dead])
        chance /= chance.sum()
        shares += ((np.arange(len(x)) == dead) - chance)[:, None] * (x - chance @ x)
    total = shares.sum(axis=0)
    return total @ np.linalg.solve(shares.T @ shares, total)


@pytest.mark.parametrize("columns", [0, 2])
def test_survival_matches_a_naive_score_test_at_zero_and_at_its_limits(columns):
    days, event, strata, covariates, scores = cohort(60)
    covariates = covariates[:, :columns]
    family = Survival(days, event, strata, covariates).test(scores, 199, 0)
    for index, score in enumerate((scores / scores.std(axis=0, ddof=1)).T):
        data = days, event, strata, covariates, score
        assert family.statistic[index] == pytest.approx(naive_robust_score(*data))
        design = np.column_stack([score, covariates])
        fit = sm.PHReg(days, design, event, strata=strata, ties="breslow").fit()
        assert family.estimate[0, index] == pytest.approx(fit.params[0])
        for limit in family.intervals(0.05):
            at_limit = naive_robust_score(*data, limit[0, index])
            assert at_limit == pytest.approx(family.critical(0.05), rel=1e-5)


def test_survival_enumerates_whole_rows_within_strata():
    days, event = np.array([1, 2, 2, 3, 1, 2, 3.0]), np.array([1, 1, 1, 0, 1, 1, 0])
    strata, scores = np.repeat([0, 1], [4, 3]), np.random.default_rng(1).normal(size=(7, 2))
    largest = np.array(
        [
            max(
                naive_robust_score(days, event, strata, np.empty(0).reshape(7, 0), score)
                for score in scores[[*first, *second]].T
            )
            for first in permutations(range(4))
            for second in permutations(range(4, 7))
        ]
    )
    family = Survival(days, event, strata).test(scores, 1000, None)
    # The two tied deaths can trade places, so 144 orders make 72 arrangements.
    assert np.sort(family.largest.null) == pytest.approx(np.sort(largest)[::2])
    assert family.pvalue == pytest.approx(np.mean(largest >= largest[0] - 1e-9))
    assert family.least_p == 1 / 72


def test_a_level_without_deaths_counts_as_if_it_were_absent():
    days, event, _, _, scores = cohort(40)
    spared = (event == 0) & (np.arange(40) < 20)
    whole = Survival(days, event, covariates=spared).test(scores, 9, 0)
    rest = Survival(days[~spared], event[~spared]).test(scores[~spared], 9, 0)
    assert whole.statistic == pytest.approx(rest.statistic)


def test_a_stratum_without_deaths_is_not_compared():
    days, event, strata, _, scores = cohort(40)
    contrast, first = Survival(days, event * (strata == 0), strata), strata == 0
    assert contrast.compared.tolist() == first.tolist()
    alone = Survival(days[first], event[first]).test(scores[first], 9, 0)
    assert contrast.test(scores, 9, 0).statistic == pytest.approx(alone.statistic)


def test_few_deaths_leave_the_interval_unbounded():
    event = np.isin(np.arange(30), [0, 5, 9])
    family = Survival(np.arange(30), event).test(np.sin(np.arange(30)), 999, 0)
    assert np.isinf(family.intervals(0.01)).any() and np.isfinite(family.estimate).all()


ORDER, ALL = np.arange(8.0), np.ones(8)
NOISE = np.sin(ORDER * 2)


@pytest.mark.parametrize(
    ("make", "score", "message"),
    [
        (lambda: Survival(ORDER, 0 * ALL), NOISE, "3 deaths, and these patients have 0"),
        (lambda: Survival(ORDER, ORDER == 2), NOISE, "have 1"),
        (lambda: Survival(ALL, ALL), NOISE, "have 8, but only 0 that another patient outlived"),
        (lambda: Survival(ORDER, ALL, ORDER), NOISE, "only 0 that another patient in the same"),
        (lambda: Survival(ORDER, 2 * ALL), NOISE, "0 or 1"),
        (lambda: Survival(ORDER, ALL[1:]), NOISE, "one number for each"),
        (lambda: Survival(ORDER, ALL), ALL / 3, "same score"),
        (lambda: Survival(ORDER, ORDER > 0), ORDER == 0, "nothing to compare"),
        (lambda: Survival(ORDER, ALL, ORDER % 2), ORDER % 2, "explain the score"),
        (lambda: Survival(ORDER, ALL), -ORDER, "perfectly, with higher scores dying sooner"),
        (lambda: Survival(ORDER // 2, ALL), ORDER // 2, "perfectly, with lower"),
        (lambda: Survival(ORDER, ALL, covariates=ORDER), NOISE, "covariates alone"),
        (lambda: Survival(ORDER, ALL, covariates=NOISE), 2 * NOISE, "explain the score"),
        (lambda: Survival([], []), [], "No patient"),
        (lambda: Trend(ALL), NOISE, "same outcome"),
        (lambda: Trend(ORDER % 2, ORDER % 2), NOISE, "never differs within a stratum"),
        (lambda: Trend(ORDER[:3]), NOISE[:3], "at least 4"),
        (lambda: Trend(ORDER == 3), NOISE, "rests on one patient"),
        (lambda: Trend(ORDER, covariates=ORDER), NOISE, "fix each patient's outcome"),
        (lambda: Trend(ORDER), ALL / 3, "same score"),
        (lambda: Trend(ORDER), ORDER / 3, "not finite"),
        (lambda: Trend([*ORDER[1:], np.nan]), NOISE, "finite numbers"),
    ],
)
def test_data_that_allow_no_test_are_refused(make, score, message):
    with pytest.raises(InputError, match=message):
        make().test(score, 99, 0)


def test_a_trend_matches_refitting_each_arrangement_of_the_residuals():
    rng, strata = np.random.default_rng(2), np.repeat([0, 1], [4, 3])
    outcome, age, score = np.array([1, 5, 5, 90, 2, 7, 3]), *rng.normal(size=(2, 7))
    nuisance = np.column_stack([age, np.eye(2)[strata]])
    design = np.column_stack([2 * (rankdata(outcome) - 0.5) / 7, nuisance])
    left = sm.OLS(score, nuisance).fit().resid
    fits = [
        sm.OLS(left[[*first, *second]], design).fit(cov_type="HC2")
        for first in permutations(range(4))
        for second in permutations(range(4, 7))
    ]
    family = Trend(outcome, strata, age).test(score, 1000, None)
    refitted = [fit.tvalues[0] ** 2 for fit in fits]
    assert family.statistic == pytest.approx(refitted[0])
    assert family.estimate[0] == pytest.approx(fits[0].params[0])
    assert np.sort(family.relabelled.null[:, 0]) == pytest.approx(np.sort(refitted))


@pytest.mark.parametrize("outcome", [[1, 2, 3, 4, 5], [1, 1, 2, 3, 4], [1, 1, 2, 3, 3]])
def test_the_least_p_of_a_trend_is_what_a_steep_one_gets(outcome):
    score = rankdata(outcome) + np.random.default_rng(3).normal(size=5) / 1000
    family = Trend(outcome).test(score, 1000, None)
    assert family.pvalue == pytest.approx(family.least_p)


@settings(max_examples=30)
@given(
    n=st.integers(16, 40),
    kind=st.sampled_from([Survival, Trend]),
    columns=st.integers(0, 1),
    alpha=st.sampled_from([0.01, 0.05, 0.2]),
    seed=st.integers(0, 1000),
)
def test_intervals_and_p_values_always_agree(n, kind, columns, alpha, seed):
    days, event, strata, covariates, scores = cohort(n, seed, effect=0.4)
    outcome = (days, np.maximum(event, np.arange(n) < 8)) if kind is Survival else (days,)
    whole = kind(*outcome, strata, covariates[:, :columns]).test(scores, 99, seed)
    for family in (whole, whole.member(1)):
        low, high = family.intervals(alpha)
        assert np.array_equal((low > 0) | (high < 0), family.pair_pvalues <= alpha)
        assert np.all((low < family.estimate) & (family.estimate < high))
        assert np.array_equal(family.pair_pvalues[0], family.member_pvalues)
    assert whole.member(1).estimate[0, 0] == whole.estimate[0, 1]


def least(contrast, scores):
    options = {"alpha": 0.05, "power": 0.8, "permutations": 9999, "rng": np.random.default_rng(4)}
    return detectable_shift(contrast, scores[:, None], 1, np.ones(1, bool), **options)


def test_detectable_effects_of_large_cohorts_follow_the_usual_formulas():
    rng, z = np.random.default_rng(5), norm.ppf(0.975) + norm.ppf(0.8)
    days, score = rng.normal(size=(2, 200))
    event = rng.random(200) < 0.6
    assert least(Survival(days + 9, event), score) == pytest.approx(z / event.sum() ** 0.5, rel=0.1)
    # The outcome's scale is uniform on (0, 2), with variance 1/3.
    assert least(Trend(days), score) == pytest.approx(z * score.std() * (3 / 200) ** 0.5, rel=0.1)
    assert np.isnan(least(Trend(ORDER[:4]), NOISE[:4]))
    assert np.isnan(least(Survival(ORDER[:4], ORDER[:4] < 3), NOISE[:4] * [1, 1, 0, 0]))


def test_the_breast_cohort_gives_rs_and_statsmodels_figures(real_data):
    tables = (pd.read_csv(real_data / "breast" / f"{name}.csv") for name in ("cohort", "expected"))
    table = pd.merge(*tables, on="id")
    outcome, score = (table["survival_days"], table["event"]), np.log(table["fragmentation"])
    family = Survival(*outcome).test(score, 9999, 0)
    assert family.statistic == pytest.approx(3.2531, abs=5e-5)
    assert np.exp(family.estimate[0]) == pytest.approx(1.4786, abs=5e-5)
    assert family.pvalue == pytest.approx(0.07, abs=0.015)
    adjusted = Survival(*outcome, covariates=np.log(table["pixels"])).test(score, 9, 0)
    assert np.exp(adjusted.estimate[0]) == pytest.approx(1.355, abs=5e-4)
    age = Trend(table["age"]).test(score, 9, 0)
    assert age.statistic == pytest.approx(0.0362, abs=5e-5)
    assert np.exp(age.estimate[0]) == pytest.approx(1.020, abs=5e-4)
