"""A dendrogram as a SciPy linkage matrix."""

import numpy as np

from tumorhet._core import Floats, Ints
from tumorhet.errors import InputError
from tumorhet.trees._array_scans import sum_to_end
from tumorhet.trees._tree import Tree

# Leaves may differ in depth by this share of the height: files keep about six figures.
_ULTRAMETRIC_ROUNDING = 1e-5


def to_linkage(tree: Tree) -> Floats:
    """Write a dendrogram as a SciPy linkage matrix.

    Parameters
    ----------
    tree : Tree
        A binary tree whose leaves are all equally far from the root.

    Returns
    -------
    ndarray, shape (n_leaves - 1, 4)
        A row for each merge. The leaves of a tree made from data are numbered in the order of
        those data (`Tree.input_index`), so SciPy's `fcluster` labels the values as they were
        given. A tree from a file or a model has its leaves numbered from left to right.

    Examples
    --------
    >>> from tumorhet.trees import dendrogram
    >>> to_linkage(dendrogram([0, 1, 4]))
    array([[0., 1., 1., 2.],
           [3., 2., 3., 3.]])
    """
    forks = np.flatnonzero(tree.n_children)[::-1]
    if not forks.size or np.any(tree.n_children[forks] != 2):
        raise InputError(
            "A linkage matrix needs a tree in which every vertex has two children or none. "
            "Write this one as Newick."
        )
    spread = np.ptp(tree.depth[tree.leaves])
    if spread > _ULTRAMETRIC_ROUNDING * tree.height:
        raise InputError(
            "A linkage matrix needs every leaf equally far from the root, and these differ by "
            f"{spread:g}. Write this tree as Newick."
        )
    # Ties go to the later vertex, so a cluster is always formed before it is merged.
    height = _heights(tree)
    forks = forks[np.argsort(height[forks], kind="stable")]

    n = tree.n_leaves
    cluster = np.empty(tree.n_vertices, np.intp)
    cluster[tree.leaves] = _leaf_numbers(tree)
    cluster[forks] = np.arange(n, 2 * n - 1)
    first = forks + 1
    second = first + tree.subtree_size[first]
    return np.column_stack(
        [cluster[first], cluster[second], height[forks], tree.leaves_below[forks]]
    ).astype(float)


def _leaf_numbers(tree: Tree) -> Ints:
    inputs, given = tree.input_index[tree.leaves], tree.origin[tree.leaves]
    if inputs.min() >= 0:
        return np.argsort(np.argsort(inputs))  # ranks, since an L-tree has only some inputs
    # A parent array that lists the leaves first has numbered them already.
    return given if given.max() == tree.n_leaves - 1 else np.arange(tree.n_leaves)


def _heights(tree: Tree) -> Floats:
    """Each vertex's height above the leaves. Rounding never lifts it above its parent's."""
    first_child = np.arange(tree.n_vertices) + (tree.n_children > 0)
    height = sum_to_end(first_child, tree.edge_length[first_child] * (tree.n_children > 0))[0]
    above = np.maximum(tree.parent, 0)
    for _ in range(tree.n_vertices.bit_length()):
        height, above = np.minimum(height, height[above]), above[above]
    return height
