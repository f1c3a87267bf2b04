"""Slices, margins, scales and pictures."""

import pickle

import numpy as np
import pytest
from scipy import ndimage

from tests.imaging.heads import (
    IMAGE,
    LABELS,
    TUMOUR,
    ellipsoid,
    load,
    naive,
    nifti,
    save,
    stored_as,
    with_skull,
)
from tumorhet.errors import InputError, UsageError

CROSS = ndimage.generate_binary_structure(2, 1)[:, :, None]


@pytest.mark.parametrize(("codes", "lower", "upper"), [("RAS", 3, 8), ("IRA", 8, 3)])
def test_ties_go_to_the_most_inferior_slice_and_indices_are_as_stored(codes, lower, upper):
    mask = np.zeros_like(LABELS)
    mask[10:14, 10:14, [3, 8]] = 1
    scan = load(stored_as(nifti(IMAGE), codes), nifti(mask))
    assert scan.region().slice == lower
    assert scan.region(offset=5).slice == upper
    np.testing.assert_array_equal(scan.region(upper).values, IMAGE[10:14, 10:14, 8].ravel())
    assert scan.region("all").slice is None


def test_a_slice_without_tumour_says_where_the_tumour_is():
    scan = load(IMAGE, LABELS)
    for choice, words in ((1, "is empty"), (12, "has no slice 12")):
        with pytest.raises(InputError, match=rf"{words}.*slices 5 to 9"):
            scan.region(choice)
    for arguments in (
        {"slice": "top"},
        {"slice": -1},
        {"slice": "all", "offset": 1},
        {"margin": 2},
    ):
        with pytest.raises(UsageError):
            scan.region(**arguments)
    with pytest.raises(UsageError, match="--normalize"):
        scan.scale("mean")


def test_margins_match_scipy_and_take_in_no_background():
    mask = ellipsoid((27, 20, 6), (6, 6, 3)) & (IMAGE != 0)
    scan = load(IMAGE, mask)
    dilated = ndimage.binary_dilation(mask, CROSS)
    assert (IMAGE[dilated] == 0).any()
    for margin, inside in ((1, dilated & (IMAGE != 0)), (-1, ndimage.binary_erosion(mask, CROSS))):
        np.testing.assert_array_equal(scan.region("all", margin=margin).values, IMAGE[inside])
        expected = IMAGE[:, :, 6][inside[:, :, 6]]
        np.testing.assert_array_equal(scan.region(6, margin=margin).values, expected)


def test_a_mask_over_the_background_is_noted():
    assert "like the background" in load(IMAGE, np.roll(TUMOUR, 9, 0)).region().notes[0]


@pytest.mark.parametrize("name", ["x.nii.gz", "x.nrrd", "x.mha"])
def test_nan_and_infinity_are_ignored_outside_and_counted_inside(tmp_path, name):
    image = IMAGE.astype(np.float32)
    image[[21, 22, 8, 9], [22, 22, 15, 15], 7] = np.nan, np.inf, np.nan, -np.inf
    scan = load(save(tmp_path / name, image), nifti(LABELS))
    region, finite = scan.region(), np.isfinite(image)
    expected = naive(np.where(finite, image, 0), TUMOUR & finite)
    np.testing.assert_array_equal(region.values, expected.values)
    assert region.dropped == 2 and "2 NaN" in region.notes[0]
    assert len(region.positions) == len(region.values)
    assert scan.scale("zscore") == pytest.approx(expected.zscore)
    assert region.picture()[0].max() == 255


def test_one_pixel_and_constant_regions_are_refused_with_the_reason():
    with pytest.raises(InputError, match="only one pixel"):
        load(IMAGE, ellipsoid((9, 9, 6), (0.5, 0.5, 0.5))).region()
    with pytest.raises(InputError, match="constant"):
        load(np.where(TUMOUR, 5, IMAGE), TUMOUR).region()
    with pytest.raises(InputError, match=r"is empty once \d+ NaN"):
        load(np.where(TUMOUR, np.nan, IMAGE), TUMOUR).region()


def test_a_scale_needs_reference_tissue():
    alone = load(IMAGE * TUMOUR, TUMOUR)
    assert alone.scale("none") == 1
    with pytest.raises(InputError, match="--normalize none"):
        alone.scale("zscore")
    with pytest.raises(InputError, match="standard deviation of 0"):
        load(np.where(TUMOUR | (IMAGE == 0), IMAGE, 0.1), TUMOUR).scale("zscore")
    with pytest.raises(InputError, match="median of -"):
        load(-IMAGE, TUMOUR).scale("median")


