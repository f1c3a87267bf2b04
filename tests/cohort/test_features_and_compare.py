import json
import os

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tumorhet
from tests.support import SAMPLE, quick
from tumorhet.errors import InputError, TumorhetWarning, UsageError


@pytest.fixture
def rows(sample_run):
    return sample_run.results.features.copy()


def test_features_needs_no_outcome_and_equals_what_analyze_writes(cli, table, sample_run, tmp_path):
    table[["id", "image", "mask"]].head(3).to_csv(tmp_path / "scans.csv", index=False)
    assert cli("features", tmp_path / "scans.csv", "--out", tmp_path / "f").status == 0
    written = (tmp_path / "f" / "features.csv").read_text().splitlines()
    assert written == (sample_run.folder / "features.csv").read_text().splitlines()[:4]
    scores = sample_run.results.scores.query("id == 'synthetic-02'")["value"]
    assert sample_run.results.features.iloc[1, 1 : 1 + len(scores)].tolist() == scores.tolist()
    assert cli("features", SAMPLE, "--out", sample_run.folder).status == 2


def test_features_are_floats_and_the_tables_columns_are_typed(table):
    table = table.head(3)
    table.loc[2, "mask"] = "absent.nii"
    found = tumorhet.features(table, columns="age,site")
    assert found["age"].tolist() == table["age"][:2].tolist() and found["site"].dtype == "category"
    assert set(found.drop(columns="site").dtypes) == {np.dtype(float)}
    assert list(found.attrs["failed"]) == ["synthetic-03"]


def test_each_region_is_measured_as_it_would_be_alone(table):
    found = tumorhet.features(table.head(2), regions="2,1+4")
    assert found.index.tolist() == [(key, r) for key in table["id"][:2] for r in ("2", "1+4")]
    alone = tumorhet.measure(table["image"][1], table["mask"][1], label="1,4")
    assert found.loc[("synthetic-02", "1+4"), "t2_patchiness"] == alone.patchiness
    lesions = tumorhet.features(table.head(1), regions="lesions")
    assert lesions.index.tolist() == [("synthetic-01", "lesion1")]


def test_a_missing_sequence_is_blank_and_said_once(table):
    table = table.head(2).rename(columns={"image": "image_t2"}).assign(image_flair=None)
    with pytest.warns(TumorhetWarning, match="No flair scan.* 1 more: synthetic-02"):
        found = tumorhet.features(table, table=tumorhet.TableOptions(sequence="t2,flair"))
    assert found["flair_spread"].isna().all() and found["t2_spread"].notna().all()


def test_an_absent_region_names_the_flag_that_chose_it(table):
    with pytest.raises(InputError, match=r"\(region 3\) was not measured.* with --regions"):
        tumorhet.features(table.head(1), regions=3)
    with pytest.raises(InputError, match="no column 'event'"):
        tumorhet.features(table[["id", "image", "mask"]], columns="event")


@pytest.mark.filterwarnings("error::tumorhet.errors.TumorhetWarning")
def test_a_pyradiomics_batch_with_several_labels_joins_to_its_output(table):
    batch = pd.DataFrame({"Image": table["image"][0], "Mask": table["mask"][0], "Label": [2, 4]})
    theirs = batch.assign(original_firstorder_Mean=[1.0, 2.0])
    batch["Image"] = os.path.relpath(table["image"][0])  # PyRadiomics writes it in full
    both = theirs.merge(tumorhet.features(batch).reset_index(), on=list(batch))
    alone = tumorhet.measure(table["image"][0], table["mask"][0], label=4)
    assert len(both) == 2 and both["t2_spread"][1] == alone.spread


@pytest.mark.parametrize(
    "design", [{}, {"outcome": "survival", "strata": "site"}, {"outcome": "age"}, {"group": "site"}]
)
def test_compare_gives_the_verdict_of_analyze(out, design):
    options = design | {"permutations": 199, "seed": 0}
    found = tumorhet.compare(out / "features.csv", scores="t2_length_*", clinical=SAMPLE, **options)
    results = quick(SAMPLE, out=out, **options)
    assert found.verdict == results.verdict
    same = results.comparisons.query("decides")
    pd.testing.assert_frame_equal(
        found.comparisons[same.columns], same, check_exact=True, check_dtype=False
    )


