import dataclasses
import pickle
from itertools import permutations, product
from math import comb

import nibabel
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from skimage.morphology import max_tree

from tumorhet._core import limits
from tumorhet.errors import InputError, LimitError, UsageError
from tumorhet.trees import (
    expected_ltree_length,
    ltree,
    parse_newick,
    spatial_tree,
    to_newick,
)

SHAPES = [(12,), (1, 9), (5, 6), (7, 1, 4), (3, 4, 4)]
# No two pixels are equally far from a third, but for those that mirror each other.
UNEVEN = np.array([1, 2**0.25, np.pi / 2])


def scores(spatial):
    return spatial.length, spatial.spread, spatial.patchiness


def hit(m, n, k):
    return 1 - comb(n - m, min(k, n)) / comb(n, min(k, n))


def naive_scores(values, inside, k):
    """Label the islands of a filled image at each threshold."""
    n, length, spread = inside.sum(), 0, 0
    for side in (values, -values):
        levels = np.unique(side)
        for gap, level in zip(np.diff(levels), levels[1:], strict=True):
            sizes = np.bincount(ndimage.label(side >= level)[0][inside])[1:]
            length += gap * sum(hit(size, n, k) for size in sizes)
            spread += gap * hit(sizes.sum(), n, k)
    return length, spread, length - 0.99 * spread


def blobs(shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape), ndimage.gaussian_filter(rng.normal(size=shape), 1.5) > 0


def test_the_worked_case():
    assert scores(spatial_tree([0, 3, 1, 4, 0], sigma_mm=0, k=2)) == pytest.approx(
        (7.4, 6.2, 1.262)
    )
    assert scores(spatial_tree([0, 0, 1, 3, 4], sigma_mm=0, k=2))[1:] == pytest.approx((6.2, 0.062))


@pytest.mark.parametrize("k", [1, 3, 25])
@pytest.mark.parametrize("shape", SHAPES)
def test_scores_match_labelling_at_each_threshold(shape, k):
    rng = np.random.default_rng(k)
    for image in (rng.integers(5, size=shape).astype(float), rng.normal(size=shape)):
        spatial = spatial_tree(image, sigma_mm=0, k=k)
        assert scores(spatial) == pytest.approx(naive_scores(image, np.ones(shape, bool), k))


@pytest.mark.parametrize("sigma", [0, 0.7, 50])
@pytest.mark.parametrize("shape", [(9, 10), (7, 6, 4)])
def test_smoothing_and_filling_match_a_sum_over_pairs_of_pixels(shape, sigma):
    image, spacing = np.random.default_rng(0).normal(size=shape), UNEVEN[: len(shape)]
    # Two pieces, one with a hole. Gaps are two pixels wide, so one pixel is always the nearest.
    inside = np.ones(shape, bool)
    inside[1:3] = inside[4:6, 2:4] = False
    place = np.argwhere(np.ones(shape))
    apart = np.abs(place[:, None] - place[inside.ravel()])
    squared = ((apart * spacing) ** 2).sum(axis=-1)
    values = image[inside]
    if sigma:
        reached = np.all(apart <= np.floor(4 * sigma / spacing + 0.5), axis=-1)
        weight = (np.exp(-squared / (2 * sigma**2)) * reached)[inside.ravel()]
        values = weight @ values / weight.sum(axis=1)
    filled = values[squared.argmin(axis=1)].reshape(shape)
    spatial = spatial_tree(np.where(inside, image, np.nan), inside, spacing=spacing, sigma_mm=sigma)
    assert scores(spatial) == pytest.approx(naive_scores(filled, inside, 25))
    assert np.array_equal(np.isnan(spatial.patch_map), ~inside)


def test_two_equally_near_pixels_fill_a_gap_with_their_mean():
    # The 9 and the 8 meet only through the gap.
    inside = np.array([[1, 0, 1], [1, 0, 1], [1, 1, 1]], bool)
    filled = np.array([[9, 5, 1], [2, 5, 8], [0, 0, 0]])
    spatial = spatial_tree(np.where(inside, filled, 0), inside, spacing=[2, 1], sigma_mm=0)
    assert scores(spatial) == pytest.approx(naive_scores(filled, inside, 25))


@pytest.mark.parametrize("shape", [(12, 9), (5, 6, 4)])
def test_the_trees_are_scikit_images_max_trees(shape):
    image = np.random.default_rng(1).permutation(np.prod(shape)).reshape(shape)
    spatial = spatial_tree(image, sigma_mm=0)
    for tree, side in (spatial.bright, image), (spatial.dark, -image):
        # Values are distinct, so a depth names its pixel and that pixel's island.
        height = (side - side.min()).ravel()
        pixel, island = tree.input_index[tree.leaves], tree.parent[tree.leaves]
        assert np.array_equal(tree.depth[tree.leaves], height[pixel])
        theirs = height[max_tree(side)[0].ravel()[pixel]]
        assert np.array_equal(tree.depth[np.maximum(tree.parent[island], 0)], theirs)


