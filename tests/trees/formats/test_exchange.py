import numpy as np
import pytest
from hypothesis import given
from scipy.cluster import hierarchy

from tests.trees import naive
from tumorhet.errors import InputError
from tumorhet.trees import (
    DyckPath,
    Tree,
    dendrogram,
    from_dyck_path,
    parse_newick,
    to_dyck_path,
    to_graphviz,
    to_linkage,
)


def walk(tree, vertex=0):
    visits = [vertex]
    for child in np.flatnonzero(tree.parent == vertex):
        visits += [*walk(tree, child), vertex]
    return visits


@given(naive.trees())
def test_the_dyck_path_is_the_walk_at_unit_speed_and_converts_back(tree):
    path = to_dyck_path(tree)
    assert path.depth.tolist() == tree.depth[walk(tree)].tolist()
    assert np.diff(path.time).tolist() == np.abs(np.diff(path.depth)).tolist()
    assert (path.time[0], path.time[-1]) == (0, 2 * tree.length)
    assert from_dyck_path(path) == tree


def test_a_tree_from_depths_alone():
    assert from_dyck_path([0, 1, 3, 1, 1.5, 1, 0, 4, 0]) == Tree(
        [-1, 0, 1, 1, 0], [0, 1, 2, 0.5, 4]
    )


def test_a_deep_dyck_path_survives_rounding():
    rng = np.random.default_rng(0)
    parent = np.arange(-1, 50_000) // 2 * 2
    parent[0] = -1
    tree = Tree(parent, rng.random(len(parent)) * rng.integers(2, size=len(parent)))
    back = from_dyck_path(to_dyck_path(tree))
    assert np.array_equal(back.parent, tree.parent)
    assert np.allclose(back.edge_length, tree.edge_length)


@pytest.mark.parametrize(
    "path",
    [
        [],
        [[0, 1, 0]],
        [0, np.nan, 0],
        [1, 2, 1],
        [0, 1],
        [0, -1, 0],
        [0, 0, 0],
        [0, 1, 2, 0],
        [0, 2, 3, 1, 0],
        [0, 2, 1],
        DyckPath(np.arange(5), np.array([0, 2, 1, 2, 0]), np.array([0, 1, 2, 1, 0])),
    ],
)
def test_other_paths_are_refused(path):
    with pytest.raises(InputError):
        from_dyck_path(path)


@pytest.mark.parametrize("method", ["single", "complete", "average", "ward"])
@pytest.mark.parametrize("tied", [False, True])
def test_linkage_matrices_come_back(method, tied):
    points = np.random.default_rng(0).normal(size=(60, 2))
    theirs = hierarchy.linkage(points.round() if tied else points, method)
    ours = to_linkage(Tree.from_linkage(theirs))
    assert hierarchy.is_valid_linkage(ours)
    assert hierarchy.is_monotonic(ours)
    assert hierarchy.cophenet(ours) == pytest.approx(hierarchy.cophenet(theirs), abs=1e-12)
    assert hierarchy.leaves_list(ours).tolist() == hierarchy.leaves_list(theirs).tolist()
    assert tied or ours == pytest.approx(theirs)


def test_other_trees_have_their_leaves_numbered_from_the_left():
    (tree,) = parse_newick("(a:3,(b:1,c:1):2);")
    assert to_linkage(tree).tolist() == [[1, 2, 1, 2], [0, 3, 3, 3]]
    assert to_linkage(dendrogram([0, 1, 4, 4, 9, 10, 17]))[:, 2].tolist() == [0, 1, 1, 3, 5, 7]


@pytest.mark.parametrize("text", ["a;", "(a,b,c);", "((a,b));", "(a:1,b:2);"])
def test_trees_that_are_not_dendrograms_have_no_linkage_matrix(text):
    with pytest.raises(InputError, match="Newick"):
        to_linkage(parse_newick(text)[0])


def test_graphviz_keeps_labels_as_text():
    tree = Tree([-1, 0, 0], [0, 1, 2.5], [None, 'a"];\n\\N&lt;', None])
    assert to_graphviz(tree).splitlines() == [
        "digraph tree {",
        "  ordering=out;",
        "  node [shape=point];",
        "  0;",
        r'  1 [shape=plaintext, label="a\"];\n\\N&amp;lt;"];',
        "  2;",
        '  0 -> 1 [label="1"];',
        '  0 -> 2 [label="2.5"];',
        "}",
    ]
