"""The 23 BraTS patients, against answers computed apart from the product."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import tumorhet


def test_brats_matches_its_known_answers(real_data, cli, tmp_path):
    cohort = real_data / "brats" / "cohort.csv"
    run = cli("analyze", cohort, "--out", tmp_path, "--no-report", "--ties", "keep")
    assert run.status == 0 and "no evidence" in run.out
    expected = pd.read_csv(real_data / "brats" / "expected.csv", index_col="id")
    patients = pd.read_csv(tmp_path / "patients.csv", index_col="id").loc[expected.index]
    assert patients[["slice", "pixels"]].equals(expected[["slice", "pixels"]])
    np.testing.assert_allclose(patients["scale"], expected["scale"], rtol=1e-6)
    raw = patients["tree_length"] * patients["scale"]
    np.testing.assert_allclose(raw, expected["raw_tree_length"], rtol=1e-6)
    for percent, rows in pd.read_csv(tmp_path / "lengths.csv", index_col="id").groupby("percent"):
        raw = rows["expected_length"][expected.index] * expected["scale"]
        np.testing.assert_allclose(raw, expected[f"raw_expected_{percent}"], rtol=1e-6)
    assert patients["group"].value_counts().to_dict() == {"short": 10, "long": 10}
    assert len(pd.read_csv(tmp_path / "excluded.csv")) == 3

    tests = pd.read_csv(tmp_path / "tests.csv", index_col="test")
    known = [
        [0.081518, 17.8728, 0.778533],
        [0.183001, 17.9062, 0.673907],
        [0.301464, 17.9011, 0.589750],
        [0.421232, 17.8658, 0.524579],
    ]
    np.testing.assert_allclose(tests.loc["f", ["statistic", "df2", "p_value"]], known, rtol=1e-4)
    ratios = pd.read_csv(tmp_path / "effects.csv")["ratio"]
    np.testing.assert_allclose(ratios, [0.9557, 0.9416, 0.9322, 0.9255], atol=1e-4)
    assert tests.loc["f-published", "false_alarm_rate"].min() > 0.8
    assert tests.loc["f", "false_alarm_rate"].between(0.005, 0.015).all()


def test_a_brats_folder_joins_its_survival_table(real_data, cli, tmp_path):
    clinical = real_data / "clinical" / "brats2018_survival_data.csv"
    run = cli(
        "analyze", real_data / "brats", "--clinical", clinical, "--out", tmp_path, "--no-report"
    )
    assert run.status == 0 and "Survival" in run.out
    first = tumorhet.load_results(tmp_path)
    days = pd.read_csv(clinical, index_col=0)["Survival"].reindex(first.patients["id"])
    assert first.patients["survival_days"].tolist() == pytest.approx(days.tolist(), nan_ok=True)
    assert first.patients["brats_site"].value_counts()["CBICA"] == 13
    assert "brats_site" in set(first.confounding["factor"])
    again = tumorhet.analyze(tmp_path / "cohort.csv", out=tmp_path, report=False)
    assert again.verdict == first.verdict and (tmp_path / "cohort.csv").exists()


@pytest.mark.workers
def test_the_grade_cohort_matches_its_known_spread_and_patchiness(real_data, cli, tmp_path):
    flags = "--group", "grade", "--sequence", "t2,t1ce", "--tree", "spatial", "--no-report"
    assert cli("analyze", real_data / "grade" / "cohort.csv", "--out", tmp_path, *flags).status == 0
    expected = pd.read_csv(real_data / "grade" / "expected.csv", index_col=["id", "sequence"])
    scores = pd.read_csv(tmp_path / "scores.csv").query("measure in ['spread', 'patchiness']")
    found = scores.pivot(index=["id", "sequence"], columns="measure", values="value")
    error = (found / expected - 1).abs()
    assert error.count().tolist() == [56, 56] and error["spread"].max() < 1e-3
    assert error["patchiness"].max() < 0.1 and (error["patchiness"] < 0.01).mean() > 0.5


def test_a_mask_moved_off_its_tumour_heads_the_review_list(real_data, tmp_path):
    table = pd.read_csv(real_data / "brats" / "cohort.csv")
    for role in ("image", "mask"):
        table[role] = [str(real_data / "brats" / path) for path in table[role]]
    mask = nib.load(table.loc[5, "mask"])
    table.loc[5, "mask"] = str(tmp_path / "mirrored.nii.gz")
    nib.save(nib.Nifti1Image(np.asarray(mask.dataobj)[::-1], mask.affine), table.loc[5, "mask"])
    first, *others = tumorhet.analyze(table, report=False).review["id"]
    assert first == table.loc[5, "id"] and len(others) <= (len(table) - 1) / 10