@pytest.mark.parametrize(
    ("change", "gain"),
    [
        (lambda image: image * 7.3, 7.3),
        (lambda image: (image * 1e-6).astype(np.float32), 1e-6),
        (lambda image: image + 1000, 1),
        (lambda image: np.where(image, image, np.nan), 1),
        (lambda image: np.where(image, (image - 400.5) / 40, 0), 1 / 40),
    ],
)
def test_a_stripped_scan_stays_stripped_when_rescaled(change, gain):
    scan = load(change(IMAGE), LABELS, label=4)
    assert scan.reference == "non-zero"
    assert scan.scale("zscore") == pytest.approx(gain * naive(IMAGE, TUMOUR).zscore, rel=1e-6)


def test_dark_ventricles_are_not_taken_for_air():
    image = np.where(ellipsoid((14, 16, 5.5), (10, 11, 5)) & ~TUMOUR, IMAGE // 20 + 1, IMAGE)
    assert load(image, LABELS).reference == "non-zero"


@pytest.mark.parametrize(
    ("change", "gain"),
    [
        (lambda image: image, 1),
        (lambda image: (image * 7.3).astype(np.float32), 7.3),
        (lambda image: (image - 150.25) / 200, 1 / 200),
        (lambda image: image + 1000, 1),
    ],
)
def test_with_a_skull_the_reference_is_the_whole_head_and_no_air(change, gain):
    image, labels, head = with_skull()
    scan = load(change(image), labels)
    assert scan.reference == "head"
    assert scan.scale() == pytest.approx(gain * load(image, labels).scale(), rel=1e-3)
    assert scan.scale("zscore") == pytest.approx(gain * image[head & (labels == 0)].std(), rel=0.01)


def test_padding_or_rotating_a_head_does_not_make_it_stripped():
    image, labels, _ = with_skull()
    plain = load(image, labels).scale("zscore")
    padded = [np.pad(array, [(40, 40), (40, 40), (2, 2)]) for array in (image, labels)]
    rotated = [ndimage.rotate(array, 30, order=0) for array in (image, labels)]
    for pair in (padded, rotated):
        scan = load(*pair)
        assert scan.reference == "head"
        assert scan.scale("zscore") == pytest.approx(plain, rel=0.02)


def test_the_content_digest_tells_scans_apart_but_not_types_or_masks():
    digest = load(IMAGE, LABELS).content_digest()
    assert load(IMAGE.astype(">f8"), LABELS == 4).content_digest() == digest
    assert load(nifti(IMAGE), LABELS, resample=True).content_digest() == digest
    assert load(IMAGE + TUMOUR, LABELS).content_digest() != digest


def test_the_picture_has_anterior_at_the_top_and_the_right_on_the_left():
    grey, inside, spacing = load(stored_as(nifti(IMAGE), "SLP"), nifti(LABELS)).region().picture()
    row, column = ndimage.center_of_mass(inside)
    assert grey.dtype == np.uint8 and inside.dtype == bool and spacing == (2, 1.5)
    assert row < grey.shape[0] / 2 - 2 and column < grey.shape[1] / 2 - 2
    assert inside.sum() == TUMOUR[:, :, 7].sum()
    assert grey[inside].mean() > grey[~inside & (grey > 0)].mean()


def test_a_large_picture_is_cropped_and_reduced():
    image, mask = (np.pad(np.kron(a[:, :, 7], np.ones((12, 12))), 300) for a in (IMAGE, LABELS))
    grey, inside, spacing = load(image, mask).region().picture()
    assert grey.shape == inside.shape and 128 < max(grey.shape) <= 256
    assert spacing == (2, 2) and (grey > 0).mean() > 0.6


def test_a_region_escapes_its_html_and_survives_pickling(tmp_path):
    image = np.where(LABELS == 1, np.nan, IMAGE)
    region = load(save(tmp_path / "a&b.nii", image), nifti(LABELS)).region()
    assert "a&amp;b" in pickle.loads(pickle.dumps(region))._repr_html_()


def test_the_reference_tissue_has_a_volume_a_mean_and_a_deviation():
    tissue = IMAGE[(IMAGE != 0) & ~TUMOUR]
    found = load(nifti(IMAGE), nifti(LABELS), label=4).reference_tissue()
    assert found == pytest.approx((9 * tissue.size, tissue.mean(), tissue.std()))
