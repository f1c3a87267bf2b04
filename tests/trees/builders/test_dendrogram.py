import pickle

import fastcluster
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from tumorhet.errors import InputError, LimitError
from tumorhet.trees import (
    Tree,
    dendrogram,
    expected_ltree_length,
    ltree,
    ltree_length,
    scaled,
    to_linkage,
)
from tumorhet.trees._builders import _dendrogram
from tumorhet.trees._choices import LINKAGES

tied_values = st.lists(st.integers(-12, 12), min_size=2, max_size=40).map(np.array)


def merge_heights(tree):
    """The height at which each pair of leaves meets, in SciPy's condensed order."""
    pairs = np.column_stack(np.triu_indices(tree.n_leaves, 1))
    return ltree_length(tree, tree.leaves[pairs]) - tree.height


@given(tied_values)
def test_the_sorted_path_equals_fastcluster_and_scipy_with_ties(values):
    for edges in ("half-gap", "height"):
        clustered = dendrogram(values, edges=edges)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_dendrogram, "_MOST_VALUES_FOR_FASTCLUSTER", 0)
            tree = dendrogram(values, edges=edges)
        assert tree == clustered
    for library in (hierarchy, fastcluster):
        merges = library.linkage(np.sort(values)[:, None].astype(float), "single")
        assert np.array_equal(merge_heights(tree), hierarchy.cophenet(merges))
    assert tree.length == np.ptp(values) + np.diff(np.sort(values)).max()


@given(tied_values, st.sampled_from(LINKAGES))
def test_every_linkage_keeps_fastclusters_heights_with_ties(values, linkage):
    tree = dendrogram(values, linkage=linkage)
    matrix = linkage in ("complete", "average", "weighted")
    cluster = fastcluster.linkage if matrix else fastcluster.linkage_vector
    merges = cluster(np.sort(values)[:, None].astype(float), linkage)
    assert np.allclose(merge_heights(tree), hierarchy.cophenet(merges))
    assert tree == dendrogram(values[::-1], linkage=linkage)
    rebuilt = Tree(tree.parent, tree.edge_length)
    assert np.array_equal(tree.leaves_below, rebuilt.leaves_below)
    assert np.allclose(tree.depth, rebuilt.depth)


@pytest.mark.parametrize("edges", ["height", "half-gap"])
@pytest.mark.parametrize("linkage", LINKAGES)
def test_every_linkage_matches_scipy(linkage, edges):
    values = np.random.default_rng(1).normal(size=2500 if linkage == "single" else 300)
    ours = dendrogram(values, linkage=linkage, edges=edges)
    theirs = Tree.from_linkage(hierarchy.linkage(values[:, None], linkage), edges=edges)
    for k in (2, 30, 300):
        assert expected_ltree_length(ours, k) == pytest.approx(expected_ltree_length(theirs, k))


def test_a_linkage_matrix_keeps_its_leaf_order_and_heights():
    merges = hierarchy.linkage(np.random.default_rng(2).normal(size=(30, 2)), "average")
    tree = Tree.from_linkage(merges)
    order = tree.origin[tree.leaves]
    assert np.array_equal(order, hierarchy.leaves_list(merges))
    expected = squareform(hierarchy.cophenet(merges))[np.ix_(order, order)]
    assert np.allclose(merge_heights(tree), squareform(expected))


def test_several_channels():
    points = np.random.default_rng(3).normal(size=(50, 3))
    assert dendrogram(points) == dendrogram(points[::-1])
    heights = hierarchy.linkage(points)[:, 2]
    assert dendrogram(points).length == pytest.approx(heights.sum() + heights.max())


def test_both_edge_rules_and_the_order_of_ties():
    assert dendrogram([0, 1, 4]).length == 7
    assert dendrogram([0, 1, 4], edges="half-gap").length == 3
    chain = dendrogram([0, 1, 2, 3], edges="half-gap")
    assert chain.edge_length[chain.leaves].tolist() == [0.5, 0.5, 0, 0]


def test_costly_linkages_are_refused_with_the_reason():
    with pytest.raises(LimitError, match=r"37\.3 GiB.*limit of 2 GiB"):
        dendrogram(np.arange(100_000), linkage="average")
    with pytest.raises(LimitError, match="time"):
        dendrogram(np.arange(300_000), linkage="ward")


@pytest.mark.parametrize("values", [[1], [1, np.nan], np.zeros((2, 2, 2))])
def test_unusable_values_are_refused(values):
    with pytest.raises(InputError):
        dendrogram(values)


def test_scipy_labels_the_values_as_they_were_given():
    tree = dendrogram([100, 1, 101, 2, 102, 3])
    for same in (tree, scaled(tree, 3), pickle.loads(pickle.dumps(tree)), ltree(tree, tree.leaves)):
        clusters = hierarchy.fcluster(to_linkage(same), 2, "maxclust")
        assert (clusters == clusters[0]).tolist() == [True, False] * 3


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("linkage", ["single", "average", "ward"])
def test_each_pair_of_inputs_meets_where_scipy_says(linkage, channels):
    points = np.random.default_rng(4).normal(size=(300, channels))
    ours = hierarchy.cophenet(to_linkage(dendrogram(points, linkage=linkage)))
    assert np.allclose(ours, hierarchy.cophenet(hierarchy.linkage(points, linkage)))


def test_an_ltree_keeps_its_leaves_inputs():
    tree = dendrogram([100, 1, 101, 2, 102, 3])
    small = ltree(tree, np.flatnonzero(np.isin(tree.input_index, [0, 3, 4])))
    assert small.input_index.tolist() == [-1, 3, -1, 0, 4]
    assert hierarchy.cophenet(to_linkage(small)).tolist() == [97, 1, 97]
    assert Tree([-1, 0, 0]).input_index.tolist() == [-1, -1, -1]
