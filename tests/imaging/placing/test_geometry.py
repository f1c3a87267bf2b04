"""Orientation, and placing a mask on an image."""

from itertools import permutations, product

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk

from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    LPS,
    TUMOUR,
    assert_reads_as,
    ellipsoid,
    itk,
    load,
    nifti,
    noted,
    save,
    stored_as,
    turned,
)
from tumorhet.errors import InputError, UsageError

STORAGES = [codes for axes in permutations(["RL", "AP", "SI"]) for codes in product(*axes)]


def shifted(*millimetres):
    return turned(AFFINE, (0, 0, 0), millimetres)


def test_origins_that_differ_by_rounding_are_one_grid():
    scan = load(nifti(IMAGE), nifti(LABELS, shifted(1e-5, -1e-5, 1e-5)))
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert scan.notes == ()


def test_a_flipped_or_permuted_mask_is_the_same_voxels():
    for codes in STORAGES:
        scan = load(nifti(IMAGE), stored_as(nifti(LABELS), codes))
        assert_reads_as(scan, IMAGE, TUMOUR)
        assert scan.notes == ()


def test_an_image_stored_any_way_gives_the_same_answers():
    plain = load(nifti(IMAGE), nifti(LABELS))
    for codes in STORAGES:
        scan = load(stored_as(nifti(IMAGE), codes), nifti(LABELS))
        assert_reads_as(scan, IMAGE, TUMOUR)
        assert scan.region().slice == (7 if "S" in codes else 4)
        assert scan.spacing == (1.5, 2, 3)
        assert scan.scale("zscore") == plain.scale("zscore")
        assert scan.content_digest() == plain.content_digest()
        np.testing.assert_array_equal(scan.region().picture()[0], plain.region().picture()[0])


@pytest.mark.parametrize(("tilt", "axis", "angle"), [(30, 2, 30), (70, 1, 20)])
def test_an_oblique_image_uses_the_stored_plane_nearest_to_axial(tilt, axis, angle):
    affine = turned(AFFINE, (tilt, 0, 0))
    scan = load(nifti(IMAGE, affine), nifti(LABELS, affine))
    region = scan.region()
    expected = IMAGE.take(region.slice, axis)[TUMOUR.take(region.slice, axis)]
    assert region.slice == (21, 22, 7)[axis]
    assert sorted(region.values) == sorted(expected)
    assert scan.obliquity == pytest.approx(angle, abs=1e-4)
    assert noted(scan, f"{angle}.0° from axial")


def test_a_cropped_mask_is_put_back():
    scan = load(nifti(IMAGE), stored_as(nifti(LABELS).slicer[15:28, 14:30, 4:11], "ILP"))
    assert_reads_as(scan, IMAGE, TUMOUR)


@pytest.mark.parametrize("spacing", [0.7, 3.1])
def test_a_mask_on_another_grid_matches_simpleitk_nearest_neighbour(spacing):
    affine = turned(np.diag([spacing, spacing, spacing, 1]), (9, -14, 20), (-5.3, -10.1, 5.2))
    side = int(42 / spacing)
    mask = ellipsoid([side / 2] * 3, [side / 5, side / 4, side / 6], (side,) * 3).astype(np.uint8)
    placed = sitk.Resample(
        itk(mask, affine), itk(IMAGE), sitk.Transform(), sitk.sitkNearestNeighbor
    )
    expected = {tuple(index) for index in np.argwhere(sitk.GetArrayFromImage(placed).T)}
    scan = load(nifti(IMAGE), nifti(mask, affine))
    indices = nib.affines.apply_affine(np.linalg.inv(AFFINE), scan.region("all").positions)
    # Only a centre within a thousandth of a voxel of a boundary may go the other way.
    assert len(expected ^ set(map(tuple, np.rint(indices).astype(int)))) <= 2
    assert len(expected) > 150
    assert noted(scan, "nearest neighbour")


def test_a_half_voxel_tie_falls_the_same_way_however_the_mask_is_stored():
    mask = nifti(LABELS, shifted(0.75, 1, 1.5))
    first, second = (load(nifti(IMAGE), stored_as(mask, codes)) for codes in ("RAS", "IPL"))
    assert first.voxels == TUMOUR.sum()
    np.testing.assert_array_equal(first.region("all").values, second.region("all").values)


def test_one_thick_mask_slice_covers_the_thin_slices_within_it():
    affine = shifted(0, 0, 21) @ np.diag([1, 1, 3, 1])
    assert load(nifti(IMAGE), nifti(LABELS[:, :, 7:8], affine)).voxels == 3 * TUMOUR[..., 7].sum()


@pytest.mark.parametrize(
    ("affine", "cause"),
    [
        (shifted(500, 0, 0), "outside"),
        (np.eye(4), "identity"),
        (LPS, "identity"),
        (None, "no position"),
    ],
)
def test_a_misplaced_mask_is_refused_unless_indices_are_trusted(tmp_path, affine, cause):
    mask = save(tmp_path / "mask.nii", LABELS, affine)
    with pytest.raises(InputError, match=rf"{cause}.*Mask: 34×38×12.*Image:.*-24.*--trust-indices"):
        load(nifti(IMAGE), mask)
    assert_reads_as(load(nifti(IMAGE), mask, trust_indices=True), IMAGE, TUMOUR)


def test_an_image_that_lost_its_affine_is_refused():
    with pytest.raises(InputError, match="identity"):
        load(nifti(IMAGE, np.eye(4)), nifti(LABELS))


