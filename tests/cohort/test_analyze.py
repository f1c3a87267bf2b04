import hashlib
import json
from dataclasses import replace
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tumorhet
from tests.support import SAMPLE, assert_same_tables, quick, visible_files
from tumorhet.cohort import _run
from tumorhet.cohort._measure import _gather
from tumorhet.cohort._wording import format_p
from tumorhet.errors import InputError, UsageError


def test_the_verdict_finds_the_planted_difference(sample_run):
    results = sample_run.results
    verdict = results.verdict
    assert verdict.differs and verdict.p_value < 0.01 and verdict.ci_high < 1
    row = results.tests.query("percent == 'all'").iloc[0]
    assert (row["test"], row["p_value"]) == ("permutation", verdict.p_value)
    at_percent = results.lengths[results.lengths["percent"] == verdict.percent]
    scores = np.log(at_percent.merge(results.patients).set_index("group")["expected_length"])
    welch = stats.ttest_ind(scores["long"], scores["short"], equal_var=False)
    assert verdict.statistic == pytest.approx(welch.statistic**2)
    alone = results.effects.set_index("percent").loc[verdict.percent, ["ci_low", "ci_high"]]
    assert alone.tolist() == pytest.approx(np.exp(welch.confidence_interval()))
    assert verdict.ci_low < alone["ci_low"] < verdict.ratio < alone["ci_high"] < verdict.ci_high


@pytest.mark.workers
def test_row_order_and_workers_change_nothing(sample_run, table):
    shuffled = table.sample(frac=1, random_state=0)
    assert_same_tables(tumorhet.analyze(shuffled, adjust="age", jobs=1), sample_run.results)


def test_saved_results_load_back_whole(sample_run):
    loaded = tumorhet.load_results(sample_run.folder)
    assert_same_tables(loaded, sample_run.results)
    assert loaded.provenance == sample_run.results.provenance
    inputs = json.loads((sample_run.folder / "run.json").read_text())["inputs"]
    files = [SAMPLE, *(SAMPLE.parent / "scans").iterdir()]
    assert {entry["path"]: entry["sha256"] for entry in inputs} == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    }


def test_survival_groups_respect_censoring(table, out):
    table = table.head(8).assign(
        survival_days=[365.25, 365.25, 365.26, 365.26, np.nan, 100, 900, 10],
        event=[1, 0, 1, 0, np.nan, np.nan, np.nan, 1],
    )
    results = quick(table, out=out)
    assert results.patients["group"].tolist() == [
        "short",
        "",
        "long",
        "long",
        "",
        "",
        "long",
        "short",
    ]
    reasons = results.excluded["reason"].str.split().str[0]
    assert reasons.tolist() == ["Censored", "No", "Vital"]
    assert any("cannot fall below 0.1" in message for message in results.warnings)


def test_any_column_can_be_the_groups(table, out):
    table["group"] = ["Male", "F", "f", "x"] * 5 + ["", "Male", "x", "x"]
    results = quick(table, out=out, group="GROUP")
    assert results.verdict.sizes == {"F": 10, "Male": 6, "x": 7}
    assert set(results.tests["test"]) == {"f", "permutation"}
    assert set(results.tests["df1"].dropna()) == {2}
    assert results.patients["table_group"].tolist() == table["group"].tolist()
    assert results.excluded["id"].tolist() == ["synthetic-21"]


def test_strata_keep_a_difference_between_strata_out_of_the_verdict(table, out, sample_run):
    # The groups follow the stratum, and so does the score; within a stratum they do not differ.
    ranked = sample_run.results.patients["score"].rank().astype(int) - 1
    table["centre"] = ranked // 12
    table["arm"] = table["centre"] ^ (ranked % 12).isin([3, 8])
    assert quick(table, out=out, group="arm").verdict.differs
    within = quick(table, out=out, group="arm", strata="centre", permutations=10_000).verdict
    assert not within.differs and within.ci_low < 1 < within.ci_high
    assert within.exact and within.permutations == 66**2
    assert "one group only" in quick(table, out=out, group="centre", strata="centre").summary


def test_a_bad_file_costs_that_patient_alone(table, out, sample_run, tmp_path):
    cut = tmp_path / "cut.nii.gz"
    cut.write_bytes(Path(table.loc[0, "image"]).read_bytes()[:9000])
    table.loc[0, "image"], table.loc[1, "mask"] = str(cut), str(tmp_path / "absent.nii")
    results = quick(table, out=out)
    reasons = results.failed.set_index("id")["reason"]
    assert "cut.nii.gz" in reasons["synthetic-01"] and "absent.nii" in reasons["synthetic-02"]
    assert results.lengths.equals(sample_run.results.lengths[8:].reset_index(drop=True))


def test_too_few_patients_leave_measurements_and_a_reason(table, out):
    results = quick(table.head(3), out=out)
    assert results.verdict is None and "Too few patients" in results.summary
    assert len(pd.read_csv(out / "lengths.csv")) == 12 and pd.read_csv(out / "tests.csv").empty
    assert "Too few patients" in tumorhet.write_report(out).read_text(encoding="utf-8")


def test_a_run_that_measures_no_one_keeps_the_earlier_results(table, out):
    before = visible_files(out)
    with pytest.raises(InputError, match="No patient could be measured"):
        quick(table.assign(image=table["image"] + ".gone"), out=out)
    assert visible_files(out) == before


def test_a_second_scan_of_a_patient_is_listed_but_is_no_failure(table, out):
    results = quick(table.assign(patient=["a", "a", *table["id"][2:]]), out=out)
    assert results.excluded.set_index("id")["status"]["synthetic-02"] == "repeat"
    assert results.failed.empty and len(results.patients) == 23


