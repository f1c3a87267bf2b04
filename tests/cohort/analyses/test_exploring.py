from dataclasses import replace

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.statistics import logrank_test
from scipy import ndimage, stats

import tumorhet
from tests.support import SAMPLE, quick
from tumorhet.cohort._analyses import _list
from tumorhet.cohort._analyses._verdict import decide
from tumorhet.errors import InputError
from tumorhet.trees import dendrogram, expected_ltree_length


def test_each_sensitivity_row_is_the_verdict_under_that_setting(table):
    table = table.head(8)
    rows = quick(table, sensitivity="full").sensitivity.set_index(["factor", "choice"])
    assert len(rows.loc["linkage"]) == 6 and len(rows.loc["slice"]) == 4
    for key, option in [
        (("scaling", "median"), {"normalize": "median"}),
        (("linkage", "ward"), {"linkage": "ward"}),
        (("ties", "keep"), {"ties": "keep"}),
        (("percent", "5%"), {"percent": 5}),
    ]:
        verdict = quick(table, **option).verdict
        found = rows.loc[key, ["p_value", "ratio", "ci_low"]].tolist()
        assert found == pytest.approx([verdict.p_value, verdict.ratio, verdict.ci_low])


def test_changed_regions_match_a_direct_computation(sample_run, table):
    results = sample_run.results
    rows = results.sensitivity.set_index("choice")
    scores = []
    for files, patient in zip(table.itertuples(), results.patients.itertuples(), strict=True):
        image, mask = nib.load(files.image).get_fdata(), nib.load(files.mask).get_fdata() > 0
        here, inside = image[..., patient.slice], mask[..., patient.slice]
        regions = {
            "1 above": image[..., patient.slice + 1][mask[..., patient.slice + 1]],
            "shrunk": here[ndimage.binary_erosion(inside)],
            "clipped": stats.mstats.winsorize(here[inside], (0.005, 0.005), (False, False)).data,
        }
        scores.append(
            {
                name: expected_ltree_length(
                    dendrogram(values, ties="spread"), percent=rows.loc[name, "percent"]
                )
                / patient.scale
                for name, values in regions.items()
            }
        )
    means = np.log(pd.DataFrame(scores)).groupby(results.patients["group"]).mean()
    ratios = np.exp(means.loc["long"] - means.loc["short"])
    assert rows.loc[ratios.index, "ratio"].tolist() == pytest.approx(ratios.tolist())


def test_sensitivity_is_skipped_without_a_report_unless_asked(out, sample_run):
    assert quick(SAMPLE, out=out).sensitivity.empty
    asked = quick(SAMPLE, out=out, sensitivity="quick").sensitivity
    assert asked["ratio"].equals(sample_run.results.sensitivity["ratio"])


def test_controls_expose_the_published_test(sample_run):
    rates = sample_run.results.controls.groupby(["test", "group"])["false_alarm_rate"].mean()
    assert rates["f"].max() < 0.03 and rates["f-published"].min() > 0.5


def test_survival_uses_censored_patients_and_matches_lifelines(sample_run):
    patients = sample_run.results.patients
    rows = sample_run.results.survival.set_index("test")
    data = patients[["survival_days", "event", "age"]].astype(float)
    data["z"] = patients["score"] / patients["score"].std()
    for test, formula in [("cox", "z"), ("cox-adjusted", "z + age")]:
        fit = CoxPHFitter().fit(data, "survival_days", "event", formula=formula).summary
        expected = [*fit.loc["z", ["exp(coef)", "p"]], 24]
        found = rows.loc[test, ["hazard_ratio", "p_value", "patients"]].tolist()
        assert found == pytest.approx(expected, rel=1e-3)
    low, high = (half for _, half in data.groupby(data["z"] > data["z"].median()))
    expected = logrank_test(
        low["survival_days"], high["survival_days"], low["event"], high["event"]
    )
    assert rows.loc["log-rank", "p_value"] == pytest.approx(expected.p_value)


def test_cox_regression_keeps_the_strata_apart(table, out):
    table["site"] = np.where(table["survival_days"].rank() % 5 < 2, "A", "B")
    results = quick(table, out=out, strata="site")
    data = results.patients[["survival_days", "event"]].astype(float).assign(site=table["site"])
    data["z"] = results.patients["score"] / results.patients["score"].std()
    within, pooled = (
        CoxPHFitter()
        .fit(data, "survival_days", "event", formula="z", strata=by)
        .hazard_ratios_["z"]
        for by in ("site", None)
    )
    found = results.survival.set_index("test").loc["cox", "hazard_ratio"]
    assert found == pytest.approx(within, rel=1e-3) and found != pytest.approx(pooled, rel=1e-2)


def test_baselines_are_corrected_and_correlated(sample_run):
    rows = sample_run.results.baselines.set_index("feature")
    grouped = sample_run.results.patients.query("group != ''")
    expected = stats.spearmanr(grouped["score"], grouped["range"]).statistic
    assert rows.loc["range", "spearman_with_tree"] == pytest.approx(expected)
    assert rows["p_holm"].min() == pytest.approx(len(rows) * rows["p_value"].min())


def test_a_cohort_in_which_only_the_site_differs_is_flagged(tmp_path, sample_run):
    cohort = tumorhet.synthetic_cohort(tmp_path, effect=0, site_effect=1, site_imbalance=0.6)
    with pytest.warns(tumorhet.TumorhetWarning, match="confounding: site goes with the score"):
        results = quick(cohort, adjust="site")
    assert results.verdict.differs and results.adjusted["p_value"][0] > 0.05
    assert not sample_run.results.confounding["matters"].any()


def test_covariates_with_gaps_and_typos(table, out):
    table["age"] = table["age"].astype(object)
    table.loc[0, "age"] = None
    results = quick(table, out=out, adjust=["age", "area_mm2", "site"], strata="site")
    assert results.adjusted["patients"][0] == sum(results.verdict.sizes.values()) - 1
    assert "cox-adjusted" in set(results.survival["test"])
    assert any("leave out synthetic-01" in message for message in results.warnings)
    table.loc[1, "age"] = ">89"
    with pytest.raises(InputError, match=r"synthetic-02 has '>89'"):
        quick(table, out=out, adjust="age")


def test_null_cohorts_are_rejected_at_the_nominal_rate(tmp_path, monkeypatch):
    """Cohorts drawn from a pool of null phantoms; benchmarks/level.py uses independent ones."""
    studies = []
    monkeypatch.setattr(_list, "decide", lambda study: studies.append(study) or decide(study))
    pool = tumorhet.synthetic_cohort(tmp_path, effect=0, patients=80)
    assert quick(pool, permutations=99).verdict.p_value > 0.01
    (study,), rng, trials = studies, np.random.default_rng(0), 1000
    everyone, scores = study.compared[0], study.scores[study.family]
    p = [
        replace(everyone, seed=seed)
        .among(rng.choice(everyone.ids, 20, replace=False))
        .test(scores)
        .pvalue
        for seed in range(trials)
    ]
    assert stats.binomtest(int(np.sum(np.array(p) <= 0.05)), trials, 0.05).pvalue > 0.001