def test_identity_affines_that_agree_are_accepted_but_not_called_oriented():
    image, mask = nifti(IMAGE, np.eye(4)), nifti(LABELS, np.eye(4))
    assert not load(image, mask).region().oriented
    assert_reads_as(load(stored_as(image, "PIR"), mask), IMAGE, TUMOUR, affine=np.eye(4))


def test_a_mask_partly_outside_is_counted():
    scan = load(nifti(IMAGE[:, :, :9]), nifti(LABELS))
    assert scan.voxels == TUMOUR[:, :, :9].sum()
    assert noted(scan, f"{TUMOUR[:, :, 9:].sum()} voxels")


def test_trusting_indices_needs_equal_shapes():
    with pytest.raises(InputError, match="opposite orders"):
        load(nifti(IMAGE), LABELS.T, trust_indices=True)


def test_arrays_are_indexed_x_y_z_and_have_no_orientation():
    image = IMAGE.copy()
    scan = load(image, TUMOUR)
    image[:] = 0
    assert_reads_as(scan, IMAGE, TUMOUR, affine=np.eye(4))
    assert not scan.oriented and not scan.region().oriented


def test_an_array_beside_a_simpleitk_image_must_show_its_axis_order():
    cube, mask = IMAGE[16:28, 16:28], LABELS[16:28, 16:28]
    with pytest.raises(InputError, match="trust_indices"):
        load(itk(cube), mask)
    assert load(itk(cube), mask, trust_indices=True).voxels == np.count_nonzero(mask)


def test_masked_array_values_are_dropped():
    hidden = np.zeros(IMAGE.shape, bool)
    hidden[21, 22, 7] = True
    assert load(np.ma.array(IMAGE, mask=hidden), TUMOUR).region().dropped == 1


@pytest.mark.parametrize("suffix", [".nii", ".nrrd", ".mha"])
def test_a_two_dimensional_image_is_accepted(tmp_path, suffix):
    paths = [tmp_path / f"{name}{suffix}" for name in ("image", "mask")]
    for path, array in zip(paths, (IMAGE, LABELS), strict=True):
        sitk.WriteImage(itk(array)[:, :, 7], str(path))
    scan = load(*paths)
    assert scan.region().slice == 0
    assert sorted(scan.region().values) == sorted(IMAGE[:, :, 7][TUMOUR[:, :, 7]])
    assert scan.spacing[:2] == (1.5, 2)


def test_a_lone_sagittal_slice_is_analysed_whole():
    scan = load(nifti(IMAGE).slicer[21:22], nifti(LABELS).slicer[21:22])
    assert sorted(scan.region().values) == sorted(IMAGE[21][TUMOUR[21]])
    assert scan.obliquity == 90 and not scan.oriented


@pytest.mark.parametrize(
    "bad", [np.zeros(5), np.zeros((0, 3, 3)), IMAGE * 1j, np.array([["a"]]), [[1], [1, 2]]]
)
def test_arrays_that_are_no_image_are_refused(bad):
    with pytest.raises(InputError, match="image array"):
        load(bad, TUMOUR)


def test_a_source_of_another_type_is_a_usage_error():
    with pytest.raises(UsageError, match="mask is a NoneType"):
        load(IMAGE, None)


@pytest.mark.parametrize("suffix", [".nii", ".nrrd", ".mha", "memory", "whole header", "stacked"])
def test_a_two_dimensional_mask_that_does_not_say_its_slice_is_refused(tmp_path, suffix):
    affine = shifted(0, 0, -22)
    mask = itk(LABELS, affine)[:, :, 7]
    if suffix == "whole header":
        mask = nifti(LABELS[:, :, 7], affine)
    elif suffix == "stacked":
        mask = sitk.JoinSeries([mask])
    elif suffix != "memory":
        sitk.WriteImage(mask, mask := tmp_path / f"mask{suffix}")
    with pytest.raises(InputError, match=r"height of its one slice|which slice|default height"):
        load(nifti(IMAGE, affine), mask)


def test_a_two_dimensional_mask_with_its_whole_position_is_placed():
    scan = load(nifti(IMAGE), nifti(LABELS[:, :, 7], shifted(0, 0, 21)))
    assert_reads_as(scan, IMAGE, TUMOUR & (np.arange(12) == 7))


def test_an_origin_reset_to_zero_is_refused_in_either_file():
    centred = shifted(9, 10, -19)
    reset = np.diag(np.diag(AFFINE))
    for image, mask in (
        (nifti(IMAGE, centred), nifti(LABELS, reset)),
        (nifti(IMAGE, centred), nifti(LABELS[15:28, 14:30, 4:11], reset)),
        (nifti(IMAGE, reset), nifti(LABELS, centred)),
    ):
        with pytest.raises(InputError, match="as if it had been reset"):
            load(image, mask)


def test_an_origin_that_is_truly_zero_is_accepted():
    affine = np.diag(np.diag(AFFINE))
    image, mask = nifti(IMAGE, affine), nifti(LABELS, affine)
    for pair in ((image, mask.slicer[15:, 14:]), (stored_as(image, "LPS"), mask.slicer[:30])):
        assert_reads_as(load(*pair), IMAGE, TUMOUR, affine=affine)


@pytest.mark.parametrize(
    ("affine", "is_repair"), [(AFFINE, False), (None, True), (shifted(9, 0, 0), True)]
)
def test_trusting_indices_always_leaves_a_note(affine, is_repair):
    scan = load(nifti(IMAGE), nifti(LABELS, affine), trust_indices=True)
    assert noted(scan, "--trust-indices") and bool(scan.repairs) == is_repair
