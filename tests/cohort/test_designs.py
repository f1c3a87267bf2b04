"""Each design's verdict, against independent answers, and who it counts."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lifelines import CoxPHFitter
from scipy import stats

import tumorhet
from tests.support import assert_same_tables, quick
from tumorhet.cohort import findings, meaning, methods
from tumorhet.errors import InputError, UsageError

CHANGE = tumorhet.TableOptions(repeats="change")
EVERY_ROW = tumorhet.TableOptions(repeats="all")


def deciding_scores(results):
    rows = results.lengths.query("percent == @results.verdict.percent")
    return np.log(rows.set_index("id")["expected_length"])


def test_survival_keeps_the_censored_and_gives_the_hazard_ratio(table, out):
    results = quick(table, out=out, outcome="Survival", sensitivity="quick")
    verdict, score = results.verdict, deciding_scores(results).to_numpy()
    data = table[["survival_days", "event"]].assign(z=score / score.std(ddof=1))
    assert data["survival_days"].is_unique
    expected = CoxPHFitter().fit(data, "survival_days", "event").hazard_ratios_["z"]
    assert verdict.ratio == pytest.approx(expected, rel=1e-3) and verdict.effect == "hazard ratio"
    assert (verdict.sizes, verdict.events) == ({"patients": 24}, table["event"].sum())
    assert f"in 24 patients with {verdict.events} events" in results.summary
    assert f"SD of log length {verdict.ratio:#.3g}" in results.summary
    assert "shorter survival" in meaning(results) and verdict.ratio > 1
    assert f"{verdict.ratio:#.3g} times the hazard" in meaning(results)
    assert "Lin DY" in " ".join(methods(results)[1]) and "Welch" not in methods(results)[0]
    assert results.excluded.empty and set(results.patients["group"]) == {""}
    rows = results.comparisons
    assert ((rows["ci_low"] > 1) | (rows["ci_high"] < 1)).equals(rows["p_adjusted"] <= 0.05)
    assert_same_tables(tumorhet.load_results(out), results)


def test_a_number_is_the_slope_on_its_ranks(table, out):
    table.loc[0, "age"] = None
    results = quick(table, out=out, outcome="age")
    ranks = stats.rankdata(table["age"][1:])
    x = sm.add_constant(2 * (ranks - 0.5) / 23)
    fit = sm.OLS(deciding_scores(results)[1:].to_numpy(), x).fit(cov_type="HC2")
    assert results.verdict.statistic == pytest.approx(fit.tvalues[1] ** 2)
    assert results.verdict.ratio == pytest.approx(np.exp(fit.params[1]))
    assert "associated with age in 23 patients" in results.summary
    assert ("longer" if fit.params[1] > 0 else "shorter") in meaning(results)
    assert results.excluded["reason"].tolist() == ["No value for age."]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"outcome": "site"}, InputError, "--group site"),
        ({"outcome": "survival_days"}, InputError, "--outcome survival"),
        ({"outcome": "age", "group": "site"}, UsageError, "one of them"),
        ({"outcome": "age", "adjust": "Age"}, UsageError, "not a covariate"),
        ({"outcome": "survival", "table": CHANGE}, UsageError, "live to be scanned"),
        ({"align_visits": True}, UsageError, "--repeats change"),
    ],
)
def test_a_question_that_cannot_be_asked_names_one_that_can(table, options, error, message):
    with pytest.raises(error, match=message):
        quick(table.assign(patient=table["id"], visit=1), **options)


def test_a_cutoff_that_drops_the_censored_says_so_and_is_varied(table, out):
    assert not any("--outcome survival" in w for w in quick(table, out=out).warnings)
    results = quick(table.assign(event=[0] * 8 + [1] * 16), out=out, sensitivity="quick")
    dropped = int((table["survival_days"][:8] <= 365).sum())
    (warning,) = (w for w in results.warnings if "--outcome survival" in w)
    assert f"leaves out {dropped} of 24" in warning
    rows = results.sensitivity.query("factor == 'cutoff'").set_index("choice")
    for choice, options in {
        "18 months": {"cutoff_months": 18},
        "none": {"outcome": "survival"},
    }.items():
        alone = quick(table.assign(event=[0] * 8 + [1] * 16), out=out, **options).verdict
        found = rows.loc[choice, ["p_value", "ratio", "patients"]].tolist()
        assert found == pytest.approx([alone.p_value, alone.ratio, sum(alone.sizes.values())])
    # A hazard ratio above 1 and a long/short ratio below 1 are the same finding.
    assert "No cutoff" not in findings(results)["sensitivity"]


def test_a_few_censored_patients_whose_scores_differ_are_warned_of(table, out, sample_run):
    highest = sample_run.results.patients["score"].nlargest(3).index
    table["event"] = (~table.index.isin(highest)).astype(int)
    assert any("scores differ" in w for w in quick(table, out=out).warnings)


def test_cutting_survival_days_is_a_cutoff(table, out):
    by_column = quick(table, out=out, group="survival_days", group_cut=365.25)
    assert by_column.verdict.statistic == quick(table, out=out).verdict.statistic
    assert by_column.excluded["reason"].str.startswith("Censored").tolist() == [True]
    assert any("--outcome survival" in w for w in quick(table, out=out, group="event").warnings)


def test_the_verdict_says_when_deaths_are_assumed(table, out):
    rows, said = table.drop(columns="event"), "every time counted as a death"
    assert (
        said in quick(rows, out=out).summary
        and said in quick(rows, out=out, outcome="survival").summary
    )
    assert said not in quick(rows, out=out, group="site").summary
    assert (
        said not in quick(rows, out=out, table=tumorhet.TableOptions(event_column="none")).summary
    )


def test_only_those_in_mixed_strata_are_counted(table, out):
    table = table.assign(arm=list("ab") * 6 + ["a"] * 12, site=["X"] * 12 + ["Y"] * 12)
    results = quick(table, out=out, group="arm", strata="site")
    assert results.verdict.sizes == {"a": 6, "b": 6} and "a (n = 6)" in results.summary
    assert results.excluded["id"].tolist() == table["id"][12:].tolist()
    assert "12 in a stratum that allows no comparison" in methods(results)[0]
    table.loc[:11, "arm"] = ["a"] + ["b"] * 11
    lone = quick(table, out=out, group="arm", strata="site")
    assert lone.verdict is None and "a: 1, b: 11" in lone.summary


def test_a_patients_rows_are_averaged(table, out):
    rows = table[["id", "image", "mask"]].assign(
        patient=[f"p{n // 3}" for n in range(24)], arm=np.repeat(list("ab"), 12)
    )
    rows.loc[0, "mask"] = "absent.nii"
    results = quick(rows, out=out, group="arm", table=EVERY_ROW, sensitivity="quick")
    means = deciding_scores(results).groupby(rows.set_index("id")["patient"]).mean()
    expected = stats.ttest_ind(means[:4], means[4:], equal_var=False).statistic ** 2
    assert results.verdict.statistic == pytest.approx(expected)
    assert results.verdict.sizes == {"a": 4, "b": 4} and results.sensitivity["patients"].max() == 8
    assert re.search(r"in 23 scans.* averaged", methods(results)[0])
    assert "f-published" not in set(results.tests["test"])
    rows.loc[4, "arm"] = "b"
    with pytest.raises(InputError, match="patient p1 has both 'a' and 'b'"):
        quick(rows, out=out, group="arm", table=EVERY_ROW)


@pytest.fixture
def visits(table):
    """The sample's scans, as two visits of each of twelve patients."""
    pairs = np.arange(24) // 2
    return table[["id", "image", "mask"]].assign(patient=pairs, visit=[1, 2] * 12)


