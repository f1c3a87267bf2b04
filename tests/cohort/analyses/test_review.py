import nibabel as nib
import numpy as np
import pytest

import tumorhet
from tests.support import quick
from tumorhet.errors import InputError


def changed(table, row, role, folder, change, spacing=1):
    volume = nib.load(table.loc[row, role])
    table.loc[row, role] = str(folder / f"{row}-{role}.nii.gz")
    affine = volume.affine @ np.diag([1, 1, spacing, 1])
    nib.save(nib.Nifti1Image(change(volume.get_fdata()), affine), table.loc[row, role])


def test_each_kind_of_doubt_is_listed_and_no_one_is_dropped(table, out, tmp_path, sample_run):
    assert sample_run.results.review.empty
    on_slice = sample_run.results.patients["slice"]

    def spot(row, width):
        inside = nib.load(table.loc[row, "mask"]).get_fdata()[..., on_slice[row]] > 0
        x, y = np.argwhere(inside).mean(axis=0).astype(int)
        marked = np.zeros((96, 112, 14))
        marked[x : x + width, y : y + width, on_slice[row]] = 1
        return marked

    small = spot(2, 5)
    changed(table, 0, "mask", tmp_path, lambda mask: mask[::-1])
    changed(table, 1, "image", tmp_path, lambda image: image + 2 * image.max() * spot(1, 1))
    changed(table, 2, "mask", tmp_path, lambda mask: small)
    for role in ("image", "mask"):
        changed(table, 3, role, tmp_path, lambda voxels: voxels, spacing=0.5)
    changed(table, 4, "image", tmp_path, lambda image: np.where(spot(4, 2), np.nan, image))
    results = quick(table, out=out)
    reasons = results.review.set_index("id")["reason"]
    expected = [
        "mask lies on the tumour",
        "hangs on a few",
        "tumour area is 76.6",
        "thickness is 3.00",
    ]
    for patient, phrase in zip(table["id"], [*expected, "4 NaN"], strict=False):
        assert phrase in reasons[patient]
    assert len(reasons) == 5 and reasons.index[-1] == "synthetic-05"
    assert results.verdict.sizes == sample_run.results.verdict.sizes
    assert str(tmp_path) not in " ".join([*reasons, *results.warnings])


def test_exclude_leaves_out_those_named_and_says_so(table, out):
    table = table.astype({"survival_days": object})
    table.loc[0, "survival_days"] = "soon"
    results = quick(table, out=out, exclude=["synthetic-01", "synthetic-04"])
    assert results.verdict == quick(table.drop(index=[0, 3]), out=out).verdict
    named = results.excluded.query("status == 'excluded'")["id"].tolist()
    assert named == ["synthetic-01", "synthetic-04"] and results.failed.empty
    with pytest.raises(InputError, match="Did you mean 'synthetic-04'"):
        quick(table, exclude="synthetic_04")


def test_check_sees_mixed_thickness_and_grey_levels(table, tmp_path):
    table = table.head(3).copy()
    for role in ("image", "mask"):
        changed(table, 0, role, tmp_path, lambda voxels: voxels, spacing=0.5)
    changed(table, 1, "image", tmp_path, lambda image: np.ceil(image * 20 / image.max()))

    def said(severity, **options):
        found = tumorhet.check(table, jobs=1, **options)
        return " ".join(found["message"][found["severity"] == severity])

    problems = said("problem", slice="all", ties="keep")
    assert "thickness is mixed, from 3 to 6 mm" in problems and "Grey levels are mixed" in problems
    assert not said("problem", slice="all", scan=tumorhet.ScanOptions(isotropic=True))
    assert "fewer than 16 grey levels in synthetic-02," in said("warning")


def test_characteristics_describe_the_patients_of_the_verdict(table, out):
    results = quick(table.assign(mrn=range(24), remark=[f"text {i}" for i in range(24)]), out=out)
    rows = results.characteristics.set_index(["characteristic", "level", "group"])
    compared = table[(results.patients["group"] != "")].assign(group=results.patients["group"])
    for group, own in [*compared.groupby("group"), ("", compared)]:
        quartiles = rows.loc[("age", "", group), ["q1", "median", "q3"]].tolist()
        assert quartiles == np.percentile(own["age"], [25, 50, 75]).tolist()
        assert rows.loc[("site", "B", group), "count"] == sum(own["site"] == "B")
        assert rows.loc[("Status", "died", group), "count"] == own["event"].sum()
    assert not {"mrn", "remark"} & set(results.characteristics["characteristic"])
