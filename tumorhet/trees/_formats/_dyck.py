"""Dyck paths: the depth along a walk around the tree at unit speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints
from tumorhet.errors import InputError
from tumorhet.trees._array_scans import previous_greater, sum_to_end
from tumorhet.trees._preorder import as_floats, check_size
from tumorhet.trees._tree import Tree, from_preorder

# A descent may miss the parent's depth by this share of the tree's height.
_DEPTH_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class DyckPath:
    """The depth along a walk around a tree at unit speed.

    A tree of n vertices has 2n − 1 visits to vertices, from the root back to it. The path is
    linear between them.

    Attributes
    ----------
    time : ndarray of float
        The distance walked at each visit, which ends at twice the tree's length.
    depth : ndarray of float
        The distance from the root.
    generation : ndarray of int
        The number of edges from the root. It shows the steps along edges of length 0.

    Examples
    --------
    >>> to_dyck_path(Tree([-1, 0, 0], [0, 1, 2])).time
    array([0., 1., 2., 4., 6.])
    """

    time: Floats
    depth: Floats
    generation: Ints


def tour(tree: Tree) -> tuple[Ints, Ints]:
    """The steps, from 0 to 2n − 1, at which the walk enters and leaves each vertex."""
    vertex = np.arange(tree.n_vertices)
    generation = sum_to_end(np.maximum(tree.parent, 0), np.minimum(vertex, 1))[0]
    enter = 2 * vertex - generation
    return enter, enter + 2 * tree.subtree_size - 1


def to_dyck_path(tree: Tree) -> DyckPath:
    """Walk around a tree, depth first, and record the depth.

    Parameters
    ----------
    tree : Tree
        The tree. Its labels are not kept.

    Returns
    -------
    DyckPath
        The time, depth and generation of each visit to a vertex.

    Examples
    --------
    >>> to_dyck_path(Tree([-1, 0, 0], [0, 1, 2])).depth
    array([0., 1., 0., 2., 0.])
    """
    enter, leave = (steps[1:] for steps in tour(tree))
    visits = 2 * tree.n_vertices - 1
    vertex, rise, walked = np.zeros(visits, np.intp), np.zeros(visits, np.intp), np.zeros(visits)
    vertex[enter], vertex[leave] = np.arange(1, tree.n_vertices), tree.parent[1:]
    rise[enter], rise[leave] = 1, -1
    walked[enter] = walked[leave] = tree.edge_length[1:]
    return DyckPath(np.cumsum(walked), tree.depth[vertex], np.cumsum(rise))


def from_dyck_path(path: DyckPath | ArrayLike) -> Tree:
    """Rebuild a tree from its Dyck path.

    Parameters
    ----------
    path : DyckPath or array_like of float
        The path. If no edge has length 0, the depth at each visit to a vertex is enough.

    Returns
    -------
    Tree
        The tree that has this path.

    Examples
    --------
    >>> from_dyck_path([0, 1, 0, 2, 0])
    <Tree: 3 vertices, 2 leaves, length 3>
    """
    depth = as_floats(path.depth if isinstance(path, DyckPath) else path, "A Dyck path")
    if depth.ndim != 1 or not depth.size or not np.all(np.isfinite(depth)):
        raise InputError("A Dyck path is a list of finite depths, one for each visit to a vertex.")
    check_size(len(depth) // 2 + 1)
    rise = np.diff(path.generation) if isinstance(path, DyckPath) else np.sign(np.diff(depth))
    if rise.shape != (len(depth) - 1,) or np.any(np.abs(rise) != 1):
        raise InputError(
            "Each step of a Dyck path must go up or down one edge. For edges of length 0, "
            "give a DyckPath with its generations."
        )
    generation = np.append(0, np.cumsum(rise))
    slack = _DEPTH_ROUNDING * depth.max()
    if abs(depth[0]) > slack or generation[-1] != 0 or generation.min() < 0:
        raise InputError(
            "A Dyck path must start at 0, stay at or above it, and come down as many steps as it "
            "goes up. List every visit to a vertex, and not only the turning points."
        )

    enter = np.append(0, np.flatnonzero(rise > 0) + 1)
    parent = previous_greater(-generation[enter], or_equal=False)
    # Among the visits to one generation, those to one vertex follow its first without a break.
    by_generation = np.argsort(generation, kind="stable")
    returns = np.append(False, rise < 0)[by_generation][1:]
    missed = by_generation[1:][returns & (np.abs(np.diff(depth[by_generation])) > slack)]
    length = np.append(0, np.diff(depth)[enter[1:] - 1])
    wrong = np.append(missed, enter[length < -slack])
    if wrong.size:
        raise InputError(
            f"Point {wrong.min()} of the Dyck path is not at the depth of a child or of the "
            "parent. Each step down must return to where the matching step up began."
        )
    return from_preorder(parent, np.maximum(length, 0))
