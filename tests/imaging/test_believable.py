"""Regions that cannot be a tumour, and scans that only look as if they held none."""

import re

import numpy as np
import pytest

from tests.imaging.heads import (
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    ellipsoid,
    load,
    nifti,
    noted,
    with_skull,
)
from tumorhet.errors import InputError

SKULL, LESION, HEAD = with_skull()
BRAIN = ellipsoid((32, 36, 5.5), (18, 22, 26), SKULL.shape)
LIFE_SIZE = np.diag([4.0, 4, 12, 1])


def assert_refused_unless_trusted(image, mask, fault):
    with pytest.raises(InputError, match=rf"{fault}[^-]*--trust-masks.*--label"):
        load(image, mask)
    scan = load(image, mask, trust_masks=True)
    assert scan.voxels == np.count_nonzero(mask) and re.search(fault, " ".join(scan.repairs))


@pytest.mark.parametrize("gain", [lambda a: a, lambda a: a * 1e-4, lambda a: (a - 200.0) / 150])
@pytest.mark.parametrize("mask", [HEAD, BRAIN, BRAIN & (LESION == 0)])
def test_a_region_that_fills_most_of_the_head_is_refused_unless_trusted(mask, gain):
    assert_refused_unless_trusted(nifti(gain(SKULL), LIFE_SIZE), mask, "fills most of the head")


@pytest.mark.parametrize(
    ("image", "mask"),
    [
        (SKULL, BRAIN),
        (SKULL, HEAD),
        (SKULL[:, :, 6], HEAD[:, :, 6]),
        (IMAGE, (IMAGE != 0) & ~TUMOUR),
    ],
)
def test_a_small_head_and_a_stripped_brain_are_no_exception(image, mask):
    assert_refused_unless_trusted(image, mask, "fills most of the head")


@pytest.mark.parametrize("affine", [np.eye(4), LIFE_SIZE])
def test_a_tumour_that_fills_most_of_one_slice_of_a_limb_is_measured_with_a_warning(affine):
    limb, tumour = SKULL[:, :, 6:7], ellipsoid((32, 36, 0), (20, 24, 1), (64, 72, 1))
    scan = load(nifti(limb, affine), tumour)
    assert scan.voxels == tumour.sum() and "fills most of what" in scan.repairs[0]


def test_a_cut_out_as_large_as_a_brain_has_a_warning_and_no_scale():
    scan = load(nifti(IMAGE, LIFE_SIZE), IMAGE != 0)
    assert scan.scale("none") == 1 and "fills most of what" in scan.repairs[0]
    with pytest.raises(InputError, match="no tissue outside the mask"):
        scan.scale()


@pytest.mark.parametrize("padding", [0, -2000, np.nan])
def test_a_region_mostly_in_padding_is_refused_unless_trusted(padding):
    image, mask = np.where(IMAGE, IMAGE, padding), ellipsoid((3, 4, 6), (4, 5, 2))
    assert_refused_unless_trusted(image, mask, r"\d+% of it lies in the blank padding")


def test_trust_changes_no_number_and_keeps_other_labels_out_of_the_reference():
    labels = np.where(LESION, 2, BRAIN).astype(np.uint8)
    scan = load(SKULL, labels, label=1, trust_masks=True)
    assert scan.scale() == pytest.approx(SKULL[HEAD & ~BRAIN].std(), rel=0.05)
    assert scan.scale() == load(SKULL, BRAIN, trust_masks=True).scale()
    assert load(SKULL, LESION, trust_masks=True).notes == ()


