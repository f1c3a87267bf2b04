"""Several sequences with one mask."""

import gzip

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk

from tests.imaging import dicoms
from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    itk,
    load,
    nifti,
    noted,
    save,
    stored_as,
    turned,
)
from tumorhet.errors import InputError
from tumorhet.imaging import ScanOptions, load_scans
from tumorhet.imaging._placing import _drawing

OTHER = np.where(IMAGE, 3000 - 3 * IMAGE, 0).astype(np.int16)
FIRST, MASK = nifti(IMAGE), nifti(LABELS)


def later(image, **settings):
    return load_scans([FIRST, image], MASK, options=ScanOptions(**settings), rng=0)[1]


def test_each_sequence_has_its_own_values_and_scale_and_the_mask_is_read_once(monkeypatch):
    reads, read = [], _drawing.read_mask
    monkeypatch.setattr(_drawing, "read_mask", lambda *given: reads.append(1) or read(*given))
    images = [
        stored_as(FIRST, "RAI"),
        nifti(OTHER),
        stored_as(nifti(OTHER), "SPL"),
        OTHER[..., ::-1],
    ]
    scans = load_scans(images, MASK)
    assert len(reads) == 1
    for scan, array in zip(scans, (IMAGE, OTHER, OTHER, OTHER), strict=True):
        assert_reads_as(scan, array, TUMOUR)
        assert scan.region().slice == 4 and scan.notes == ()
        assert scan.content_digest() == load(array, LABELS).content_digest()


def test_a_cropped_sequence_is_the_same_voxels_with_the_scale_of_its_own_tissue():
    cropped = nifti(OTHER).slicer[8:, 5:, 2:]
    scan = later(cropped)
    np.testing.assert_array_equal(scan.region("all").values, OTHER[TUMOUR])
    assert scan.scale() == load(cropped, MASK).scale() and scan.repairs == ()
    region = scan.region("all")
    image = nib.Nifti1Image.from_bytes(gzip.decompress(scan.map_nifti(region, region.values)))
    np.testing.assert_array_equal(image.get_fdata(), (OTHER * TUMOUR)[8:, 5:, 2:])
    np.testing.assert_allclose(image.affine, cropped.affine)


def test_a_sequence_on_another_grid_matches_simpleitk_nearest_neighbour():
    affine = turned(AFFINE @ np.diag([1.1, 0.95, 1.05, 1]), (4, -3, 6), (0.3, 0.7, -0.4))
    scan = later(nifti(OTHER, affine))
    placed = sitk.Resample(
        itk(OTHER, affine), itk(IMAGE), sitk.Transform(), sitk.sitkNearestNeighbor
    )
    expected = sitk.GetArrayFromImage(placed).T[TUMOUR]
    assert np.count_nonzero(scan.region("all").values != expected) <= 2
    assert scan.scale() == load(nifti(OTHER, affine), MASK).scale()
    assert scan.spacing == (1.5, 2, 3) and scan.stored_spacing == pytest.approx((1.65, 1.9, 3.15))
    assert len(scan.repairs) == 1 and "nearest neighbour" in scan.repairs[0]


def test_a_later_failure_is_returned_and_the_first_is_raised(tmp_path):
    far = nifti(OTHER, turned(AFFINE, (0, 0, 0), (300, 0, 0)))
    images = [FIRST, tmp_path / "gone.nii", far, nifti(OTHER, None), nifti(OTHER)]
    _, gone, outside, nowhere, sound = load_scans(images, MASK)
    for error, words in ((gone, "not exist"), (outside, "not cover"), (nowhere, "no position")):
        assert isinstance(error, InputError) and words in str(error)
    assert_reads_as(sound, OTHER, TUMOUR)
    with pytest.raises(InputError, match="does not exist"):
        load_scans(images[1:], MASK)


