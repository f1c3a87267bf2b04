import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from skimage.measure import block_reduce

from tumorhet.imaging._lesions import _grown, _in_blocks, number_lesions

X, Y, Z = np.indices((90, 60, 30)) - np.array([30, 30, 15])[:, None, None, None]
MM = (1, 1, 1)


def ball(radius, x=0, y=0):
    return (X - x) ** 2 + (Y - y) ** 2 + Z**2 <= radius**2


RING = (abs(np.hypot(X, Y) - 22) < 2) & (abs(Z) < 5)
CRUMBS = ball(14) & (np.random.default_rng(0).random(X.shape) < 0.05)
ONE_LESION = {
    "ring": RING,
    "ring in four arcs": RING & (abs(X) > 1) & (abs(Y) > 1),
    "ring round an island": RING | ball(4),
    "ragged edge": ball(11) | CRUMBS,
    "every other slice": ball(12) & (Z % 2 == 0),
    "one speck": ball(0),
}


@pytest.mark.parametrize("name", ONE_LESION)
@pytest.mark.parametrize("part", [np.s_[:], np.s_[..., 15:16]], ids=["volume", "slice"])
def test_these_are_one_lesion(name, part):
    inside = ONE_LESION[name][part]
    numbers, sizes = number_lesions(inside, MM)
    assert np.array_equal(numbers, inside) and sizes.tolist() == [inside.sum()]


def test_lesions_are_numbered_from_the_largest_and_a_far_speck_is_none():
    small, large, middle, speck = ball(3, -20), ball(10), ball(6, 21), ball(1, 40, 20)
    numbers, sizes = number_lesions(small | large | middle | speck, MM)
    assert np.array_equal(numbers, large + 2 * middle + 3 * small)
    assert sizes.tolist() == [large.sum(), middle.sum(), small.sum()]


@pytest.mark.parametrize(("mm", "count"), [(0.5, 1), (1, 2), (3, 2)])
def test_a_gap_is_judged_in_millimetres(mm, count):
    assert len(number_lesions(ball(8) | ball(8, 22), (mm,) * 3)[1]) == count


def test_growing_and_coarsening_are_the_libraries_filters():
    assert np.array_equal(_in_blocks(CRUMBS, [4, 1, 7]), block_reduce(CRUMBS, (4, 1, 7), np.any))
    assert np.array_equal(_grown(CRUMBS, [2, 3, 6]), ndimage.maximum_filter(CRUMBS, [2, 3, 6]))


@pytest.mark.parametrize(("cohort", "several"), [("sarcoma", 0), ("types", 0), ("breast", 7)])
def test_few_real_masks_have_several_lesions(real_data, cohort, several):
    counts = []
    for name in pd.read_csv(real_data / cohort / "cohort.csv")["mask"]:
        mask = nib.load(real_data / cohort / name)
        inside = np.atleast_3d(mask.dataobj) > 0
        (box,) = ndimage.find_objects(inside.view(np.uint8))
        counts.append(len(number_lesions(inside[box], mask.header.get_zooms())[1]))
    assert np.count_nonzero(np.array(counts) > 1) <= several