@pytest.mark.parametrize(
    ("image", "mask"),
    [
        (SKULL, np.roll(LESION, (-32, -34), (0, 1))),
        (SKULL, ~HEAD),
        (np.where(LESION, SKULL // 40, SKULL), LESION),
    ],
)
def test_a_region_as_dark_as_air_is_measured_with_a_warning(image, mask):
    scan = load(image, mask)
    assert scan.voxels == mask.sum() and "as dark as the air" in scan.repairs[0]
    assert scan.scale() == pytest.approx(image[HEAD & (mask == 0)].std(), rel=0.02)


def test_zeros_within_the_patient_are_values_and_not_padding():
    scan = load(np.where(LABELS == 2, IMAGE, IMAGE * ~TUMOUR), LABELS, label="1,4")
    assert scan.notes == ()
    scan = load(np.where(LABELS == 4, 0, IMAGE), LABELS)
    assert scan.region().notes == () and (scan.region().values == 0).any()


@pytest.mark.parametrize("margin", [0, 3, 30])
@pytest.mark.parametrize("label", [None, 2])
def test_a_tumour_cut_out_of_its_scan_needs_no_reference_until_it_is_scaled(margin, label):
    image, labels = (np.pad(a[16:27, 16:29, 5:10], margin) for a in (IMAGE * TUMOUR, LABELS))
    scan = load(image, labels, label=label)
    assert scan.scale("none") == 1
    assert scan.notes == scan.region().notes == scan.scale_notes("none") == ()
    with pytest.raises(InputError, match=r"no tissue outside the mask.*--normalize none"):
        scan.scale()


@pytest.mark.parametrize("texture", ["even", "smooth"])
def test_dim_tissue_is_not_air(texture):
    noise = np.random.default_rng(0).normal(0, 2, SKULL.shape)
    waves = 20 * np.sin(np.indices(SKULL.shape).sum(axis=0) / 9) * (texture == "smooth")
    image = np.where(LESION, SKULL, 35 + waves + noise)
    assert load(image, LESION).scale() > 0


@pytest.mark.parametrize("margin", [0, 2])
@pytest.mark.parametrize("contrast", [0.05, 1, 4])
def test_a_scan_cropped_to_its_tumour_is_measured(margin, contrast):
    image = np.where(TUMOUR, IMAGE * contrast, IMAGE)
    box = np.s_[16 - margin : 27 + margin, 16 - margin : 29 + margin, 6:9]
    scan = load(image[box], LABELS[box], label="1,4")
    assert_reads_as(scan, image[box], LABELS[box] % 3 == 1, LABELS[box], np.eye(4))
    padded = load(*(np.pad(array[box], 4) for array in (image, LABELS)))
    assert padded.voxels == TUMOUR[box].sum()
    assert bool(load(image[box], LABELS[box]).repairs) == (contrast < 0.1)


@pytest.mark.parametrize("outline", [BRAIN, HEAD, np.ones_like(HEAD)])
def test_an_unnamed_outline_that_was_not_chosen_changes_no_number(outline):
    labels = np.where(LESION, 2, outline).astype(np.uint8)
    labels[38, 42, 6] = 3
    scan, clean = load(SKULL, labels, label=2), load(SKULL, labels * (labels > 1), label=2)
    assert scan.scale() == clean.scale() and noted(scan, "left in the reference tissue")
    with pytest.raises(InputError, match="cannot be a tumour"):
        load(SKULL, labels)


def test_tissue_classes_that_fill_the_head_together_stay_in_the_reference():
    classes = (2 + np.indices(SKULL.shape)[0] // 8 % 3) * HEAD
    scan = load(SKULL, np.where(LESION, 1, classes).astype(np.uint8), label=1)
    assert scan.scale() == load(SKULL, LESION).scale() and scan.repairs


def test_dark_patches_of_a_texture_are_not_air():
    rng = np.random.default_rng(0)
    ramp = np.arange(1.0, IMAGE.size + 1).reshape(IMAGE.shape)
    mask = ellipsoid((4, 9, 6), (4, 4, 2))
    for image in (rng.exponential(100, IMAGE.shape), rng.lognormal(5, 1, IMAGE.shape), ramp):
        assert load(image, mask).voxels == mask.sum()
