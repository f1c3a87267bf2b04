"""Mask values, the choice of labels, two masks, and the options."""

import dataclasses
import json

import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from tests.imaging.heads import (
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    ellipsoid,
    itk,
    load,
    nifti,
    noted,
    with_skull,
)
from tumorhet.errors import InputError, UsageError
from tumorhet.imaging import ScanOptions

BALL = ellipsoid((17, 20, 6), (5, 5, 2))


def scan_of(mask, **settings):
    return load(nifti(IMAGE), nifti(mask), **settings)


@pytest.mark.parametrize("value", [np.uint8(255), np.float32(1 / 255), 255.0, 0.5])
@pytest.mark.parametrize("label", [None, 1])
def test_a_mask_of_one_value_is_binary(value, label):
    assert_reads_as(scan_of(TUMOUR * value, label=label), IMAGE, TUMOUR)


def test_labels_just_short_of_whole_numbers_are_rounded_not_cast():
    mask = np.array([0, 0.996, 1.992, 0, 2.996])[LABELS]
    scan = scan_of(mask, label=3)
    assert_reads_as(scan, IMAGE, LABELS == 4, LABELS)
    assert noted(scan, "rounded")


@pytest.mark.parametrize(("top", "dtype"), [(1, np.float32), (255, np.uint8)])
def test_true_fractions_need_a_threshold(top, dtype):
    mask = (ndimage.gaussian_filter(TUMOUR * 1.0, 1) * top).astype(dtype)
    with pytest.raises(InputError, match="--mask-threshold"):
        scan_of(mask)
    assert_reads_as(scan_of(mask, mask_threshold=top / 2), IMAGE, mask >= top / 2)
    with pytest.raises(InputError, match="Lower the threshold"):
        scan_of(mask, mask_threshold=top * 2)


def test_nan_in_a_mask_is_background():
    scan = scan_of(np.where(TUMOUR, LABELS, np.nan))
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert noted(scan, "NaN")


def test_an_absent_label_and_an_empty_mask_have_different_messages():
    counts = ", ".join(rf"{n} \({np.count_nonzero(n == LABELS)} voxels\)" for n in (1, 2, 4))
    with pytest.raises(InputError, match=rf"no voxel of label 3\. It has: {counts}"):
        scan_of(LABELS, label=3)
    with pytest.raises(InputError, match="is empty"):
        scan_of(LABELS * 0, label=3)


def test_a_partly_absent_list_is_noted():
    scan = scan_of(LABELS, label="3,4")
    assert scan.labels == ("4",) and noted(scan, "no voxel of label 3")


@pytest.mark.parametrize("threshold", [None, 0.5])
def test_a_swapped_image_and_mask_are_refused(threshold):
    skull, labels, _ = with_skull()
    pairs = [(IMAGE, LABELS), (IMAGE * 0.37, LABELS), (IMAGE / IMAGE.max(), LABELS)]
    pairs += [((IMAGE // 4).astype(np.uint8), LABELS), (skull, labels)]
    for image, mask in pairs:
        with pytest.raises(InputError, match="swapped"):
            load(mask, image, mask_threshold=threshold)


@pytest.mark.parametrize(
    ("scheme", "region", "present", "used"),
    [
        ("brats2013", "core", (1, 2, 3, 4), (1, 3, 4)),
        ("brats2017", "enhancing", (1, 2, 4), (4,)),
        ("BraTS2021", "core", (1, 2, 4), (1, 4)),
        ("brats2023", "enhancing", (1, 2, 3), (3,)),
        ("brats2024", "whole", (1, 2, 3, 4), (1, 2, 3)),
        ("brats2024", "cavity", (1, 2, 3, 4), (4,)),
    ],
)
def test_named_regions_follow_the_scheme(scheme, region, present, used):
    mask = (np.resize(present, LABELS.shape) * TUMOUR).astype(np.uint8)
    scan = scan_of(mask, label=region, label_scheme=scheme)
    assert scan.labels == tuple(map(str, used))
    assert_reads_as(scan, IMAGE, np.isin(mask, used), mask)


def test_named_regions_need_a_scheme_that_fits():
    with pytest.raises(InputError, match="Give --label-scheme"):
        scan_of(LABELS, label="enhancing")
    with pytest.raises(InputError, match="brats2023 does not use: 4"):
        scan_of(LABELS, label="core", label_scheme="brats2023")


@pytest.mark.parametrize("old_style", [False, True])
def test_layered_segments_with_one_value_are_chosen_by_name(tmp_path, old_style):
    image = sitk.Compose([itk(layer.astype(np.uint8)) for layer in (BALL, TUMOUR)])
    for number, name in enumerate(["ball", "Tumour, left"]):
        image.SetMetaData(f"Segment{number}_Name", name)
        if not old_style:
            image.SetMetaData(f"Segment{number}_Layer", str(number))
            image.SetMetaData(f"Segment{number}_LabelValue", "1")
    sitk.WriteImage(image, str(tmp_path / "x.seg.nrrd"))
    for mask in (image, tmp_path / "x.seg.nrrd"):
        scan = load(nifti(IMAGE), mask, label="tumour, LEFT")
        assert_reads_as(scan, IMAGE, TUMOUR, TUMOUR | BALL)
        assert scan.labels == ("Tumour, left",)
        merged = load(nifti(IMAGE), mask)
        assert merged.voxels == (TUMOUR | BALL).sum() and noted(merged, "merged")
        for label, words in (("1", "fits several"), ("ball,tumor", "no voxel of label tumor")):
            with pytest.raises(InputError, match=words):
                load(nifti(IMAGE), mask, label=label)


@pytest.mark.parametrize(
    ("combine", "rule"), [("overlap", np.logical_and), ("union", np.logical_or)]
)
def test_two_masks_make_one_region(combine, rule):
    second = nifti(BALL * np.uint8(7)).slicer[:, 5:].as_reoriented([[0, -1], [1, 1], [2, 1]])
    scan = scan_of(LABELS, label=4, second_mask=second, second_label=7, combine=combine)
    assert_reads_as(scan, IMAGE, rule(LABELS == 4, BALL), TUMOUR | BALL)
    assert scan.labels == ("4", "second:7")


def test_two_masks_must_exist_and_overlap():
    with pytest.raises(InputError, match=r"do not overlap.*--combine union"):
        scan_of(LABELS, label=1, second_mask=nifti(LABELS), second_label=2)
    with pytest.raises(InputError, match="no second mask"):
        scan_of(LABELS, second_label=2)


@pytest.mark.parametrize("label", ["1,4", [1, 4], (np.int64(1), "4"), {4, 1}, np.array([1.0, 4.0])])
def test_options_are_normalised_to_json(label):
    options = ScanOptions(label=label, volume_index=np.int64(1), series=5, resample=np.True_)
    assert options.label == "1,4"
    assert ScanOptions(**json.loads(json.dumps(dataclasses.asdict(options)))) == options


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("label", ""),
        ("label", "1,"),
        ("label", 1.5),
        ("label", []),
        ("second_label", True),
        ("label_scheme", "brats"),
        ("mask_threshold", 0),
        ("mask_threshold", np.nan),
        ("volume_index", -1),
        ("series", " "),
        ("combine", "both"),
        ("bias_correct", "no"),
    ],
)
def test_bad_options_name_their_flag(name, value):
    with pytest.raises(UsageError, match="--" + name.replace("_", "-")):
        ScanOptions(**{name: value})
