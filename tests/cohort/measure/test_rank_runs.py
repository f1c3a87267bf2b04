"""Fragmentation, lesions and patches, from a scan to the files of a run."""

import json
import re

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import SimpleITK as sitk
from scipy import ndimage

import tumorhet
from tests.support import SAMPLE, assert_same_tables, quick
from tumorhet.errors import InputError, TumorhetWarning, UsageError
from tumorhet.imaging import ScanOptions

IMAGE, MASK = (SAMPLE.parent / "scans" / f"synthetic-03_{kind}.nii.gz" for kind in ("t2", "mask"))
X, Y, Z = np.indices((80, 50, 24))


def cut_out(image, mask):
    """The tumour alone, in its bounding box."""
    image, mask = nib.load(image), nib.load(mask)
    inside = np.asarray(mask.dataobj) > 0
    (box,) = ndimage.find_objects(inside.view(np.uint8))
    alone = nib.Nifti1Image(np.asarray(image.dataobj) * inside, image.affine)
    return alone.slicer[box], mask.slicer[box]


def two_lesions():
    """Two smooth domes in an even tissue. The one at x = 20 is the larger."""
    distance = [np.sqrt((X - x) ** 2 + (Y - 25) ** 2 + (Z - 12) ** 2) for x in (20, 58)]
    large, small = distance[0] < 10, distance[1] < 8
    image = np.random.default_rng(0).normal(100, 5, X.shape)
    return np.where(large | small, 300 - np.minimum(*distance) ** 2, image), large, small


@pytest.mark.parametrize("region", ["largest", "all"])
def test_a_gamma_curve_or_cutting_out_changes_no_fragmentation(region):
    whole, image = tumorhet.measure(IMAGE, MASK, slice=region), nib.load(IMAGE)
    curved = nib.Nifti1Image(image.get_fdata() ** 0.6, image.affine)
    after = tumorhet.measure(curved, MASK, slice=region)
    assert after.fragmentation == whole.fragmentation
    assert after.spread != pytest.approx(whole.spread, rel=0.02)

    with pytest.raises(InputError):
        tumorhet.measure(*cut_out(IMAGE, MASK), slice=region)
    alone = tumorhet.measure(*cut_out(IMAGE, MASK), slice=region, tree="rank")
    printed = json.loads(json.dumps(alone.to_dict(), allow_nan=False))
    assert printed["fragmentation"] == whole.fragmentation and not printed["warnings"]
    assert {printed[name] for name in ("scale", "tree_length", "spread", "patchiness")} == {None}
    assert alone.lengths.empty


def test_a_cohort_of_cut_out_tumours_gets_its_verdict_with_no_word_of_scale(table, tmp_path):
    table, out = table.head(8).assign(arm=list("ab") * 4), tmp_path / "out"
    whole = quick(table, group="arm", tree="rank")
    for row in table.itertuples():
        for role, image in zip(("image", "mask"), cut_out(row.image, row.mask), strict=True):
            table.loc[row.Index, role] = str(path := tmp_path / f"{row.id}_{role}.nii")
            nib.save(image, path)
    results = quick(table, group="arm", tree="rank", out=out, sensitivity="quick")
    assert results.summary == whole.summary and "fragmentation" in results.summary.lower()
    assert set(results.scores["measure"]) == {"fragmentation"}
    assert results.patients[["scale", "tree_length", "sd"]].isna().all(axis=None)
    assert set(results.sensitivity["factor"]) == {"chosen", "sigma", "k", "slice", "mask"}
    assert not re.search(
        "scal|reference|skull", " ".join([*results.warnings, *results.review["reason"]])
    )
    assert_same_tables(tumorhet.load_results(out), results)


def test_a_region_of_noise_is_named():
    noise = np.random.default_rng(0).normal(100, 5, X.shape)
    with pytest.warns(TumorhetWarning, match="mostly noise") as caught:
        measured = tumorhet.measure(noise, np.hypot(X - 40, Y - 25) < 22, tree="rank")
    assert f"{measured.rank.variance_kept:.1%}" in str(caught[0].message)


@pytest.mark.parametrize("region", ["largest", "all"])
def test_a_second_lesion_is_named_and_can_be_left_out(region):
    image, large, small = two_lesions()
    with pytest.warns(TumorhetWarning, match="2 separate lesions.*--lesions largest"):
        both = tumorhet.measure(image, large | small, slice=region)
    sizes = []
    for choice, lesion in ("largest", large), (2, small):
        one = tumorhet.measure(image, large | small, slice=region, scan=ScanOptions(lesions=choice))
        alone = tumorhet.measure(image, lesion, slice=region)
        assert one.fragmentation == alone.fragmentation < both.fragmentation / 2
        assert (one.voxels, one.lesions, one.warnings) == (lesion.sum(), 2, ())
        assert one.scale == both.scale, "the other lesion is no reference tissue"
        sizes.append(one.pixels)
    assert f"has {sizes[0]:,} of its {sum(sizes):,} pixels" in both.warnings[0]
    with pytest.raises(InputError, match="2 lesions, so no lesion 3"):
        tumorhet.measure(image, large | small, scan=ScanOptions(lesions=3))


