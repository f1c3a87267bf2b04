import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import logrank_test
from scipy import optimize, special, stats
from statsmodels.duration.hazard_regression import PHReg

from tests.models.chance import assert_level
from tumorhet.errors import InputError
from tumorhet.stats import (
    cox_regression,
    kaplan_meier,
    kaplan_meier_band,
    log_rank,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def cohort(seed, n=24, effect=0.5):
    """Times, with ties; events; and a score."""
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    death, leaving = rng.exponential(np.exp(-effect * score)), rng.exponential(3, n)
    return np.ceil(12 * np.minimum(death, leaving)), 1.0 * (death < leaving), score


def naive(time, event, design_at, beta):
    """Efron's log-likelihood, gradient and information, a death at a time."""
    value, gradient, information = 0, 0, 0
    for moment in np.unique(time[event == 1]):
        x = design_at(moment)[time >= moment]
        dying = ((time == moment) & (event == 1))[time >= moment]
        for gone, row in enumerate(x[dying]):
            logs = x @ beta + np.log1p(-gone / dying.sum() * dying)
            chance = special.softmax(logs)
            centred = x - chance @ x
            value += row @ beta - special.logsumexp(logs)
            gradient += row - chance @ x
            information += centred.T * chance @ centred
    return value, gradient, information


def highest(function, start):
    found = optimize.minimize(lambda beta: -function(beta), start, method="BFGS")
    return found.x, -found.fun


@pytest.mark.parametrize("seed", range(4))
def test_ordinary_fits_are_statsmodels(seed):
    time, event, score = cohort(seed, n=60)
    rng = np.random.default_rng(seed + 10)
    age, site = rng.normal(60, 10, (60, seed)), rng.integers(1 + seed, size=60)
    theirs = PHReg(time, np.column_stack([score, age]), event, strata=site, ties="efron").fit()
    ours = cox_regression(
        time, event, score, covariates=age if seed else None, strata=site, confidence=0.9
    )
    expected = [*np.exp([theirs.params[0], *theirs.conf_int(0.1)[0]]), theirs.pvalues[0]]
    assert [ours.hazard_ratio, ours.low, ours.high, ours.pvalue] == pytest.approx(expected, 1e-8)
    assert ours.statistic == pytest.approx(theirs.tvalues[0]) and not ours.penalised


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["outlier", "skewed covariate"])
def test_tables_on_which_a_plain_newton_step_overshoots(kind, seed):
    time, event, score = cohort(seed)
    design = np.column_stack([score, np.random.default_rng(seed).lognormal(size=24)])
    time[:2], event[:2] = [0.6, 0.5], 1
    design[0, 0 if kind == "outlier" else 1] = 8 if kind == "outlier" else 60
    beta, _ = highest(lambda beta: naive(time, event, lambda _: design, beta)[0], [0, 0])
    fit = cox_regression(time, event, design[:, 0], covariates=design[:, 1])
    assert fit.hazard_ratio == pytest.approx(np.exp(beta[0]), rel=1e-4) and not fit.penalised


@pytest.mark.parametrize("seed", range(5))
def test_a_level_without_deaths_is_as_if_its_patients_were_absent(seed):
    time, event, score = cohort(seed, n=30)
    site = np.arange(30) % 3
    event[site == 0] = 0
    # The level without deaths is the reference, so both coefficients run off together.
    fit = cox_regression(time, event, score, covariates=np.column_stack([site == 1, site == 2]))
    rest = pd.DataFrame({"time": time, "event": event, "score": score, "site": site})[site > 0]
    theirs = CoxPHFitter().fit(rest, "time", "event").summary.loc["score"]
    assert [fit.hazard_ratio, fit.pvalue] == pytest.approx(
        theirs[["exp(coef)", "p"]].tolist(), 1e-3
    )
    assert 0 < fit.ph_pvalue < 1 and not fit.penalised


def test_constant_and_repeated_covariates_change_nothing():
    time, event, score = cohort(0)
    age = np.arange(24.0)
    fit = cox_regression(time, event, score, covariates=np.c_[age, 2 * age, np.full(24, 0.1)])
    plain = cox_regression(time, event, score, covariates=age)
    assert (fit.high, fit.ph_pvalue) == pytest.approx((plain.high, plain.ph_pvalue))


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_separation_gets_firths_estimate_and_profile_interval(adjusted, sign):
    time, event, other = cohort(1)
    score = sign * (np.arange(24) % 2.0)
    event[score == 0] = 0
    design = np.column_stack([score, other][: 1 + adjusted])

    def penalised(beta):
        value, _, information = naive(time, event, lambda _: design, beta)
        return value + np.linalg.slogdet(information)[1] / 2

    def profile(first):
        return highest(lambda b: penalised(np.r_[first, b][: 1 + adjusted]), [0])[1]

    beta, best = highest(penalised, np.zeros(1 + adjusted))
    fit = cox_regression(time, event, score, covariates=other if adjusted else None)
    assert fit.penalised and np.isnan(fit.ph_pvalue) and fit.statistic * sign > 0
    assert np.log(fit.hazard_ratio) == pytest.approx(beta[0], rel=1e-4)
    assert fit.low < fit.hazard_ratio < fit.high
    tails = [stats.chi2.sf(2 * (best - profile(b)), 1) for b in np.log([fit.low, fit.high, 1])]
    assert tails == pytest.approx([0.05, 0.05, fit.pvalue], rel=1e-3)


