import dataclasses

import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import label

from tumorhet.trees import draw_patches, list_patches, rim_share, spatial_tree


def blobs(shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape), ndimage.gaussian_filter(rng.normal(size=shape), 3) > -0.03


def drawn(spatial, labelled=4):
    return draw_patches(spatial, labelled=labelled, drawn=1000, height=100)


@pytest.mark.parametrize(("shape", "spacing"), [((40, 30), [0.7, 1]), ((14, 12, 6), [1, 1, 5])])
def test_the_list_describes_each_connected_part_of_the_map(shape, spacing):
    image, inside = blobs(shape)
    spatial = spatial_tree(image, inside, spacing=spacing, sigma_mm=1)
    found, values = list_patches(spatial), np.nan_to_num(spatial.patch_map)
    parts = label(np.sign(values).astype(int), connectivity=1)
    depth = ndimage.distance_transform_edt(np.pad(inside, 1), np.minimum(spacing, 2))
    rim = depth[(np.s_[1:-1],) * len(shape)] <= 2
    assert len(found.weight) == parts.max() > 5 and np.all(np.diff(found.weight) <= 0)
    for index, peak in enumerate(found.peak):
        own = parts == parts.flat[peak]
        size = np.abs(values[own])
        assert np.array_equal(found.labels == index + 1, own)
        assert found.bright[index] == (values.flat[peak] > 0) and found.pixels[index] == own.sum()
        assert found.height[index] == size.max() == abs(values.flat[peak])
        assert found.weight[index] == pytest.approx(size.sum())
        assert found.rim_weight[index] == pytest.approx(size @ rim[own])
    assert 0 < rim_share(spatial) == pytest.approx(np.abs(values[rim]).sum() / np.abs(values).sum())


def test_a_dark_edge_lies_at_the_rim_and_a_dark_centre_does_not():
    for place, share in (np.s_[8:12, 18:], 1), (np.s_[8:12, 10:13], 0):
        image = np.ones((20, 20, 1))
        image[:, :5] = image[place] = 0
        found = list_patches(spatial := spatial_tree(image, sigma_mm=0))
        assert found.bright.tolist() == [False] and rim_share(spatial) == share


def test_the_ripples_of_rounding_are_no_patches():
    step = 0.3 * (np.indices((60, 60))[0] > 30)
    disc = np.hypot(*(np.indices((60, 60)) - 30)) < 28
    found = list_patches(spatial := spatial_tree(step, disc, sigma_mm=1))
    assert not found.labels.any() and rim_share(spatial) is None


def test_labels_are_ranked_by_what_their_branches_add():
    # With k = 2 the wide, low hill adds more than the tall spike.
    spatial = spatial_tree([9, 0, 5, 5, 5, 0, 1, 0, 6, 6, 6, 6, 6], sigma_mm=0, k=2)
    labels = drawn(spatial, 2).pixels
    assert np.maximum(labels, 0).tolist() == [2, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0]
    assert labels[1] == -1
    assert drawn(dataclasses.replace(spatial, k=13), 1).pixels[0] == 1
    assert not drawn(spatial_tree(np.ones(5))).pixels.any()


def test_the_rows_are_the_branches_of_the_whole_tree_from_left_to_right():
    image, inside = blobs((40, 30))
    spatial = spatial_tree(image, inside, sigma_mm=1)
    drawing = drawn(spatial)
    assert set(drawing.pixels) == set(range(-4, 5))
    for tree, rows in (spatial.bright, drawing.bright), (spatial.dark, drawing.dark):
        # A branch climbs from an island with only pixels on it, for as long as it is last child.
        islands = np.flatnonzero(tree.n_children)
        last_child = {tree.parent[island]: island for island in islands}
        tips = [island for island in islands if island not in last_child]
        branch_of, forks = {}, []
        for place, vertex in enumerate(tips):
            branch_of[vertex] = place
            while vertex and last_child[tree.parent[vertex]] == vertex:
                branch_of[vertex := tree.parent[vertex]] = place
            forks.append(max(tree.parent[vertex], 0))
        assert rows[:, 1].tolist() == [branch_of[fork] for fork in forks]
        assert np.array_equal(
            rows[:, 2:4].T, np.rint(tree.depth[[forks, tips]] * 100 / tree.height)
        )
        on_pixels = drawing.pixels[
            np.searchsorted(np.flatnonzero(inside), tree.input_index[np.add(tips, 1)])
        ]
        alike = on_pixels * rows[:, 4] > 0
        assert alike.sum() >= 4 and np.array_equal(on_pixels[alike], rows[alike, 4])