def test_the_trees_are_ordinary_trees_of_the_masked_pixels():
    image, inside = blobs((30, 25))
    spatial = pickle.loads(pickle.dumps(spatial_tree(image, inside, sigma_mm=1)))
    both = spatial.bright, spatial.dark
    assert sum(expected_ltree_length(tree, 25) for tree in both) == pytest.approx(spatial.length)
    for tree in both:
        assert np.array_equal(np.sort(tree.input_index[tree.leaves]), np.flatnonzero(inside))
        assert parse_newick(to_newick(tree)) == [tree]
        small = ltree(tree, tree.leaves[::40])
        assert np.array_equal(small.input_index[small.leaves], tree.input_index[tree.leaves[::40]])
    assert spatial._repr_html_().count("<svg") == 2
    assert scores(dataclasses.replace(spatial, k=4)) == scores(
        spatial_tree(image, inside, sigma_mm=1, k=4)
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        spatial.length = 0


@pytest.mark.parametrize("spacing", [np.ones(3), np.array([1, 1, 2.5])])
@pytest.mark.parametrize("round_mask", [False, True])
def test_storage_changes_nothing(spacing, round_mask):
    image, inside = blobs((9, 9, 9))
    if round_mask:
        inside = ((np.indices(image.shape) - 4) ** 2).sum(axis=0) <= 16
    expected = spatial_tree(image, inside, spacing=spacing, sigma_mm=0.6)
    for order, flips in product(permutations(range(3)), [(), (0,), (1, 2)]):
        *arrays, patch_map = (
            np.pad(np.flip(array, flips).transpose(order), 1, constant_values=outside)
            for array, outside in [(image, 99), (inside, False), (expected.patch_map, np.nan)]
        )
        spatial = spatial_tree(*arrays, spacing=spacing[list(order)], sigma_mm=0.6)
        assert scores(spatial) == scores(expected)
        assert np.array_equal(spatial.patch_map, patch_map, equal_nan=True)


def test_scores_follow_the_gain_and_ignore_a_shift_and_the_unit_of_distance():
    image, inside = blobs((30, 25))
    changed = spatial_tree(7 * image + 1000, inside, spacing=0.5, sigma_mm=1)
    assert scores(changed) == pytest.approx(7 * np.array(scores(spatial_tree(image, inside))))


def test_unsigned_images_do_not_wrap():
    image = np.array([0, 255, 1, 200, 0], np.uint8)
    assert scores(spatial_tree(image, sigma_mm=0)) == scores(spatial_tree(image / 1, sigma_mm=0))


@pytest.mark.parametrize("inside", [blobs((9, 8))[1], np.eye(1, 72, 30).reshape(9, 8)])
def test_a_constant_region_or_one_pixel_scores_nothing(inside):
    spatial = spatial_tree(np.full((9, 8), 0.3), inside)
    assert scores(spatial) == (0, 0, 0)
    assert not np.nansum(np.abs(spatial.patch_map))
    assert spatial.dark.n_leaves == inside.sum()


def test_the_patch_map_is_the_distance_past_the_trunk():
    image, inside = blobs((25, 20), seed=2)
    spatial = spatial_tree(image, inside, sigma_mm=0.8)
    expected = np.zeros(image.size)
    for tree, sign in (spatial.bright, 1), (spatial.dark, -1):
        trunk = [0]
        while len(children := np.flatnonzero(tree.parent == trunk[-1])):
            trunk.append(max(children, key=lambda child: (tree.leaves_below[child], child)))
        for leaf in tree.leaves:
            vertex = leaf
            while vertex not in trunk:
                vertex = tree.parent[vertex]
            expected[tree.input_index[leaf]] += sign * (tree.depth[leaf] - tree.depth[vertex])
    assert spatial.patch_map[inside] == pytest.approx(expected[inside.ravel()])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"image": np.ones((2, 2, 2, 2))}, InputError, "1, 2 or 3 axes"),
        ({"image": [[1, np.nan], [2, 3]]}, InputError, "NaN or Inf inside"),
        ({"image": ["a"]}, InputError, "numbers"),
        ({"image": np.ma.masked_equal([1, 2], 1)}, InputError, "masked array"),
        ({"mask": np.zeros((2, 2))}, InputError, "empty"),
        ({"mask": np.ones(4)}, InputError, "one grid"),
        ({"mask": np.full((2, 2), 0.3)}, InputError, "Threshold"),
        ({"spacing": [1, 1, 1]}, UsageError, "2 axes"),
        ({"spacing": 0}, UsageError, "above 0"),
        ({"sigma_mm": -1}, UsageError, "sigma_mm"),
        ({"k": 2.5}, UsageError, "whole number"),
    ],
)
def test_unusable_input_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        spatial_tree(**{"image": np.eye(2)} | arguments)


def test_the_limit_is_on_the_masks_box(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SPATIAL_VOXELS", 9)
    assert spatial_tree(np.eye(9), np.pad(np.eye(3), 3)).bright.n_leaves == 3
    with pytest.raises(LimitError, match="9 × 9 voxels"):
        spatial_tree(np.eye(9), np.eye(9))


def test_real_tumours_match_scores_computed_apart(real_data):
    folder = real_data / "grade"
    cohort = pd.read_csv(folder / "cohort.csv", index_col="id")
    expected = pd.read_csv(folder / "expected.csv", index_col=["id", "sequence"])
    errors = []
    for patient, row in cohort.iterrows():
        inside = np.asarray(nibabel.load(folder / row["mask"]).dataobj) > 0
        largest = inside.sum(axis=(0, 1)).argmax()
        for sequence in ("t2", "t1ce"):
            image = np.asarray(nibabel.load(folder / row[f"image_{sequence}"]).dataobj)
            scale = image[(image != 0) & ~inside].std(dtype=float)
            spatial = spatial_tree(image[..., largest] / scale, inside[..., largest])
            errors.append(
                np.abs(np.array(scores(spatial)[1:]) / expected.loc[patient, sequence] - 1)
            )
    spread, patchiness = np.transpose(errors)
    assert spread.max() < 1e-3 and np.median(patchiness) < 0.01 and patchiness.max() < 0.1
