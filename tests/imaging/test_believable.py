"""Regions that cannot be a tumour, and scans that only look as if they held none."""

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


@pytest.mark.parametrize("gain", [lambda a: a, lambda a: a * 1e-4, lambda a: (a - 200.0) / 150])
@pytest.mark.parametrize("mask", [HEAD, BRAIN, BRAIN & (LESION == 0)])
def test_a_region_that_fills_most_of_the_head_is_refused(mask, gain):
    with pytest.raises(InputError, match=r"fills most of the head.*--label"):
        load(nifti(gain(SKULL), LIFE_SIZE), mask)


def test_a_small_head_and_a_stripped_brain_are_no_exception():
    for image, mask in ((SKULL, BRAIN), (IMAGE, (IMAGE != 0) & ~TUMOUR)):
        with pytest.raises(InputError, match="fills most of the head"):
            load(image, mask)
    with pytest.raises(InputError, match="fills most of the head"):
        load(nifti(IMAGE, LIFE_SIZE), IMAGE != 0)


@pytest.mark.parametrize(
    ("image", "mask"),
    [
        (SKULL, np.roll(LESION, (-32, -34), (0, 1))),
        (SKULL, ~HEAD),
        (IMAGE, np.roll(TUMOUR, (-16, -16), (0, 1)) & np.roll(TUMOUR, (-18, -18), (0, 1))),
        (np.where(IMAGE, IMAGE, np.nan), ellipsoid((3, 4, 6), (4, 5, 2))),
    ],
)
def test_a_region_mostly_in_air_or_background_is_refused(image, mask):
    with pytest.raises(InputError, match=r"\d+% of it lies in the air or background"):
        load(image, mask)


def test_a_reference_that_is_mostly_air_is_refused_unless_it_is_not_needed():
    air = np.hypot(*np.random.default_rng(0).normal(0, 15, (2, *SKULL.shape)))
    scan = load(np.where(LESION, SKULL, air), LESION)
    assert scan.scale("none") == 1
    for ask in (scan.scale, scan.reference_tissue):
        with pytest.raises(InputError, match=r"mostly air.*--normalize none"):
            ask()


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
    assert load(image[box], LABELS[box]).repairs == ()


def test_a_dark_tumour_and_a_mask_moved_within_the_head_are_measured():
    dark = np.where(LESION, SKULL // 40, SKULL)
    for image, mask in ((dark, LESION), (SKULL, LESION[::-1])):
        assert load(image, mask).voxels == LESION.sum()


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


def test_the_rest_of_a_cut_out_tumour_is_never_its_reference():
    box = np.s_[12:31, 12:33]
    with pytest.raises(InputError, match="no tissue outside the mask"):
        load((IMAGE * TUMOUR)[box], LABELS[box], label=4).scale()


def test_dark_patches_of_a_texture_are_not_air():
    rng = np.random.default_rng(0)
    ramp = np.arange(1.0, IMAGE.size + 1).reshape(IMAGE.shape)
    mask = ellipsoid((4, 9, 6), (4, 4, 2))
    for image in (rng.exponential(100, IMAGE.shape), rng.lognormal(5, 1, IMAGE.shape), ramp):
        assert load(image, mask).voxels == mask.sum()