def test_a_sequence_that_stops_short_gives_only_the_regions_that_it_covers():
    scan = later(nifti(OTHER[:, :, :9]))
    np.testing.assert_array_equal(scan.region().values, OTHER[:, :, 7][TUMOUR[:, :, 7]])
    with pytest.raises(InputError, match=f"does not cover {TUMOUR[:, :, 9].sum()} of"):
        scan.region("all")


def test_indices_are_trusted_only_where_a_sequence_has_no_usable_position():
    scan = later(nifti(OTHER, np.eye(4)), trust_indices=True)
    assert_reads_as(scan, OTHER, TUMOUR)
    assert "--trust-indices" in scan.repairs[0]
    assert_reads_as(later(stored_as(nifti(OTHER), "LAS"), trust_indices=True), OTHER, TUMOUR)


def test_preprocessing_treats_each_sequence_as_it_would_alone():
    scan, alone = later(nifti(OTHER), isotropic=True), load(nifti(OTHER), MASK, isotropic=True)
    np.testing.assert_array_equal(scan.region("all").values, alone.region("all").values)
    assert scan.scale() == alone.scale() and scan.steps == ("isotropic",)


def test_register_brings_a_later_sequence_to_the_first():
    scan = later(nifti(OTHER, turned(AFFINE, (0, 0, 0), (6, -4, 3))), register=True)
    np.testing.assert_array_equal(scan.region("all").values, OTHER[TUMOUR])
    assert noted(scan, "was registered by") and scan.steps == ("register",)


def test_the_volume_index_applies_to_the_sequences_that_have_a_fourth_axis():
    assert_reads_as(later(nifti(np.stack([IMAGE, OTHER], -1)), volume_index=1), OTHER, TUMOUR)
    with pytest.raises(InputError, match="no fourth axis"):
        later(nifti(OTHER), volume_index=1)


def test_sequences_in_one_file_have_an_index_each():
    both = nifti(np.stack([IMAGE, OTHER], -1))
    first, second, third = load_scans([both, both, FIRST], MASK, volume_indices=[1, 0, 1])
    assert_reads_as(first, OTHER, TUMOUR)
    assert_reads_as(second, IMAGE, TUMOUR)
    assert "no volume 1" in str(third)


def test_sequences_in_one_dicom_folder_need_a_series_each(tmp_path):
    dicoms.series(tmp_path, dicoms.slices() + dicoms.slices(OTHER, number=6))
    first, second = load_scans([tmp_path] * 2, MASK, series=["5", "6"])
    assert_reads_as(first, IMAGE, TUMOUR)
    assert_reads_as(second, OTHER, TUMOUR)
    _, second = load_scans([tmp_path] * 2, MASK, options=ScanOptions(series=5))
    assert "same --series" in str(second)


def test_repairs_are_the_notes_that_could_move_a_number_and_name_whole_paths(tmp_path):
    oblique = turned(AFFINE, (9, 0, 0))
    slices = dicoms.slices(affine=oblique)
    folder = dicoms.series(tmp_path / "smith", slices + slices[:1], prefix="smith")
    mask = save(tmp_path / "smith.hdr", LABELS * 0.999, oblique @ np.diag([1.01, 1, 1, 1]))
    mask.with_suffix(".img").write_bytes(gzip.compress(mask.with_suffix(".img").read_bytes()))
    scan = load(folder, mask)
    for words, is_repair in (
        ("duplicate", True),
        ("rounded", True),
        ("nearest neighbour", True),
        ("from axial", False),
        ("despite its name", False),
    ):
        (note,) = (note for note in scan.notes if words in note)
        assert (note in scan.repairs) == is_repair
    text = " ".join(scan.notes).replace(str(mask), "").replace(f"{folder}/smith", "")
    assert "smith" not in text.replace(str(folder), "")
    region = load(np.where(LABELS == 1, np.nan, IMAGE), LABELS).region()
    assert region.repairs == region.notes and "NaN" in region.repairs[0]
