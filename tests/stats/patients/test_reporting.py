"""The numbers that reporting guidelines ask for: agreement, concordance, added value, medians."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.utils import concordance_index, median_survival_times
from scipy.special import logit
from scipy.stats import binomtest, mannwhitneyu, norm, rankdata

from tumorhet import stats
from tumorhet.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    score, age = rng.normal(size=(2, 60))
    death, end = rng.exponential(np.exp(-(score + age) / 2)), rng.exponential(3, 60)
    days, event = np.ceil(12 * np.minimum(death, end)), 1.0 * (death < end)
    columns = {"days": days, "event": event, "score": score.round(1), "age": age}
    return pd.DataFrame(columns | {"site": np.arange(60) % 2})


def test_the_icc_of_shrout_and_fleiss_example():
    ratings = [9, 2, 5, 8, 6, 1, 3, 2, 8, 4, 6, 8, 7, 1, 2, 6, 10, 5, 6, 9, 6, 2, 4, 7]
    found = stats.icc([*ratings, 99], np.arange(25) // 4)
    assert found == pytest.approx((0.17, -0.13, 0.72), abs=0.005)


def test_the_icc_interval_covers_with_unequal_numbers_of_rows():
    rng, patients = np.random.default_rng(1), np.repeat(np.arange(12), [2, 2, 3, 6] * 3)
    draws = 2 * rng.normal(size=(1000, 12))[:, patients] + rng.normal(size=(1000, len(patients)))
    found = np.array([stats.icc(scores, patients) for scores in draws])
    covered = np.sum((found[:, 1] < 0.8) & (found[:, 2] > 0.8))
    assert binomtest(covered, 1000, 0.95).pvalue > 0.001


def test_the_icc_at_its_edges():
    assert stats.icc([1, 1, 2, 2], list("aabb")) == (1, 1, 1)
    with pytest.raises(InputError, match="at least 2 patients"):
        stats.icc([1, 2, 3], list("aab"))
    with pytest.raises(InputError, match="same score"):
        stats.icc([1, 1, 1, 1], list("aabb"))


def test_the_c_index_is_lifelines_and_its_interval_a_naive_jackknifes(table):
    def harrell(rows):
        return concordance_index(rows["days"], -rows["score"], rows["event"])

    found = stats.c_index(table["days"], table["event"], table["score"])
    assert found.value == pytest.approx(harrell(table))
    error = np.sqrt(59 * np.var([harrell(table.drop(row)) for row in table.index]))
    reach = norm.ppf(0.975) * error / (found.value * (1 - found.value))
    assert logit(found[1:]) == pytest.approx(logit(found.value) + np.array([-reach, reach]))


def test_the_auc_pools_mann_whitney_within_strata(table):
    wins = pairs = 0
    for _, rows in table.groupby("site"):
        low, high = (part for _, part in rows.groupby("event")["score"])
        wins, pairs = wins + mannwhitneyu(high, low).statistic, pairs + len(low) * len(high)
    found = stats.auc(table["event"], table["score"] + 9 * table["site"], strata=table["site"])
    assert found.value == pytest.approx(wins / pairs)
    np.testing.assert_equal(tuple(stats.auc([0, 0, 1, 1], [1, 2, 3, 4])), (1, np.nan, np.nan))
    with pytest.raises(InputError, match="can be ordered"):
        stats.auc([0, 0, 1, 1], [1, 2, 3, 4], strata=[0, 0, 1, 1])


def test_the_cox_table_and_likelihood_ratio_are_lifelines(table):
    options = {"strata": "site", "fit_options": {"precision": 1e-12, "r_precision": 1e-14}}
    both = CoxPHFitter().fit(table, "days", "event", **options)
    alone = CoxPHFitter().fit(table.drop(columns="score"), "days", "event", **options)
    outcome, site = (table["days"], table["event"]), table["site"]
    *rows, constant = stats.cox_table(*outcome, table[["score", "age", "site"]], strata=site)
    expected = both.summary[["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%", "p"]]
    found = [(row.hazard_ratio, row.low, row.high, row.pvalue) for row in rows]
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    assert isinstance(constant, InputError)
    added = stats.added_to_survival(
        *outcome, table["score"], table["age"], strata=site, resamples=5, rng=0
    )
    assert added.statistic == pytest.approx(2 * (both.log_likelihood_ - alone.log_likelihood_))
    assert added.apparent == pytest.approx((alone.concordance_index_, both.concordance_index_))


def test_added_value_for_groups_matches_a_naive_bootstrap(table):
    group = (table["days"] > 6).to_numpy()
    designs = [sm.add_constant(table[names].to_numpy()) for names in (["age"], ["age", "score"])]

    def area(design, fitted_to, tested_on):
        risk = design @ sm.Logit(group[fitted_to], design[fitted_to]).fit(disp=0).params
        return concordance_index(group[tested_on], risk[tested_on])

    everyone, samples = np.arange(60), np.random.default_rng(0).integers(60, size=(10, 60))
    corrected = [
        area(x, everyone, everyone)
        - np.mean([area(x, rows, rows) - area(x, rows, everyone) for rows in samples])
        for x in designs
    ]
    found = stats.added_to_groups(group, table["score"], table["age"], resamples=10, rng=0)
    assert found.corrected == pytest.approx(corrected)
    without, with_score = (sm.Logit(group, x).fit(disp=0).llf for x in designs)
    assert found.statistic == pytest.approx(2 * (with_score - without))


def test_added_value_for_a_number_is_the_f_test_on_its_ranks(table):
    ranks, design = rankdata(table["days"]), sm.add_constant(table[["age", "site", "score"]])
    whole, part = sm.OLS(ranks, design).fit(), sm.OLS(ranks, design.iloc[:, :-1]).fit()
    found = stats.added_to_number(
        table["days"], table["score"], table["age"], strata=table["site"], resamples=5, rng=0
    )
    assert found.statistic == pytest.approx(whole.compare_lr_test(part)[0])
    assert found.pvalue == pytest.approx(whole.pvalues["score"])


def test_no_p_value_is_given_where_chi_square_is_no_guide(table):
    score, age, options = table["score"], table["age"], {"resamples": 5, "rng": 0}
    separated = stats.added_to_groups(score > 0, score, age, **options)
    assert np.isnan(separated.pvalue) and separated.apparent[1] == 1
    pairs = np.arange(60) // 2
    assert np.isnan(
        stats.added_to_groups(table["site"], score, age, strata=pairs, **options).pvalue
    )


def test_medians_are_lifelines_or_the_plain_median(table):
    days, event = table["days"].to_numpy(), table["event"].to_numpy()
    fit = KaplanMeierFitter().fit(days, event)
    limits = median_survival_times(fit.confidence_interval_).iloc[0]
    assert stats.median_survival(days, event) == (fit.median_survival_time_, *limits)
    four = np.array([1.0, 2, 4, 8])
    assert stats.median_survival(four, np.ones(4)) == (3, 1, np.inf)
    assert stats.median_follow_up(four, np.zeros(4)).value == 3
    assert stats.median_follow_up(four, np.ones(4)).value == np.inf


def test_the_breast_cohorts_c_index_and_follow_up(real_data):
    tables = (pd.read_csv(real_data / "breast" / f"{name}.csv") for name in ("cohort", "expected"))
    days, event, score = pd.merge(*tables)[["survival_days", "event", "fragmentation"]].to_numpy().T
    assert stats.c_index(days, event, score).value == pytest.approx(0.590, abs=5e-4)
    assert stats.median_follow_up(days, event).value == 1560
