import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.trees import naive
from tumorhet.errors import InputError, LimitError
from tumorhet.trees import Tree, dendrogram, expected_ltree_length, ltree, ltree_length
from tumorhet.trees._array_scans import next_greater
from tumorhet.trees._sketch import GRID, grid_segments


@given(naive.parent_arrays())
def test_derived_arrays_match_walking_the_tree(arrays):
    parent, lengths = arrays
    tree = Tree.from_parents(parent, lengths, [str(v) for v in range(len(parent))])
    order = naive.preorder(parent)
    assert tree.origin.tolist() == order == [int(label) for label in tree.labels]
    paths = [naive.ancestors(parent, vertex) for vertex in order]
    assert tree.depth.tolist() == [lengths[path[:-1]].sum() for path in paths]
    assert tree.subtree_size.tolist() == [sum(v in path for path in paths) for v in order]
    leaf_paths = [path for path in paths if path[0] not in parent]
    assert tree.leaves_below.tolist() == [sum(v in path for path in leaf_paths) for v in order]


@given(st.lists(st.integers(0, 9), max_size=70), st.booleans())
def test_next_greater_matches_a_scan(values, or_equal):
    n = len(values)
    expected = [
        next((j for j in range(i + 1, n) if values[j] + or_equal > values[i]), n) for i in range(n)
    ]
    assert next_greater(np.array(values), or_equal=or_equal).tolist() == expected


def test_a_chain_a_million_deep():
    n = 1_000_000
    tree = Tree.from_parents(np.append(np.arange(1, n), -1))
    assert tree.height == tree.length == expected_ltree_length(tree, 1) == n - 1
    assert ltree_length(tree, [5, n - 1]) == n - 1
    assert ltree(tree, [5, n - 1]).edge_length.tolist() == [0, 5, n - 6]


@pytest.mark.parametrize(
    ("parent", "lengths", "cause"),
    [
        ([], None, "at least one"),
        ([-1, -1], None, "one root"),
        ([-1, 2, 1], None, "cycle"),
        ([-1, 1], None, "cycle"),
        ([-1, 5], None, "from 0 to 1"),
        ([-1, 0.5], None, "from 0 to 1"),
        ([-1, 0], [0, -1], "not negative"),
        ([-1, 0], [0, np.nan], "finite"),
        ([-1, 0], [1], "one entry"),
        (["a"], None, "numbers"),
    ],
)
def test_what_is_no_tree_is_refused(parent, lengths, cause):
    with pytest.raises(InputError, match=cause):
        Tree.from_parents(parent, lengths)


def test_the_constructor_wants_preorder():
    assert Tree([-1, 0, 1, 0]).n_leaves == 2
    with pytest.raises(InputError, match="preorder"):
        Tree([-1, 0, 0, 1])


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[0, 1, 2, 2], [2, 3, 1, 3]], "inversions"),
        ([[0, 1, 1, 2], [0, 3, 2, 3]], "each cluster once"),
        ([[0, 1, np.inf, 2]], "not finite"),
        ([[0, 1, 1]], "shape"),
    ],
)
def test_bad_linkage_matrices_are_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        Tree.from_linkage(matrix)


def test_a_tree_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("tumorhet._core.limits.MAX_TREE_VERTICES", 2)
    with pytest.raises(LimitError, match="3 vertices"):
        Tree.from_parents([-1, 0, 0])


def test_a_tree_cannot_be_changed_even_after_travelling_to_a_worker():
    lengths = np.array([0.0, 1, 2])
    built = Tree.from_parents([-1, 0, 0], lengths)
    lengths[1] = 9
    tree = pickle.loads(pickle.dumps(built))
    assert tree == built and tree.length == 3
    with pytest.raises(AttributeError):
        tree.parent = None
    for array in (tree.parent, tree.edge_length, tree.depth, tree.leaves):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_a_sketch_keeps_the_branches_and_stays_small():
    segments = grid_segments(dendrogram([0, 1, 5])) * 4 / GRID
    drops = segments[segments[:, 0, 0] == segments[:, 1, 0]]
    assert np.ptp(drops[:, :, 1], axis=1).sum() == pytest.approx(9)
    large = dendrogram(np.random.default_rng(0).normal(size=100_000))
    assert len(grid_segments(large)) < 3000
    assert "100,000 leaves" in large._repr_html_()
