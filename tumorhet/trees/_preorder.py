"""Checking parent arrays and linkage matrices, and putting their vertices in preorder."""

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints, limits
from tumorhet.errors import InputError, LimitError, UsageError
from tumorhet.trees._array_scans import sum_to_end
from tumorhet.trees._choices import EDGE_RULES, EdgeRule

# Merge heights that fall by less than this share of the tallest differ by rounding alone.
_HEIGHT_ROUNDING = 1e-12


def check_size(n_vertices: int) -> None:
    if n_vertices > limits.MAX_TREE_VERTICES:
        raise LimitError(
            f"A tree of {n_vertices:,} vertices is past the limit of {limits.MAX_TREE_VERTICES:,}. "
            "Use a smaller region or tree."
        )


def check_edge_rule(edges: str) -> None:
    if edges not in EDGE_RULES:
        raise UsageError(f"Unknown edge rule {edges!r}. Choose from {', '.join(EDGE_RULES)}.")


def as_floats(values: ArrayLike, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers: {error}") from error


def checked_parents(parent: ArrayLike, edge_length: ArrayLike | None) -> tuple[Ints, Floats]:
    """Copies of both arrays, with the root's length set to 0."""
    given = as_floats(parent, "parent")
    if given.ndim != 1 or not given.size:
        raise InputError("parent must be a one-dimensional array with at least one vertex.")
    n = len(given)
    check_size(n)
    if not np.all((given == np.floor(given)) & (given >= -1) & (given < n)):
        raise InputError(f"Each parent must be a vertex from 0 to {n - 1}, or -1 for the root.")
    is_root = given == -1
    if is_root.sum() != 1:
        raise InputError(f"A tree has one root, with parent -1; this has {is_root.sum()}.")
    lengths = np.ones(n) if edge_length is None else as_floats(edge_length, "edge_length")
    if lengths.shape != (n,):
        raise InputError(f"edge_length must have one entry for each of the {n} vertices.")
    lengths = np.where(is_root, 0.0, lengths)
    wrong = np.flatnonzero(~np.isfinite(lengths) | (lengths < 0))
    if wrong.size:
        raise InputError(
            f"The edge above vertex {wrong[0]} has length {lengths[wrong[0]]}. "
            "Lengths must be finite and not negative."
        )
    return given.astype(np.intp), lengths


def preorder(parent: Ints, sibling_rank: Ints | None = None) -> Ints:
    """The vertices in preorder, by ranking the steps of the walk around the tree."""
    n = len(parent)
    by_parent = (
        np.argsort(parent, kind="stable")
        if sibling_rank is None
        else np.lexsort((sibling_rank, parent))
    )
    root, child = by_parent[0], by_parent[1:]
    follows_sibling = parent[child] == parent[by_parent[:-1]]

    # Step v enters vertex v, and step n + v leaves it.
    following = np.concatenate([np.arange(n, 2 * n), n + parent])
    eldest = child[~follows_sibling]
    following[parent[eldest]] = eldest
    following[n + by_parent[:-1][follows_sibling]] = child[follows_sibling]
    following[n + root] = n + root

    entries_left, last = sum_to_end(following, np.repeat(np.array([1, 0]), n))
    astray = np.flatnonzero(last[:n] != n + root)
    if astray.size:
        raise InputError(f"Vertex {astray[0]} does not lead to the root: its parents form a cycle.")
    order = np.empty(n, np.intp)
    order[n - entries_left[:n]] = np.arange(n)
    return order


def linkage_parents(matrix: ArrayLike, edges: EdgeRule) -> tuple[Ints, Floats, Ints]:
    """Parent, edge length and rank among siblings of each cluster in a linkage matrix."""
    check_edge_rule(edges)
    merges = as_floats(matrix, "The linkage matrix")
    if merges.ndim != 2 or merges.shape[1] != 4 or not len(merges):
        raise InputError(f"A linkage matrix has shape (n - 1, 4); this has {merges.shape}.")
    n = len(merges) + 1
    check_size(2 * n - 1)
    formed = np.arange(n, 2 * n - 1)
    each_once = np.array_equal(np.sort(merges[:, :2], axis=None), np.arange(2 * n - 2))
    if not each_once or np.any(merges[:, :2] >= formed[:, None]):
        raise InputError("A linkage matrix must merge each cluster once, after it is formed.")
    if not np.all(np.isfinite(merges[:, 2])):
        raise InputError("The linkage matrix has a merge height that is not finite.")

    children = merges[:, :2].astype(np.intp)
    height = np.concatenate([np.zeros(n), merges[:, 2]])
    rise = merges[:, 2:3] - height[children]
    fallen = np.flatnonzero(rise.min(axis=1) < -_HEIGHT_ROUNDING * height.max())
    if fallen.size:
        raise InputError(
            f"Merge {fallen[0]} is lower than a cluster that it joins, so an edge would be "
            "negative. Use a linkage without inversions, such as single or average."
        )
    parent, length = np.full(2 * n - 1, -1), np.zeros(2 * n - 1)
    rank = np.zeros(2 * n - 1, np.intp)
    parent[children] = formed[:, None]
    length[children] = rise if edges == "height" else rise.min(axis=1, keepdims=True) / 2
    rank[children[:, 1]] = 1
    return parent, np.maximum(length, 0), rank
