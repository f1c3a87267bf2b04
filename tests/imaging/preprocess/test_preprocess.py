"""Bias correction, resampling and registration, on synthetic heads."""

import numpy as np
import pytest
import SimpleITK as sitk

from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    load,
    nifti,
    noted,
    stored_as,
    turned,
    with_skull,
)
from tumorhet.errors import InputError
from tumorhet.imaging._preprocess._register import register
from tumorhet.imaging._readers._read import read_image

FIELD = np.exp(np.linspace(-0.4, 0.4, IMAGE.shape[0]))[:, None, None]


def test_nothing_is_applied_by_default():
    assert load(nifti(IMAGE), nifti(LABELS)).steps == ()


def test_bias_correction_removes_a_field_whatever_the_gain_or_storage():
    scan = load(nifti(IMAGE * FIELD), nifti(LABELS), bias_correct=True)
    left = np.log(scan.region("all").values / IMAGE[TUMOUR]).std()
    assert left < np.log(np.broadcast_to(FIELD, IMAGE.shape)[TUMOUR]).std() / 3
    assert scan.steps == ("bias_correct",) and scan.reference == "non-zero"
    other = load(stored_as(nifti(IMAGE * FIELD * 7.3), "ILP"), nifti(LABELS), bias_correct=True)
    np.testing.assert_allclose(other.region().values, 7.3 * scan.region().values, rtol=1e-3)


def test_bias_correction_takes_one_slice_but_not_a_standardised_scan():
    scan = load((IMAGE * FIELD)[:, :, 7], LABELS[:, :, 7], bias_correct=True)
    assert scan.scale("zscore") < 50 < load(IMAGE * FIELD, LABELS).scale("zscore")
    with pytest.raises(InputError, match=r"negative.*--bias-correct"):
        load(np.where(IMAGE, IMAGE - 400.5, 0), LABELS, bias_correct=True)


@pytest.mark.parametrize("spacing", [(1.5, 2), (0.5, 0.7)])
def test_resampling_reproduces_a_linear_ramp_at_one_millimetre(spacing):
    affine = turned(np.diag([*spacing, 3, 1]), (5, 0, 10), (4, 5, 6))
    world = np.moveaxis(np.indices(IMAGE.shape), 0, -1) @ affine[:3, :3].T + affine[:3, 3]
    ramp = (1000 + world @ [3, -2, 1]) * (IMAGE != 0)
    scan = load(nifti(ramp, affine), nifti((LABELS == 4) * 1.0, affine), resample=True)
    region = scan.region("all")
    np.testing.assert_allclose(region.values, 1000 + region.positions @ [3, -2, 1], rtol=1e-5)
    assert scan.spacing == pytest.approx((1, 1, 3)) and scan.steps == ("resample",)
    assert scan.voxels == pytest.approx((LABELS == 4).sum() * np.prod(spacing), rel=0.15)
    assert scan.region().slice == 7


def test_resampling_mixes_no_background_or_nan_into_the_brain():
    image = np.where(TUMOUR, IMAGE, 400.0 * (IMAGE != 0))
    image[5:20:2, 18, 2] = 401
    image[21, 22, 7] = np.nan
    scan = load(nifti(image), nifti(TUMOUR * 1.0), resample=True)
    assert scan.reference == "non-zero" and scan.scale("median") == pytest.approx(400)
    assert scan.region().dropped in (2, 4)
    brain = load(nifti(image), nifti((IMAGE != 0) * 1.0), resample=True)
    np.testing.assert_allclose(brain.region(2, margin=1).values, 400, atol=1)


def test_a_head_keeps_its_reference_through_preprocessing():
    image, labels, _ = with_skull()
    scan = load(nifti(image), nifti(labels), bias_correct=True, resample=True)
    assert scan.steps == ("bias_correct", "resample") and scan.reference == "head"
    assert scan.scale("median") == pytest.approx(load(image, labels).scale("median"), rel=0.1)


def test_registration_is_the_same_bit_for_bit_at_any_thread_count():
    moved = turned(AFFINE, (0, 0, 4), (4, -3, 2))
    other = nifti(np.where(IMAGE, 1200 - IMAGE, 0).astype(np.int16), moved)
    fixed, moving = (read_image(image, "image", None, None) for image in (nifti(IMAGE), other))
    original, motions = sitk.ProcessObject.GetGlobalDefaultNumberOfThreads(), []
    try:
        for threads in (1, 5):
            sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(threads)
            motions.append(register(fixed, moving, np.random.default_rng(3))[0])
            assert sitk.ProcessObject.GetGlobalDefaultNumberOfThreads() == threads
    finally:
        sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(original)
    np.testing.assert_array_equal(*motions)
    assert not np.array_equal(motions[0], register(fixed, moving, np.random.default_rng(4))[0])


def test_each_mask_follows_its_own_sequence():
    first, second = turned(AFFINE, (0, 0, 0), (6, -4, 3)), turned(AFFINE, (0, 0, 0), (-90, 0, 0))
    scan = load(
        nifti(IMAGE),
        nifti(LABELS, first),
        mask_image=nifti(IMAGE, first),
        second_mask=nifti(LABELS, second),
        second_mask_image=nifti(IMAGE, second),
        register=True,
        rng=0,
    )
    np.testing.assert_array_equal(scan.region("all").values, IMAGE[TUMOUR])
    assert scan.steps == ("register",) and noted(scan, "was registered by a shift")


def test_half_a_request_for_registration_is_noted():
    unasked = load(nifti(IMAGE), nifti(LABELS), mask_image=nifti(IMAGE))
    assert noted(unasked, "--register is off") and unasked.steps == ()
    unable = load(nifti(IMAGE), nifti(LABELS), register=True)
    assert noted(unable, "nothing was registered") and unable.steps == ()
    with pytest.raises(InputError, match="blank"):
        load(nifti(IMAGE), nifti(LABELS), mask_image=nifti(IMAGE * 0), register=True)


@pytest.mark.parametrize("thickness", [0.6, 3])
def test_isotropic_resampling_reproduces_a_ramp_in_three_directions(thickness):
    affine = turned(np.diag([1.5, 2, thickness, 1]), (5, 0, 10), (4, 5, 6))
    world = np.moveaxis(np.indices(IMAGE.shape), 0, -1) @ affine[:3, :3].T + affine[:3, 3]
    ramp = nifti((1000 + world @ [3, -2, 5]) * (IMAGE != 0), affine)
    scan = load(stored_as(ramp, "IRA"), nifti((LABELS == 4) * 1.0, affine), isotropic=True)
    region = scan.region("all")
    np.testing.assert_allclose(region.values, 1000 + region.positions @ [3, -2, 5], rtol=1e-5)
    assert scan.spacing == pytest.approx((1, 1, 1)) and scan.steps == ("isotropic",)
    assert scan.stored_spacing == pytest.approx((1.5, 2, thickness))
    assert scan.voxels == pytest.approx((LABELS == 4).sum() * 3 * thickness, rel=0.2)
    assert scan.region().slice == pytest.approx(4.5 * thickness - 0.5, abs=1)


def test_isotropic_resampling_mixes_no_background_into_the_brain():
    image = np.where(TUMOUR, IMAGE, 400.0 * (IMAGE != 0))
    scan = load(nifti(image), nifti(LABELS), isotropic=True)
    tissue = scan._tissue.values
    assert scan.reference == "non-zero" and tissue.min() > 380
    assert tissue.size == pytest.approx(9 * np.count_nonzero(IMAGE[~TUMOUR]), rel=0.02)
