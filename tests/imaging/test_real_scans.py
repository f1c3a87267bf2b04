"""Known answers on public research scans."""

import csv
import re

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk

from tests.imaging.heads import ellipsoid, load, nifti, turned
from tumorhet.errors import InputError
from tumorhet.imaging import load_scans

TWIN = "dicom_rtstruct_with_nifti_twin"


def brats(real_data, sequence, patient="Brats18_CBICA_ALU_1"):
    return real_data / "brats" / patient / f"{patient}_{sequence}.nii.gz"


def central_ball(image):
    shape = image.shape[:3]
    return nifti(ellipsoid(np.divide(shape, 2), np.divide(shape, 6) + 1, shape) * 1.0, image.affine)


def test_brats_slices_pixels_and_scales(real_data):
    rows = rows_of(real_data / "brats" / "expected.csv")
    assert len(rows) == 23
    for row in rows:
        scan = load(brats(real_data, "t2", row["id"]), brats(real_data, "seg", row["id"]))
        region = scan.region()
        assert (region.slice, len(region.values)) == (int(row["slice"]), int(row["pixels"]))
        assert scan.scale("zscore") == pytest.approx(float(row["scale"]), rel=1e-8)
        assert scan.reference == "non-zero" and scan.notes == ()


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("cohort", ["grade", "sarcoma", "types", "breast", "follow_up"])
def test_every_scan_is_read_and_scaled_with_no_doubt(real_data, cohort):
    """The T2 scans that `grade` shares with `brats` are read above."""
    folder = real_data / cohort
    known = (
        {row["id"]: row for row in rows_of(folder / "expected.csv")} if cohort == "sarcoma" else {}
    )
    rows = rows_of(folder / "cohort.csv")
    assert len(rows) >= 12
    for row in rows:
        paths = [path for column, path in row.items() if column.startswith("image")]
        images = [folder / path for path in paths if not re.search("brats/.*_t2", path)]
        for scan in load_scans(images, folder / row["mask"]):
            assert scan.scale() > 0 and scan.repairs == scan.scale_notes() == (), row["id"]
            assert scan.reference == ("non-zero" if cohort == "grade" else "head"), row["id"]
            if known:
                assert scan.voxels == int(known[row["id"]]["voxels"])
                assert scan.scale() == pytest.approx(float(known[row["id"]]["scale"]), rel=0.1)


def test_a_brain_that_is_dim_beside_its_fluid_keeps_its_exact_scale(real_data):
    stem = real_data / "dim_brain" / "BraTS2021_00009"
    scan = load(f"{stem}_t2.nii.gz", f"{stem}_seg.nii.gz")
    assert (scan.voxels, scan.reference, scan.notes) == (27453, "non-zero", ())
    assert scan.scale() == pytest.approx(157.2, abs=0.06)


@pytest.mark.parametrize(
    ("folder", "image", "mask", "answers"),
    [
        (
            "nrrd_pyradiomics",
            "brain1_image.nrrd",
            "brain1_label.nrrd",
            (4137, 16, 984, 859.384, "head"),
        ),
        (
            "nrrd_pyradiomics",
            "brain2_image.nrrd",
            "brain2_label.nrrd",
            (453, 8, 227, 422.595, "head"),
        ),
        (
            "mha_brats2015",
            "VSD.Brain.XX.O.MR_T2.54515.mha",
            "VSD.Brain_3more.XX.O.OT.54517.mha",
            (111724, 63, 2458, 847.971, "non-zero"),
        ),
        *(
            (TWIN, image, mask, (17090, 17, 1788, 337.443, "head"))
            for image in ("nifti/image/image.nii.gz", "dicom/image")
            for mask in ("nifti/mask/mask.nii.gz", "dicom/mask/RS.dcm")
        ),
    ],
)
def test_known_regions(real_data, folder, image, mask, answers):
    scan = load(real_data / "formats" / folder / image, real_data / "formats" / folder / mask)
    region = scan.region()
    mean = round(region.values.mean(), 3)
    assert (scan.voxels, region.slice, len(region.values), mean, scan.reference) == answers


@pytest.mark.parametrize(
    ("name", "voxels", "mean"), [("GTV_Mass", 256053, 517.0), ("GTV_Edema", 406593, 437.3)]
)
def test_contours_agree_with_mirp(real_data, name, voxels, mean):
    folder = real_data / "formats" / "dicom_rtstruct_sarcoma_T2"
    scan = load(folder / "image", folder / "mask", label=name)
    assert scan.scale() > 0 and scan.scale_notes() == ()
    assert (scan.voxels, scan.region("all").values.mean()) == pytest.approx(
        (voxels, mean), rel=0.02
    )


def test_seg_frames_that_start_inside_a_byte(real_data):
    folder = real_data / "formats" / "dicom_seg_bitpacking_phantom"
    scan = load(folder / "image", folder / "mask" / "mask.dcm")
    assert (scan.voxels, scan.region().slice, len(scan.region().values)) == (322, 1, 314)


