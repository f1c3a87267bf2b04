"""The tables that reporting guidelines ask for, under each design, and their sentences."""

import re
from dataclasses import replace

import numpy as np
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import logrank_test
from lifelines.utils import concordance_index
from scipy import stats as scipy_stats

import tumorhet
from tests.support import quick
from tumorhet import stats
from tumorhet.cohort import findings, limits, methods
from tumorhet.cohort._analyses import _exploratory, _list
from tumorhet.cohort._analyses._characteristics import LEFT_OUT, _names_someone


def numbers(sentence):
    found = re.findall(r"(?<![\w.])−?\d[\d,]*\.?\d*(?:e-\d+)?", sentence)
    return [float(text.replace(",", "").replace("−", "-")) for text in found]


def says(sentence, *values):
    return numbers(sentence) == pytest.approx(values, rel=0.051)


def followed(results):
    data = results.patients[["survival_days", "event", "age", "score"]].astype(float)
    return data.assign(z=data["score"] / data["score"].std(), site=results.patients["site"])


def in_pairs(table):
    """The sample's scans, as two of each of 12 patients."""
    paired = table.assign(patient=np.arange(24) // 2)
    shared = ["survival_days", "event", "age", "site"]
    return paired.assign(**paired.groupby("patient")[shared].transform("first"))


def test_with_covariates_each_hazard_ratio_says_which_it_is(sample_run):
    results, said = sample_run.results, findings(sample_run.results)
    plain, adjusted = said["survival"].split(" Adjusted for age, it is")
    rows = results.survival.set_index("test")[["hazard_ratio", "ci_low", "ci_high", "p_value"]]
    assert "the unadjusted hazard ratio" in plain and says(plain, *rows.loc["cox"])
    assert says(adjusted, *rows.loc["cox-adjusted"])
    row = results.adjusted.iloc[0]
    effect = row["ratio"], 95, row["ci_low"], row["ci_high"], row["percent"]
    assert says(said["adjusted"], row["p_value"], 23, *effect)


def test_the_cox_table_has_every_coefficient(table, out):
    results = quick(table, out=out, adjust="site,area_mm2,age")
    data = followed(results).assign(area=np.log2(results.patients["area_mm2"]))
    data["at_b"] = data["site"] == "B"
    names = ["z", "at_b", "area", "age"]
    fit = CoxPHFitter().fit(data[["survival_days", "event", *names]], "survival_days", "event")
    expected = fit.summary.loc[names, ["exp(coef)", "exp(coef) lower 95%", "p"]]
    np.testing.assert_allclose(results.cox[["hazard_ratio", "ci_low", "p_value"]], expected, 2e-3)
    assert results.cox["per"].tolist() == ["one SD", "B against A", "a doubling", "one unit"]


def test_a_cutoff_run_counts_the_censored_in_its_medians_and_c_index(table, out):
    table.loc[::3, "event"] = 0
    table.loc[table["survival_days"].nlargest(3).index, "event"] = 0
    results = quick(table, out=out)
    data, (row,) = followed(results), results.follow_up.itertuples()
    assert row.patients == 24 > sum(results.verdict.sizes.values())
    medians = [
        KaplanMeierFitter().fit(data["survival_days"], data["event"] == state).median_survival_time_
        for state in (1, 0)
    ]
    assert [row.median_survival, row.median_follow_up] == medians
    assert says(findings(results)["follow_up"], 24, data["event"].sum(), *medians)
    rows = results.discrimination.set_index("outcome")
    harrell = concordance_index(data["survival_days"], -data["score"], data["event"])
    assert rows.loc["survival", "value"] == pytest.approx(harrell)
    assert rows["higher_in"].tolist() == ["the short group", "those with shorter survival"]
    assert rows["gain"].isna().all() and "bootstrap" not in methods(results)[0]


@pytest.mark.parametrize(("sign", "word"), [(1, "higher"), (-1, "lower")])
def test_a_number_has_its_c_index_and_confounders(table, out, sample_run, sign, word):
    patients = sample_run.results.patients
    table["ki67"] = sign * (patients["score"].rank() + patients["area_mm2"].rank())
    results = quick(table, out=out, outcome="ki67", adjust="age")
    row, said = results.discrimination.iloc[0], findings(results)
    assert row["value"] == pytest.approx(concordance_index(sign * table["ki67"], patients["score"]))
    assert f"higher values in those with {word} ki67" in said["discrimination"]
    shown = ["value", "ci_low", "ci_high", "without_corrected", "with_corrected", "p_value"]
    assert says(said["discrimination"], *row[shown]) and row["ci_low"] < row["value"]
    factors = results.confounding.set_index("factor")["group_p"]
    by_site = scipy_stats.kruskal(*(part for _, part in table.groupby("site")["ki67"]))
    by_area = scipy_stats.spearmanr(patients["area_mm2"], table["ki67"])
    assert factors[["site", "area_mm2"]].tolist() == pytest.approx([by_site.pvalue, by_area.pvalue])
    assert any("tumour area goes with" in w and "the outcome" in w for w in results.warnings)
    least = results.detectable["ratio"].item()
    assert says(said["detectable"], 80, least, 1 / least, 1)


def test_a_verdict_on_survival_has_no_rival_and_its_baselines_are_hazard_ratios(table, out):
    table["site"] = np.where(table["survival_days"].rank() % 12 < 8, "A", "B")
    table.loc[table["survival_days"].rank() > 16, "site"] = "B"
    results = quick(table, out=out, outcome="survival")
    said, data = findings(results), followed(results)
    assert says(said["survival"], results.survival["proportional_p"][0])
    rows = results.baselines.set_index("feature")
    data["z"] = results.patients["skewness"] / results.patients["skewness"].std()
    fit = CoxPHFitter().fit(data, "survival_days", "event", formula="z")
    assert set(rows["measure"]) == {"ratio"} and "difference" not in said["baselines"]
    assert rows.loc["skewness", "effect"] == pytest.approx(fit.hazard_ratios_["z"], rel=1e-2)
    a, b = (part for _, part in data.groupby("site"))
    assert (
        logrank_test(a["survival_days"], b["survival_days"], a["event"], b["event"]).p_value < 0.01
    )
    assert results.confounding.set_index("factor").loc["site", "group_p"] < 0.05


def test_averaged_scans_count_once_and_have_an_icc(table, out):
    options = {"table": tumorhet.TableOptions(repeats="all"), "outcome": "survival"}
    results = quick(in_pairs(table), out=out, **options)
    scores = results.patients["score"].to_numpy().reshape(12, 2)
    f = scipy_stats.f_oneway(*scores).statistic
    row = results.agreement.query("decides and percent == 20").iloc[0]
    assert row["icc"] == pytest.approx((f - 1) / (f + 1))
    assert says(findings(results)["agreement"], 12, 24, *row[["icc", "ci_low", "ci_high"]])
    for name in ("survival", "follow_up", "discrimination", "confounding", "characteristics"):
        assert set(getattr(results, name)["patients"]) == {12}


@pytest.fixture
def no_bootstrap(monkeypatch):
    """For tests that do not read it: with a model that barely converges, it takes seconds."""
    kept = tuple(one for one in _list.ANALYSES if one.table != "discrimination")
    skipped = replace(_exploratory.DISCRIMINATION, rows=lambda study: [])
    monkeypatch.setattr(_list, "ANALYSES", (*kept, skipped))


def test_a_covariate_that_orders_every_death_leaves_the_verdict_standing(table, out, no_bootstrap):
    rows = table.assign(twin=table["survival_days"])
    results = quick(rows, out=out, outcome="survival", adjust="twin")
    assert results.verdict.differs and results.adjusted.empty
    assert any("covariates alone order the deaths" in warning for warning in results.warnings)


def test_each_sequence_is_adjusted_for_its_own_scanner_scale(tmp_path, no_bootstrap):
    cohort = tumorhet.synthetic_cohort(tmp_path, patients=10, t1ce_effect=0)
    options = {"out": tmp_path / "out", "adjust": "scanner_scale", "outcome": "survival"}
    both = quick(cohort, table=tumorhet.TableOptions(sequence="t2,t1ce"), percent=20, **options)
    alone = quick(cohort, table=tumorhet.TableOptions(sequence="t1ce"), percent=20, **options)
    for name, column in (("adjusted", "ratio"), ("cox", "hazard_ratio")):
        second = getattr(both, name).query("sequence == 't1ce'")
        assert second[column].tolist() == pytest.approx(getattr(alone, name)[column].tolist())
    assert "Scanner scale on T1ce" in set(both.characteristics["characteristic"])


@pytest.mark.parametrize("permutations", [99, 720])
def test_tests_with_different_covariates_share_their_relabellings(permutations):
    score, covariate = np.random.default_rng(0).normal(size=(2, 6))
    one, other = (
        stats.Survival([1, 1, 2, 3, 3, 4], np.ones(6), None, sign * covariate).test(
            score, permutations, 0
        )
        for sign in (1, -1)
    )
    joined = one.joined(other)
    assert joined.pvalue == one.pvalue and joined.member(1).estimate == other.estimate


def test_the_references_cv_is_named_when_it_goes_with_the_groups(table, out, sample_run):
    cv = sample_run.results.references["reference_cv"].to_numpy()
    results = quick(table.assign(arm=cv > np.median(cv)), out=out, group="arm")
    row = results.confounding.set_index("factor").loc["reference_cv"]
    expected = scipy_stats.kruskal(*np.sort(cv).reshape(2, -1)).pvalue
    assert row["matters"] and row["group_p"] == pytest.approx(expected)
    assert says(findings(results)["confounding"].split("scalings differ")[1], expected)
    assert results.follow_up["patients"].tolist() == [24, 12, 12]
    ranked = quick(table.head(8), tree="rank", group="site")
    assert ranked.confounding["factor"].tolist() == ["area_mm2"]


def test_a_simpler_feature_is_named_only_if_it_beats_the_tree(sample_run):
    rows = sample_run.results.baselines.assign(p_value=0.01, p_holm=0.04)
    assert "simpler" not in findings(replace(sample_run.results, baselines=rows))["baselines"]
    rows.loc[rows["feature"] == "mean", "p_value"] = 0.002
    said = findings(replace(sample_run.results, baselines=rows))["baselines"]
    assert said.endswith("smaller p than the tree: mean brightness (p = 0.0020).")


@pytest.mark.parametrize(
    ("first", "soon", "late", "shown"),
    [
        ("2020-01-01", "2020-03-01", "2023-01-01", "median of 60.0 in a and 1,096 in b"),
        ("baseline", "month2", "month36", "median of 2.00 in a and 36.0 in b"),
        ("0", "2", "36", "median of 2.00 in a and 36.0 in b"),
        ("baseline", "week6", "month36", "baseline to week6 in a and baseline to month36 in b"),
        ("2020-01-01", "2020-03-01", "2020-03-09", None),
    ],
)
def test_arms_whose_visits_are_unequally_far_apart_are_flagged(
    table, out, first, soon, late, shown
):
    visits = [first, soon] * 2 + [first, late] * 2
    rows = in_pairs(table).head(8).assign(arm=list("aaaabbbb"), visit=visits)
    results = quick(rows, out=out, table=tumorhet.TableOptions(repeats="change"), group="arm")
    flagged = [shown in w for w in results.warnings if "equally far apart" in w]
    assert flagged == [True] * bool(shown)
    assert results.characteristics["characteristic"].str.contains("isit").any()
    assert results.follow_up.empty and set(results.discrimination["outcome"]) == {"the groups"}


def test_those_left_out_and_every_covariate_are_described(table, out, no_bootstrap):
    table["ward_name"] = [f"ward {n % 10}" for n in range(24)]
    table["PatientBirthDate"] = 19500101 + np.arange(24)
    table.loc[0, "image"] = "missing.nii"
    results = quick(table, out=out, adjust="ward_name")
    rows = results.characteristics
    others = table[table["id"].isin(results.excluded["id"])]
    age = rows[rows["group"] == LEFT_OUT].set_index("characteristic").loc["age"]
    assert (age["patients"], age["median"]) == (len(others), others["age"].median())
    assert len(others) == 2 and "PatientBirthDate" not in set(rows["characteristic"])
    assert rows.query("characteristic == 'ward_name'")["level"].nunique() == 10


def test_headings_that_identify_a_patient_are_told_from_those_that_describe_one():
    naming = "PatientBirthDate HospitalNumber HOSPITALNUMBER PatientID MRNCode case_no dob2 subject"
    describing = "PatientAge patient_sex NumberOfLesions IDH1 no_surgery midline_shift Ki67"
    assert all(map(_names_someone, naming.split()))
    assert not any(map(_names_someone, describing.split()))


def test_an_interval_can_be_open_at_either_end():
    assert limits(0, 2) == "2.00 or less" and limits(0, 2, null=0) == "0.00 to 2.00"
