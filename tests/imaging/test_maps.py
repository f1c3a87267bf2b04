"""A region as an image, over its picture, and as a NIfTI file."""

import gzip

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from tests.imaging import dicoms
from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    load,
    nifti,
    save,
    stored_as,
    turned,
)
from tumorhet.errors import UsageError


def opened(content):
    return nib.Nifti1Image.from_bytes(gzip.decompress(content))


@pytest.mark.parametrize("codes", ["RAS", "PIL", "SLA"])
def test_a_region_on_its_grid_is_the_upright_bounding_box(codes):
    image = IMAGE.astype(np.float32)
    image[21, 22, 7] = np.nan
    scan = load(stored_as(nifti(image), codes), nifti(LABELS))
    kept = TUMOUR & np.isfinite(image)
    for choice, part, spacing in (("all", np.s_[:], (1.5, 2, 3)), (8, np.s_[..., 8], (1.5, 2))):
        region = scan.region("all") if choice == "all" else scan.region(offset=1)
        (box,) = ndimage.find_objects(kept[part].astype(int))
        values, inside, steps = region.on_grid()
        np.testing.assert_array_equal(inside, kept[part][box])
        np.testing.assert_array_equal(values, np.where(kept, image, 0)[part][box])
        np.testing.assert_array_equal(values[inside], region.values)
        assert steps == spacing
    grown = scan.region(margin=1)
    values, inside, _ = grown.on_grid()
    np.testing.assert_array_equal(values[inside], grown.values)


@pytest.mark.parametrize("choice", ["largest", "all"])
def test_an_overlay_lies_on_the_picture(choice):
    region = load(stored_as(nifti(IMAGE), "SLP"), nifti(LABELS)).region(choice)
    grey, inside, _ = region.picture()
    overlay = region.overlay(region.values)
    np.testing.assert_array_equal(np.isfinite(overlay), inside)
    np.testing.assert_array_equal(overlay[inside], IMAGE[::-1, ::-1, 7].T[TUMOUR[::-1, ::-1, 7].T])
    assert np.corrcoef(overlay[inside], grey[inside])[0, 1] > 0.98
    with pytest.raises(UsageError, match="one number for each"):
        region.overlay(region.values[1:])


def test_labels_survive_a_shrunk_overlay():
    image, mask = (np.kron(a[:, :, 7], np.ones((19, 11))) for a in (IMAGE, LABELS))
    region = load(image, mask).region()
    _, inside, spacing = region.picture()
    overlay = region.overlay(mask[mask > 0])
    assert spacing == (2, 3) and set(overlay[inside]) == {1, 2, 4}
    np.testing.assert_array_equal(np.isfinite(overlay), inside)


@pytest.mark.parametrize("form", ["x.nii.gz", "x.nrrd", "dicom"])
def test_a_map_has_the_stored_grid_of_its_scan(tmp_path, form):
    oblique = turned(AFFINE, (9, 0, 5))
    image, mask = (stored_as(nifti(array, oblique), "PIR") for array in (IMAGE, LABELS))
    array, path = np.asarray(image.dataobj), tmp_path / form
    if form == "dicom":
        dicoms.series(path, dicoms.slices(array, image.affine))
        theirs = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(path)))
    else:
        theirs = sitk.ReadImage(save(path, array, image.affine))
    scan = load(path, nifti(LABELS, oblique))
    region = scan.region("all")
    content = scan.map_nifti(region, region.values)
    assert content == scan.map_nifti(region, region.values) and content[4:8] == bytes(4)
    (tmp_path / "map.nii.gz").write_bytes(content)
    ours = sitk.ReadImage(tmp_path / "map.nii.gz")
    assert ours.GetPixelID() == sitk.sitkFloat32
    for getter in ("GetSize", "GetOrigin", "GetSpacing", "GetDirection"):
        assert getattr(ours, getter)() == pytest.approx(getattr(theirs, getter)(), abs=1e-3)
    expected = sitk.GetArrayFromImage(theirs) * (sitk.GetArrayFromImage(ours) != 0)
    np.testing.assert_array_equal(sitk.GetArrayFromImage(ours), expected)
    assert np.count_nonzero(expected) == np.count_nonzero(mask.dataobj)


@pytest.mark.parametrize("step", ["resample", "isotropic"])
def test_a_map_of_resampled_pixels_goes_back_to_the_stored_grid(step):
    scan = load(nifti(IMAGE), nifti(LABELS), **{step: True})
    for offset in (0, 1, 2) if step == "isotropic" else (0,):
        region = scan.region(offset=offset)
        image = opened(scan.map_nifti(region, region.positions[:, 0] + 100))
        np.testing.assert_allclose(image.affine, AFFINE)
        data = image.get_fdata()
        assert ((data != 0) == (TUMOUR & (np.arange(12) == 7))).mean() > 0.999
        x = nib.affines.apply_affine(AFFINE, np.argwhere(data))[:, 0]
        np.testing.assert_allclose(data[data != 0], x + 100, atol=0.51)


def test_a_map_of_an_array_claims_no_position():
    scan = load(IMAGE, LABELS)
    region = scan.region()
    image = opened(scan.map_nifti(region, region.values))
    assert image.header["sform_code"] == image.header["qform_code"] == 0
    np.testing.assert_array_equal(image.get_fdata(), IMAGE * TUMOUR * (np.arange(12) == 7))
