import gzip
import re

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from scipy.spatial.transform import Rotation

import tumorhet
from tests.imaging.heads import itk, nifti, stored_as, turned
from tests.visits.pairs import AFFINE, CENTRE, SPACING, STILL, aligned, ball_ml, visit
from tumorhet.errors import InputError, TumorhetWarning, UsageError

MOTION = turned(STILL, (6, 0, 8), (9, -11, 4.8))


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moved")
    first, last = visit(), visit(MOTION, radius=18, gain=2.5)
    found = tumorhet.align_visits(
        *first, *last, save_map=folder / "map.nii.gz", save_transform=folder / "motion.tfm"
    )
    return found, first, last, folder


def assert_is_the_motion(transform):
    error = np.linalg.solve(MOTION, transform)
    assert np.linalg.norm(error @ [*CENTRE, 1] - [*CENTRE, 1]) < 1
    assert np.degrees(Rotation.from_matrix(error[:3, :3]).magnitude()) < 1


def test_a_known_motion_and_growth_come_back(moved):
    found = moved[0]
    assert_is_the_motion(found.transform)
    assert (found.shift_mm, found.turn_degrees) == pytest.approx((15, 10), abs=1)
    assert found.kept_ml == pytest.approx(ball_ml(14), rel=0.1)
    assert found.new_ml == pytest.approx(ball_ml(18) - ball_ml(14), rel=0.1)
    assert found.dice == pytest.approx(2 * 14**3 / (14**3 + 18**3), abs=0.04)
    assert found.warnings == ()


def test_itk_resamples_the_last_visit_onto_the_first_with_the_saved_transform(moved):
    _, first, last, folder = moved
    fixed, moving = (itk(np.asarray(v[1].dataobj), AFFINE) for v in (first, last))
    transform = sitk.ReadTransform(str(folder / "motion.tfm"))
    back = sitk.GetArrayFromImage(sitk.Resample(moving, fixed, transform, sitk.sitkNearestNeighbor))
    before, after = first[1].get_fdata() > 0, back.T > 0
    labels = nib.load(folder / "map.nii.gz")
    assert after[before].mean() > 0.95
    expected = np.select([before & after, after, before], [1, 2, 3])
    assert np.count_nonzero(labels.get_fdata() != expected) <= 2  # ties on a voxel's boundary
    np.testing.assert_allclose(labels.affine, AFFINE)


def test_a_notebook_shows_both_visits_and_the_numbers(moved):
    found = moved[0]
    page = found._repr_html_()
    assert page.count("data:image/jpeg") == page.count("data:image/png") == 2
    assert f"Dice <strong>{found.dice:.2f}" in page and f"turn {found.turn_degrees:.1f}°" in page
    assert set(re.findall(r'href="#(.+?)"', page)) == set(re.findall(r' id="(.+?)"', page))


def test_a_stripped_scan_fits_one_with_its_skull_whatever_the_storage():
    last = [stored_as(image, "ILP") for image in visit(MOTION)]
    found = tumorhet.align_visits(*visit(skull=False), *last, slice="all")
    assert_is_the_motion(found.transform)
    assert found.dice > 0.8 and found.pattern > 0.6 and found.slices_apart_mm < 1.5


def test_two_people_given_as_arrays_fit_poorly():
    arrays = [np.asarray(part.dataobj) for part in (*visit(), *visit(person=1))]
    with pytest.warns(TumorhetWarning, match="fit poorly"):
        found = tumorhet.align_visits(*arrays, spacing=SPACING)
    assert found.kept_ml + found.lost_ml == pytest.approx(arrays[1].sum() * SPACING.prod() / 1000)
    assert found.fit < 0.6 and "fit poorly" in found._repr_html_()


def test_a_single_slice_is_refused():
    flat = [nifti(np.asarray(image.dataobj)[:, :, 8:9], AFFINE) for image in visit()]
    with pytest.raises(InputError, match=r"fewer than 4 slices.*whole 3-D scans"):
        tumorhet.align_visits(*visit(), *flat)


def test_no_file_is_overwritten(moved):
    with pytest.raises(UsageError, match="exists"):
        tumorhet.align_visits(*moved[1], *moved[2], save_transform=moved[3] / "motion.tfm")


def test_the_overlap_is_finer_than_a_thick_slice():
    """A tumour one slice thick, moved by a third of a slice, keeps two thirds."""
    image, mask = visit()
    thin = np.asarray(mask.dataobj) * (np.arange(16) == 8).astype(np.uint8)
    scan, whole = (image, nifti(thin, AFFINE)), thin.sum() * 2.5 * 2.5 * 6 / 1000
    volumes = aligned(scan, scan, turned(STILL, (0, 0, 0), (0, 0, 2))).volumes_ml
    assert volumes == pytest.approx((whole * 2 / 3, whole / 3, whole / 3))


def test_the_labels_are_on_the_grid_as_it_was_stored():
    first = [stored_as(image, "SPL") for image in visit()]
    last = visit(centre=(4, 10, 3))
    labels = nib.Nifti1Image.from_bytes(gzip.decompress(aligned(first, last).labels_nifti()))
    before, after = first[1].get_fdata() > 0, stored_as(last[1], "SPL").get_fdata() > 0
    expected = np.select([before & after, after, before], [1, 2, 3])
    np.testing.assert_array_equal(labels.get_fdata(), expected)
    np.testing.assert_allclose(labels.affine, first[0].affine)


def test_a_real_pair_whose_slices_show_different_lesions(real_data):
    stem = real_data / "follow_up" / "PGBM-015"
    files = [f"{stem}_v{n}_{kind}.nii.gz" for n in (1, 2) for kind in ("t1ce", "mask")]
    with pytest.warns(TumorhetWarning):
        found = tumorhet.align_visits(*files)
    assert found.dice == pytest.approx(0.06, abs=0.1) and found.fit > 0.6
    assert found.slices_apart_mm == pytest.approx(26, abs=6.5)  # one slice
    assert "hardly overlap" in found.warnings[0] and "mm apart" in found.warnings[1]
