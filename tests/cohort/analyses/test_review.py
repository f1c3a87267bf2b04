import re

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import tumorhet
from tests.imaging.heads import ellipsoid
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


def cohort_of(folder, images, mask):
    def saved(name, voxels):
        nib.save(nib.Nifti1Image(np.float32(voxels), np.diag([2, 2, 6, 1])), folder / name)
        return str(folder / name)

    paths = [saved(f"{n}.nii", image) for n, image in enumerate(images)]
    return pd.DataFrame({"id": list("abcdefg")[: len(paths)], "image": paths}).assign(
        mask=saved("mask.nii", mask)
    )


def checked(rows, **options):
    """The reasons for review by id, and every other message."""
    found = tumorhet.check(rows, jobs=1, **options)
    is_listed = found["message"].str.startswith("Look at this scan")
    return dict(found[is_listed][["id", "message"]].to_numpy()), " ".join(
        found["message"][~is_listed]
    )


DISC = ellipsoid((12, 12, 1), (6, 6, 9), (40, 24, 3))
TEXTURES = 500 + 40 * ndimage.gaussian_filter(
    np.random.default_rng(0).normal(size=(7, *DISC.shape)), (0, 0.8, 0.8, 0)
)


def test_an_outline_is_judged_in_its_own_scan_whether_bright_or_dark(tmp_path):
    steps = [-100] * 5 + [100]
    images = [texture + step * DISC for texture, step in zip(TEXTURES, steps, strict=False)]
    images.append(TEXTURES[6] + 100 * np.roll(DISC, 15, 0))
    rows = cohort_of(tmp_path, images, DISC)
    for cohort in (rows, rows.tail(2)):
        listed, _ = checked(cohort, tree="spatial")
        assert list(listed) == ["g"] and "far better 30 mm away" in listed["g"]


def test_outlines_that_mostly_follow_nothing_give_one_warning_and_no_list(tmp_path):
    images = TEXTURES + 100 * np.roll(DISC, 15, 0)
    listed, messages = checked(cohort_of(tmp_path, images, DISC), tree="spatial")
    assert not listed and "Most outlines follow no border" in messages


@pytest.mark.parametrize("options", [{}, {"normalize": "none"}, {"tree": "rank"}])
def test_the_reference_is_doubted_only_where_it_is_used(tmp_path, options):
    subtracted = 10 * (TEXTURES[0] - 500) + 900 * DISC
    stripped = (TEXTURES[1] + 100 * DISC) * ellipsoid((19, 12, 1), (19, 11, 9), DISC.shape)
    whole = np.where(stripped, TEXTURES[2] + 100 * DISC, TEXTURES[3] / 50)
    listed, messages = checked(cohort_of(tmp_path, [subtracted, stripped, whole], DISC), **options)
    doubts = ["--normalize none" in text for text in (listed.get("a", ""), messages)]
    assert [*doubts, "skull-stripped (b)" in messages] == [not options] * 3


def test_each_remedy_gets_a_cut_out_tumour_measured_with_no_word_of_its_reference(tmp_path):
    rows = cohort_of(tmp_path, TEXTURES[:1] * DISC, DISC)
    assert "--tree rank, which needs none, or --normalize none" in checked(rows)[1]
    for options in ({"tree": "rank"}, {"normalize": "none"}):
        listed, messages = checked(rows, **options)
        assert "1 of 1 patients can be measured" in messages
        assert not re.search(
            "reference|tissue outside|scale",
            " ".join([messages, *listed.values()]).replace(str(tmp_path), ""),
        )


def test_noise_and_a_region_as_dark_as_air_are_listed(tmp_path):
    big = ellipsoid((30, 30, 0), (28, 28, 9), (60, 60, 1))
    noise = np.random.default_rng(1).normal(0, 5, big.shape)
    rows = cohort_of(tmp_path, [500 + 200 * big + noise, 500 - 470 * big + noise], big)
    listed, _ = checked(rows, tree="spatial")
    assert "mostly noise" in listed["a"] and "as dark as the air" in listed["b"]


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
