"""Which pixels a structure set's contours hold."""

import numpy as np
import pydicom
import pytest
from nibabel.affines import apply_affine
from skimage.measure import points_in_poly

from tests.imaging.dicoms import outlines, rtstruct
from tests.imaging.heads import AFFINE, IMAGE, TUMOUR, assert_reads_as, load, nifti, noted, turned
from tumorhet.errors import InputError
from tumorhet.imaging._readers._dicom._contours import Contour, fill
from tumorhet.imaging._volume import Grid

OBLIQUE = turned(AFFINE, (7, 0, 11))


def square(low, high, depth=7.0):
    return np.array(
        [[low, low, depth], [high, low, depth], [high, high, depth], [low, high, depth]]
    )


def block(low, high):
    inside = np.zeros_like(TUMOUR)
    inside[low : high + 1, low : high + 1, 7] = True
    return inside


@pytest.mark.parametrize(
    ("polygons", "expected"),
    [
        ([square(10, 20)], block(10, 20)),
        ([square(10, 20), square(13, 17)], block(10, 20) & ~block(14, 16)),
        ([square(9.6, 20.4), square(9.9, 20.7)], block(10, 20)),
        ([square(9.5, 20.2), square(10.2, 20.9)], block(10, 20)),
        ([square(9.5, 20.5, 6.8), square(12.5, 17.5, 7.2)], block(10, 20)),
        (
            [square(9.5, 20.5), square(9.7, 20.7), square(12.5, 17.5), square(12.7, 17.7)],
            block(10, 20) & ~block(13, 17),
        ),
        ([square(10, 20), square(22, 22)[:1]], block(10, 20) | block(22, 22)),
    ],
    ids=["centres", "hole", "twice", "twice-subset", "two-depths", "ring-twice", "one-pixel"],
)
def test_lines_holes_and_repeats(tmp_path, polygons, expected):
    contours = [("CLOSED_PLANAR", apply_affine(OBLIQUE, p).round(2)) for p in polygons]
    scan = load(nifti(IMAGE, OBLIQUE), rtstruct(tmp_path / "rs", {"GTV": contours}))
    assert_reads_as(scan, IMAGE, expected, affine=OBLIQUE)


def test_polygons_through_centres_match_scikit_image_which_counts_the_line():
    rng, grid = np.random.default_rng(0), Grid((20, 20, 1), np.eye(4))
    centres = np.argwhere(np.ones((20, 20)))
    for corners in range(3, 30):
        angles = np.sort(rng.uniform(0, 2 * np.pi, corners))
        polygon = np.rint(10 + 9 * np.column_stack([np.cos(angles), np.sin(angles)]))
        patch = fill("x", [Contour(np.pad(polygon, [(0, 0), (0, 1)]), False)], grid, 2)
        found = patch.within(np.s_[0:20, 0:20, 0:1]).ravel()
        np.testing.assert_array_equal(found, points_in_poly(centres, polygon))


def test_an_offset_vector_moves_its_contour(tmp_path):
    dataset = pydicom.dcmread(path := rtstruct(tmp_path / "rs", {"GTV": outlines(TUMOUR)}))
    for contour in dataset.ROIContourSequence[0].ContourSequence:
        contour.ContourOffsetVector = [0, 0, -3]
    dataset.save_as(path)
    assert_reads_as(load(nifti(IMAGE), path), IMAGE, np.roll(TUMOUR, -1, 2))


def test_skipped_slices_are_noted(tmp_path):
    striped = TUMOUR & (np.arange(12) % 2 == 1)
    assert noted(load(nifti(IMAGE), rtstruct(tmp_path / "rs", {"GTV": outlines(striped)})), "skips")


def test_contours_need_the_whole_position_of_their_image(tmp_path):
    reset = np.diag(np.diag(AFFINE))
    path = rtstruct(tmp_path / "rs", {"GTV": outlines(TUMOUR, reset)})
    assert "origin at 0" in load(nifti(IMAGE, reset), path).repairs[0]
    with pytest.raises(InputError, match="lacks the height"):
        load(nifti(IMAGE[:, :, 7], reset), path)