def test_the_verdict_outlives_an_infinite_published_statistic(table, out, monkeypatch):
    gather = _run.gather

    def at_the_root(*arguments, **options):
        gathered = gather(*arguments, **options)
        for key, record in gathered.records.items():
            sequences = {"t2": replace(record.first, w_vertex=0.0)}
            gathered.records[key] = replace(record, sequences=sequences)
        return gathered

    monkeypatch.setattr(_run, "gather", at_the_root)
    results = quick(table, out=out)
    assert results.verdict.differs and set(results.tests["test"]) == {"f", "permutation"}
    assert "--variance mean" in " ".join(results.warnings)
    assert "f-published" in set(quick(table, out=out, variance="mean").tests["test"])


def test_a_label_for_each_patient(table):
    results = quick(table.head(2).assign(label=["1", ""]), label="2,4")
    assert results.patients["labels_used"].tolist() == ["1", "2, 4"]


def test_users_text_stays_text(table, tmp_path):
    names = ["=1+1", "<b>$x^$", "../x", "007", "NA", "'=a"]
    table = table.head(6).assign(id=names, arm=["<i>$\\x$", "@b"] * 3, **{"=note": "-x"})
    out = tmp_path / "out"
    results = quick(table, out=out, group="arm")
    assert sorted(results.patients["id"]) == sorted(names)
    assert_same_tables(tumorhet.load_results(out), results)
    cells = pd.read_csv(out / "patients.csv", dtype=str, keep_default_na=False)
    assert {"'=1+1", "007", "NA"} <= set(cells["id"]) and set(cells["'=note"]) == {"'-x"}
    page = tumorhet.write_report(out, patient_figures=True).read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>" not in page and "<i>" not in page
    assert len(list((out / "figures" / "patients").iterdir())) == 12
    assert list(tmp_path.iterdir()) == [out]


def test_check_lists_every_problem_at_once(table, tmp_path):
    table = table.head(6).astype({"survival_days": object})
    table.loc[0, "survival_days"] = "soon"
    table.loc[1, "mask"] = str(tmp_path / "absent.nii")
    nib.save(nib.load(table.loc[2, "image"]), tmp_path / "copy.nii")
    table.loc[3, "image"] = str(tmp_path / "copy.nii")
    for role in ("image", "mask"):
        voxels = np.asarray(nib.load(table.loc[4, role]).dataobj)
        table.loc[4, role] = str(tmp_path / f"{role}.nii")
        nib.save(nib.Nifti1Image(voxels, np.diag([1, 1, 6, 1])), table.loc[4, role])
    problems = " ".join(tumorhet.check(table).query("severity == 'problem'")["message"])
    for cause in ("soon", "absent.nii", "synthetic-03, synthetic-04 have the same", "1 to 1.75 mm"):
        assert cause in problems
    with pytest.raises(InputError, match=r"synthetic-01.*soon"):
        quick(table)


@pytest.mark.parametrize(
    "option",
    [
        *({"percent": value} for value in (0, "ten", "", [10, 101], np.nan)),
        *({"slice": -1}, {"normalize": "z"}, {"linkage": "x"}, {"edges": "x"}, {"seed": -1}),
        *({"permutations": 0}, {"alpha": 1}, {"cutoff_months": np.nan}, {"sensitivity": "x"}),
        {"jobs": 0},
    ],
)
@pytest.mark.workers
def test_wrong_options_are_usage_errors(option):
    with pytest.raises(UsageError):
        quick(SAMPLE, **option)


def test_rounding_never_carries_p_across_the_level():
    assert [format_p(p) for p in (0.05004, 0.04996, 1, 0.00009999)] == [
        *("0.05004", "0.050", "1.0", "0.00010")
    ]


def test_a_numeric_group_is_cut_at_its_median_or_a_value(table, out):
    median = table["age"].median()
    for where, cut in (("median", median), (55, 55)):
        sizes = quick(table, out=out, group="age", group_cut=where).verdict.sizes
        assert sizes == {
            f"<={cut:g}": sum(table["age"] <= cut),
            f">{cut:g}": sum(table["age"] > cut),
        }
    assert "--group-cut median" in quick(table, out=out, group="age").summary
    with pytest.raises(InputError, match="needs numbers"):
        quick(table, group="site", group_cut="median")


def test_missing_outcomes_and_columns_are_told_before_any_scan_is_read(table, monkeypatch):
    def read(*_, **__):
        raise RuntimeError("the scans were reached")

    monkeypatch.setattr(_gather, "Digests", read)
    with pytest.raises(InputError, match="no column 'sex'"):
        quick(table, group="sex")
    with (
        pytest.warns(tumorhet.TumorhetWarning, match="no survival times"),
        pytest.raises(RuntimeError),
    ):
        quick(table[["id", "image", "mask"]])


def test_strata_find_an_effect_that_the_sites_hide(tmp_path):
    planted = {"patients": 40, "effect": 0.3, "site_effect": -0.35, "site_imbalance": 0.6}
    cohort = tumorhet.synthetic_cohort(tmp_path, **planted)
    results = quick(cohort, strata="site", adjust="site")
    assert results.verdict.differs and results.verdict.ci_high < 1
    assert results.verdict.statistic == pytest.approx(results.adjusted["statistic"][0])


def test_a_column_of_paths_passes_through_but_stays_out_of_the_report(table, out):
    results = tumorhet.analyze(table.assign(raw="/home/someone/raw/scan.nii.gz"), out=out)
    assert set(results.patients["raw"]) == {"/home/someone/raw/scan.nii.gz"}
    assert "someone" not in (out / "report.html").read_text(encoding="utf-8")