def test_anyone_elses_scores_are_tested_as_they_are(cli, rows, table, tmp_path):
    rows = rows.assign(site=table["site"], Energy=1e6 * rows["t2_skewness"])
    rows.to_csv(tmp_path / "scores.csv", index=False)
    flags = "--scores", "energy", "--group", "site", "--out", tmp_path / "c"
    run = cli("compare", tmp_path / "scores.csv", *flags)
    a, b = (part for _, part in rows.groupby("site")["Energy"])
    (row,) = pd.read_csv(tmp_path / "c" / "comparisons.csv").itertuples()
    assert row.statistic == pytest.approx(stats.ttest_ind(a, b, equal_var=False).statistic ** 2)
    assert row.difference == pytest.approx(b.mean() - a.mean()) and np.isnan(row.ratio)
    assert row.ci_low < row.difference < row.ci_high
    saved = json.loads((tmp_path / "c" / "run.json").read_text())
    assert run.status == 0 and run.out.splitlines()[-1] == saved["summary"]
    assert f"difference in Energy −{-row.difference:,.0f}" in saved["summary"]
    assert "heterogeneity" not in saved["summary"]


def test_regions_are_tested_as_one_family(rows):
    long = pd.concat(
        rows[["id"]].assign(region=region, t2_spread=rows[column])
        for region, column in (("core", "t2_spread"), ("rim", "t2_patchiness"))
    )
    found, wide = (
        tumorhet.compare(table, scores=scores, clinical=SAMPLE, permutations=199)
        for table, scores in ((long, "t2_spread"), (rows, "t2_spread,t2_patchiness"))
    )
    assert found.comparisons["column"].tolist() == ["core_t2_spread", "rim_t2_spread"]
    assert found.comparisons["p_adjusted"].equals(wide.comparisons["p_adjusted"])


@pytest.fixture
def foreign():
    x = np.random.default_rng(0).normal(size=12)
    arm, site = list("abc") * 4, [1, 2] * 6
    return pd.DataFrame({"id": range(12), "x": x, "arm": arm, "site": site, "flat": 0, "y": x**2})


def test_a_pattern_passes_over_what_can_be_no_score(foreign):
    foreign.loc[0, "y"] = None
    found = tumorhet.compare(foreign, scores="*", group="site", exclude="99", permutations=9)
    assert found.comparisons["column"].tolist() == ["x", "y"]
    assert "99, with no row" in found.warnings[0]
    assert "passes over arm, site, flat" in found.warnings[1]
    assert "leaves out 0, for want of a value in y" in found.warnings[2]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ({"y": [1] + [0] * 11}, {"group": "arm"}, "^y cannot be tested"),
        ({"y": [0.1, 0.7] * 6}, {"group": "arm", "strata": "site"}, "^y cannot be tested"),
        ({"flat": None}, {"outcome": "flat"}, "12 patients: No value for flat"),
    ],
)
def test_a_test_that_cannot_be_run_names_the_cause(foreign, cells, options, message):
    with pytest.raises(InputError, match=message):
        tumorhet.compare(foreign.assign(**cells), scores="x,y", permutations=9, **options)


def test_averaged_rows_that_disagree_and_equal_quartiles_are_warned_of(foreign):
    rows = foreign.assign(patient=np.arange(12) // 2, flat=0.0)
    every = tumorhet.TableOptions(repeats="all")
    rows["arm"] = np.repeat(list("ab"), 6)
    found = tumorhet.compare(rows, scores="x", group="arm", strata="site", table=every)
    assert any("differ in site for 0, " in warning for warning in found.warnings)
    rows = foreign.assign(flat=[1, 2] + [0] * 10)
    assert (
        "quartiles of flat are 0" in tumorhet.compare(rows, scores="x", outcome="flat").warnings[0]
    )


@pytest.mark.parametrize(
    ("scores", "error", "message"),
    [
        ("t2_sprad", InputError, "Did you mean 't2_spread'"),
        ("site", InputError, "not a number"),
        ("flat", InputError, "never varies"),
        ("t1_spread", InputError, "logarithms"),
        ("survival_days", UsageError, "an outcome"),
    ],
)
def test_a_column_that_cannot_be_a_score_is_named(rows, scores, error, message):
    rows = rows.assign(flat=1.0, t1_spread=np.arange(24.0))
    with pytest.raises(error, match=message):
        tumorhet.compare(rows, scores=scores, clinical=SAMPLE)
