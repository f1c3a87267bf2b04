import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from tumorhet.errors import InputError
from tumorhet.stats._patients._adjusted import (
    adjusted_test,
    mean_differences,
)
from tumorhet.stats._patients._first_order import first_order
from tumorhet.stats._patients._groups import welch_test


def test_plain_intervals_are_welchs():
    groups = np.repeat([0, 1, 2], [5, 9, 7])
    score = np.random.default_rng(0).normal(size=21) * (1 + groups)
    result = mean_differences(score, groups, confidence=0.9)
    for group in (1, 2):
        welch = stats.ttest_ind(score[groups == group], score[groups == 0], equal_var=False)
        interval = result.low[group - 1], result.high[group - 1]
        assert interval == pytest.approx(tuple(welch.confidence_interval(0.9)))


def test_adjusted_estimates_match_statsmodels():
    rng = np.random.default_rng(1)
    groups, covariates, score = np.arange(30) % 3, rng.normal(size=(30, 2)), rng.normal(size=30)
    design = np.column_stack([groups == 1, groups == 2, np.ones(30), covariates])
    fit = sm.OLS(score, design).fit(cov_type="HC2")
    result = mean_differences(score, groups, covariates=covariates)
    assert result.estimate == pytest.approx(fit.params[:2])
    assert result.standard_error == pytest.approx(fit.bse[:2])
    wald = adjusted_test(score, groups, covariates, permutations=9, rng=rng).statistic
    assert wald == pytest.approx(fit.f_test(np.eye(5)[:2]).fvalue)


def test_small_sample_degrees_of_freedom_match_the_closed_form():
    # Imbens and Kolesár (2016), for two groups and no covariate.
    a, b = 4, 11
    result = mean_differences(np.arange(15) ** 2, [0] * a + [1] * b, covariates=np.ones(15))
    expected = (a + b) ** 2 * (a - 1) * (b - 1) / (b**2 * (b - 1) + a**2 * (a - 1))
    assert result.df == pytest.approx(expected)


def test_adjustment_holds_its_level_where_a_covariate_drives_score_and_group():
    rng, trials = np.random.default_rng(2), 1000
    adjusted = plain = 0
    for _ in range(trials):
        age = rng.normal(size=30)
        driver = age + rng.normal(size=30)
        groups = driver > np.quantile(driver, 0.6)
        scores = (age + rng.normal(size=30))[:, None] + 0.3 * rng.normal(size=(30, 2))
        adjusted += adjusted_test(scores, groups, age, permutations=99, rng=rng).pvalue <= 0.05
        plain += welch_test(scores, groups, permutations=99, rng=rng).pvalue <= 0.05
    assert stats.binomtest(adjusted, trials, 0.05).pvalue > 0.001
    assert plain > trials / 3


def test_adjustment_keeps_a_real_difference_and_refuses_a_hopeless_one():
    rng, groups = np.random.default_rng(3), np.arange(30) % 2
    age = rng.normal(size=30)
    score = 5 * age + groups + 0.3 * rng.normal(size=30)
    assert adjusted_test(score, groups, age, permutations=999, rng=rng).pvalue == 0.001
    with pytest.raises(InputError, match="told apart"):
        adjusted_test(score, groups, 3 * groups)


def test_first_order_features_match_scipy():
    values = np.random.default_rng(5).gamma(2, size=500)
    assert first_order(values) == pytest.approx(
        {
            "sd": np.std(values),
            "range": values.max() - values.min(),
            "skewness": stats.skew(values),
            "kurtosis": stats.kurtosis(values),
            "entropy": stats.entropy(np.histogram(values, 32)[0], base=2),
        }
    )