def test_changes_are_set_against_the_first_visits_number(visits, out):
    dose = np.random.default_rng(0).exponential(size=24)
    results = quick(visits.assign(dose=dose), out=out, outcome="dose", table=CHANGE)
    score = deciding_scores(results).to_numpy()
    x = sm.add_constant(2 * (stats.rankdata(dose[::2]) - 0.5) / 12)
    fit = sm.OLS(score[1::2] - score[::2], x).fit(cov_type="HC2")
    assert results.verdict.statistic == pytest.approx(fit.tvalues[1] ** 2)
    assert results.verdict.ratio == pytest.approx(np.exp(fit.params[1]))
    assert "over time is associated with dose in 12 patients" in results.summary
    assert "relative to the first, at the upper quartile of dose" in meaning(results)


@pytest.mark.parametrize("dated", [False, True])
def test_unequal_intervals_are_found_in_a_column_beside_the_visits(visits, out, dated):
    days = pd.Series([0, 60] * 6 + [0, 1100] * 6)
    cells = (pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")).astype(str) if dated else days
    rows = visits.assign(arm=np.repeat(list("ab"), 12), day=cells)
    warnings = " ".join(quick(rows, out=out, group="arm", adjust="day", table=CHANGE).warnings)
    assert "60.0 in a and 1,100 in b" in warnings and "published" not in warnings
    assert "--adjust day changes nothing" in warnings


def test_the_breast_cancers_give_the_reference_figures(real_data):
    """Figures from R's coxph and statsmodels, on fragmentation computed apart from tumorhet."""
    folder = real_data / "breast"
    scores = pd.read_csv(folder / "expected.csv")[["id", "fragmentation"]]
    scores = scores.rename(columns={"fragmentation": "t2_fragmentation"})
    options = {"scores": "t2_fragmentation", "clinical": folder / "cohort.csv"}
    survival = tumorhet.compare(scores, outcome="survival", **options).verdict
    assert (survival.statistic, survival.ratio) == pytest.approx((3.2531, 1.4786), abs=1e-4)
    assert survival.p_value == pytest.approx(0.07, abs=0.01) and survival.events == 23
    age = tumorhet.compare(scores, outcome="age", **options).verdict
    assert (age.statistic, age.ratio) == pytest.approx((0.0362, 1.020), abs=5e-4)