def test_a_lesion_off_the_measured_slice_is_counted_without_a_warning():
    image, large, _ = two_lesions()
    below = (np.hypot(X - 60, Y - 25) < 5) & (Z < 3)
    measured = tumorhet.measure(image, large | below, normalize="none")
    assert (measured.lesions, measured.warnings) == (2, ())


@pytest.mark.parametrize(("tree", "region"), [("spatial", "largest"), ("rank", "all")])
def test_the_table_of_patches_describes_the_saved_maps(table, tmp_path, tree, region):
    table, out = table.head(1).copy(), tmp_path / "out"
    for role in ("image", "mask"):
        stored = nib.load(table.loc[0, role]).as_reoriented([[1, -1], [2, 1], [0, -1]])
        table.loc[0, role] = str(tmp_path / f"{role}.nii")
        nib.save(stored, table.loc[0, role])
    results = quick(table, out=out, tree=tree, slice=region, save_maps=True)
    (path,) = (out / "maps").glob("*_labels.nii.gz")
    stem, image = str(path).removesuffix("_labels.nii.gz"), nib.load(path)
    labels, values = np.asarray(image.dataobj), nib.load(f"{stem}.nii.gz").get_fdata()
    assert sitk.ReadImage(path).GetPixelID() == sitk.sitkInt16
    assert np.array_equal(image.affine, stored.affine) and np.array_equal(labels > 0, values != 0)
    measured = tumorhet.measure(*table.loc[0, ["image", "mask"]], tree=tree, slice=region)
    assert np.abs(values).sum() == pytest.approx(np.nansum(abs(getattr(measured, tree).patch_map)))

    patches = pd.read_csv(out / "patches.csv")
    assert patches["patch"].tolist() == list(range(1, labels.max() + 1))
    slicer = pd.read_csv(f"{stem}_slicer.ctbl", sep=" ", comment="#", header=None, index_col=0)
    snap = pd.read_csv(f"{stem}_itksnap.txt", sep=" ", comment="#", header=None, index_col=0)
    assert slicer.shape == (len(patches) + 1, 5) and snap.shape == (len(patches) + 1, 7)
    for row in patches.head(12).itertuples():
        own = values[labels == row.patch] * (1 if row.kind == "bright" else -1)
        assert own.min() > 0 and row.pixels == len(own)
        assert (row.height, row.weight) == pytest.approx((own.max(), own.sum()))
        centre = nib.affines.apply_affine(image.affine, np.argwhere(labels == row.patch).mean(0))
        assert [row.x_mm, row.y_mm, row.z_mm] == pytest.approx(centre)
        name, red, green, blue, _ = slicer.loc[row.patch]
        assert name == f"{row.kind}_patch_{row.patch}" and (red > blue) == (row.kind == "bright")
        assert snap.loc[row.patch].tolist() == [red, green, blue, 1, 1, 1, name.replace("_", " ")]
    rim = np.average(patches["rim_share"], weights=patches["weight"])
    assert results.patients["rim_share"][0] == pytest.approx(rim) == measured.rim_share


def test_a_scanners_gamma_curve_fools_the_other_trees_only(tmp_path):
    table = tumorhet.synthetic_cohort(
        tmp_path, patients=12, effect=0, site_gamma=2, site_imbalance=1
    )
    p = quick(table, tree="rank").comparisons.groupby("measure")["p_adjusted"].min()
    assert p["length"] < 0.05 and p["spread"] < 0.05 < p["fragmentation"]


def test_an_array_with_its_spacing_gives_what_its_file_gives():
    image, mask = (np.asarray(nib.load(path).dataobj) for path in (IMAGE, MASK))
    expected = tumorhet.measure(IMAGE, MASK).to_dict()
    assert tumorhet.measure(image, mask, spacing=(1.75, 1.75, 6)).to_dict() == expected
    flat = [array[..., expected["slice"]] for array in (image, mask)]
    assert tumorhet.measure(*flat, spacing=1.75).fragmentation == expected["fragmentation"]
    for source, spacing in (IMAGE, 1), (image, (1, 1)), (image, 0), (image, "thick"):
        with pytest.raises(UsageError, match="spacing"):
            tumorhet.measure(source, mask, spacing=spacing)
    with pytest.warns(TumorhetWarning, match=r"\(14, 112, 96\).*SimpleITK"):
        tumorhet.measure(image.T, mask.T)


def test_a_notebook_shows_the_slice_the_patches_and_the_numbers():
    measured = tumorhet.measure(IMAGE, MASK)
    page = measured._repr_html_()
    assert page.count(measured._card.outline) == 2 and page.count("image/png") == 1
    assert f"Slice {measured.slice}" in page and f"{measured.fragmentation:.4g}" in page