def test_each_refusal_gives_its_own_reason():
    time, event, score = np.arange(1.0, 25), np.ones(24), np.arange(24.0)
    swapped, noise = score[[1, 0, *range(2, 24)]], np.random.default_rng(0).normal(size=24)
    for arguments, options, reason in [
        ((time, 2 * event, noise), {}, "events of 0 or 1"),
        ((time, time < 3, noise), {}, "at least 3 deaths, and these patients have 2"),
        ((time, event, event / 10), {}, "same score"),
        ((time, event, score % 2), {"strata": score % 2}, "same score"),
        ((time, event, noise), {"covariates": 3 * noise + 1}, "determine it exactly"),
        ((time, event, score), {}, "deaths perfectly, with lower scores dying sooner"),
        ((time, event, -score), {"covariates": noise}, "deaths perfectly, with higher scores"),
        ((time, event, noise), {"covariates": score}, "with the covariates, the model orders"),
        ((time, event, swapped), {}, "almost perfectly, with lower scores"),
        ((time, time < 4, swapped), {}, "3 deaths set almost no bound"),
        ((time, event, noise * 1e-6), {}, "standard deviation"),
    ]:
        with pytest.raises(InputError, match=reason):
            cox_regression(*arguments, **options)


def test_the_test_of_proportional_hazards_is_the_score_test_of_a_drifting_effect():
    time, event, score = cohort(2, n=50)
    design = np.column_stack([score, np.arange(50) % 2])
    beta = PHReg(time, design, event, ties="efron").fit().params
    rank = dict(zip(time, stats.rankdata(time), strict=True))
    _, gradient, information = naive(
        time, event, lambda moment: np.c_[design, score * rank[moment]], np.append(beta, 0)
    )
    expected = stats.chi2.sf(gradient @ np.linalg.solve(information, gradient), 1)
    fit = cox_regression(time, event, score, covariates=design[:, 1])
    assert fit.ph_pvalue == pytest.approx(expected)


def test_it_holds_its_level_and_finds_crossing_hazards():
    assert_level([cox_regression(*cohort(seed, n=60)).ph_pvalue for seed in range(300)])
    group = np.arange(100) % 2
    time = np.random.default_rng(0).weibull(np.where(group, 0.6, 3))
    assert cox_regression(time, np.ones(100), group).ph_pvalue < 1e-4
    assert np.isnan(cox_regression([1, 1, 1, 2, 2], [1, 1, 1, 0, 0], [1, 4, 3, 2, 5]).ph_pvalue)


def test_the_band_matches_lifelines():
    time, event, _ = cohort(3)
    time[:2], event[:2] = [0.5, 999], [0, 1]
    theirs = KaplanMeierFitter(alpha=0.1).fit(time, event).confidence_interval_
    expected = theirs.loc[kaplan_meier(time, event)[0]].to_numpy().T
    assert np.array(kaplan_meier_band(time, event, 0.9)) == pytest.approx(expected)


@pytest.fixture
def survival():
    rng = np.random.default_rng(4)
    score = rng.normal(size=60)
    time = np.ceil(rng.exponential(10 * np.exp(-score / 2)))
    return pd.DataFrame(
        {"time": time, "event": rng.random(60) < 0.7, "score": score}
        | {"age": rng.normal(60, 9, 60), "site": np.arange(60) % 2}
    )


def test_cox_matches_lifelines(survival):
    time, event, score, age, site = survival.to_numpy(float).T
    plain = CoxPHFitter().fit(survival, "time", "event", formula="score")
    full = CoxPHFitter().fit(survival, "time", "event", strata="site")
    for theirs, ours in [
        (plain, cox_regression(time, event, score)),
        (full, cox_regression(time, event, score, covariates=age, strata=site)),
    ]:
        columns = ["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%", "p"]
        expected = theirs.summary.loc["score", columns].tolist()
        assert [ours.hazard_ratio, ours.low, ours.high, ours.pvalue] == pytest.approx(
            expected, rel=1e-3
        )


def test_cox_refuses_a_perfect_ordering():
    with pytest.raises(InputError, match="converge"):
        cox_regression(np.arange(1, 9), np.ones(8), np.arange(8))


def test_log_rank_and_kaplan_meier_match_lifelines(survival):
    time, event, score = survival.to_numpy(float).T[:3]
    upper = score > 0
    expected = logrank_test(time[upper], time[~upper], event[upper], event[~upper])
    assert log_rank(time, event, upper) == pytest.approx(
        (expected.test_statistic, expected.p_value)
    )
    times, surviving = kaplan_meier(time, event)
    assert surviving == pytest.approx(KaplanMeierFitter().fit(time, event).predict(times).values)