def test_slicer_segments_by_name(real_data):
    folder = real_data / "formats" / "segnrrd_slicerio"
    image, layered = folder / "CTChest4.nrrd", folder / "SegmentationOverlapping.seg.nrrd"
    layers = sitk.GetArrayFromImage(sitk.ReadImage(layered))
    assert load(image, layered, label="overlapping sphere").voxels == (layers[..., 1] == 1).sum()
    for mask in (layered, folder / "Segmentation.seg.nrrd"):
        assert load(image, mask, label="ribs").voxels == (layers[..., 0] == 1).sum()


@pytest.mark.parametrize(
    "name",
    [
        "ax_asc_35sl_6",
        "cor_asc_35sl_16",
        "sag_asc_35sl_22",
        "nibabel_anatomical",
        "nibabel_functional",
    ],
)
def test_orientations_and_types_match_nibabel(real_data, name):
    path = real_data / "formats" / "nifti_orientation" / f"{name}.nii"
    image = nib.load(path)
    mask, data = central_ball(image), nib.as_closest_canonical(image).get_fdata()
    if data.ndim == 4:
        with pytest.raises(InputError, match="--volume-index"):
            load(path, mask)
    scan = load(path, mask, volume_index=1 if data.ndim == 4 else None)
    data = data[..., 1] if data.ndim == 4 else data
    inside = nib.as_closest_canonical(mask).get_fdata() > 0
    index = inside.sum(axis=(0, 1)).argmax()
    np.testing.assert_allclose(scan.region().values, data[..., index][inside[..., index]])


def test_native_scans_on_different_oblique_grids(real_data):
    folder = real_data / "formats" / "nifti_native_TCGA-FG-6692"
    t2, flair = (nib.load(folder / f"TCGA-FG-6692_{name}.nii.gz") for name in ("t2", "fla"))
    mask = central_ball(flair)
    scan = load(t2, mask)
    assert scan.reference == "head" and scan.obliquity == pytest.approx(16.9, abs=0.1)
    assert scan.voxels == pytest.approx(mask.get_fdata().sum(), rel=0.02)
    padded = np.pad(np.asarray(t2.dataobj), [(0, 150), (0, 150), (0, 0)])
    for array, gain in ((padded, 1), (np.asarray(t2.dataobj) * np.float32(7.3), 7.3)):
        other = load(nifti(array, t2.affine), mask)
        assert other.reference == "head"
        assert other.scale("zscore") == pytest.approx(
            gain * scan.scale("zscore"), rel=0.01 if gain == 1 else 1e-6
        )


def test_an_added_bias_field_is_mostly_removed(real_data):
    t2, mask = nib.load(brats(real_data, "t2")).slicer[::6, ::6, ::6], brats(real_data, "seg")
    x, y, z = np.ogrid[-1:1:40j, -1:1:40j, -1:1:26j]
    field = np.exp(0.4 * x - 0.3 * y + 0.3 * z**2).astype(np.float32)
    data = np.asarray(t2.dataobj)
    # The scan has a field of its own, so the corrected original is the standard.
    clean, biased = (
        load(nifti(array, t2.affine), mask, bias_correct=True)._volume.data
        for array in (data, data * field)
    )
    left = np.log(biased[clean > 0] / clean[clean > 0]).std() / np.log(field[data > 0]).std()
    print(f"share of the field left: {left:.3f}")
    assert left < 0.25


@pytest.mark.parametrize("sequence", ["flair", "t1ce"])
def test_a_rigid_shift_is_recovered_to_within_a_voxel(real_data, sequence):
    other, t2 = nib.load(brats(real_data, sequence)), brats(real_data, "t2")
    moved = turned(other.affine, (3, -2, 5), (6, -4, 3))
    # Three blocks far apart in the brain show an error of rotation too.
    marks = np.zeros(other.shape, np.uint8)
    for x, y, z in ((80, 80, 60), (150, 170, 70), (120, 110, 115)):
        marks[x : x + 4, y : y + 4, z : z + 4] = 1
    truth = load(t2, nifti(marks, other.affine)).region("all").positions
    drawn_on = nifti(np.asarray(other.dataobj), moved)

    def error(**settings):
        scan = load(t2, nifti(marks, moved), mask_image=drawn_on, rng=0, **settings)
        found = scan.region("all").positions
        return np.linalg.norm(found[:, None] - truth, axis=2).min(axis=1).max()

    assert error(register=True) <= 1 and error() > 5


@pytest.mark.parametrize("folder", [f"{TWIN}/dicom/image", "dicom_rtstruct_sarcoma_T2/image"])
def test_a_dicom_series_is_what_simpleitk_reads(real_data, folder):
    folder = real_data / "formats" / folder
    theirs = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder)))
    mask = theirs > float(np.quantile(sitk.GetArrayViewFromImage(theirs), 0.9))
    ours, expected = (load(image, mask).region("all") for image in (folder, theirs))
    np.testing.assert_allclose(ours.values, expected.values, rtol=1e-6)
    np.testing.assert_allclose(ours.positions, expected.positions, atol=0.01)
