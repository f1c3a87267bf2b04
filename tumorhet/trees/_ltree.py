"""L-trees: the root, some chosen vertices and their branch points."""

import math
from fractions import Fraction
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints, Rng
from tumorhet.errors import InputError, UsageError
from tumorhet.trees._array_scans import follow_to_end
from tumorhet.trees._tree import Tree, count_below, from_preorder


def leaf_count(n_leaves: int, percent: float) -> int:
    """Turn a percentage of a tree's leaves into a number of leaves.

    Parameters
    ----------
    n_leaves : int
        How many leaves the tree has.
    percent : float
        Above 0 and at most 100.

    Returns
    -------
    int
        The nearest whole number. Halves round up, and the least is 2.

    Examples
    --------
    >>> leaf_count(25, 10), leaf_count(5, 10)
    (3, 2)
    """
    if not 0 < percent <= 100:
        raise UsageError(f"A percentage of leaves must be above 0 and at most 100, not {percent}.")
    return max(2, math.floor(Fraction(str(percent)) * n_leaves / 100 + Fraction(1, 2)))


def draw_leaves(
    tree: Tree,
    k: int | None = None,
    *,
    percent: float | None = None,
    draws: int | None = None,
    rng: Rng = None,
) -> Ints:
    """Draw leaves uniformly, without replacement.

    Parameters
    ----------
    tree : Tree
        The tree to draw from.
    k : int, optional
        How many leaves to draw.
    percent : float, optional
        The percentage of the leaves to draw, rounded as by `leaf_count`. Give this or `k`.
    draws : int, optional
        Repeat the draw so many times, independently.
    rng : numpy.random.Generator, SeedSequence or int, optional
        The source of randomness, or its seed. By default each call differs.

    Returns
    -------
    ndarray of int, shape (k,) or (draws, k)
        The vertex numbers of the leaves drawn.

    Examples
    --------
    >>> from tumorhet.trees import dendrogram
    >>> draw_leaves(dendrogram(range(20)), percent=25, draws=3, rng=0).shape
    (3, 5)
    """
    k = _how_many(tree, k, percent)
    rng = np.random.default_rng(rng)
    if draws is not None and draws < 0:
        raise UsageError(f"draws must not be negative; it is {draws}.")
    chosen = np.empty((1 if draws is None else draws, k), np.intp)
    for row in chosen:
        row[:] = rng.choice(tree.n_leaves, k, replace=False)
    return tree.leaves[chosen[0] if draws is None else chosen]


def ltree(tree: Tree, vertices: ArrayLike) -> Tree:
    """Build the L-tree of some vertices: the root, those vertices and their branch points.

    Parameters
    ----------
    tree : Tree
        The whole tree.
    vertices : array_like of int
        The vertices to keep, in any order. They need not be leaves.

    Returns
    -------
    Tree
        The L-tree, in which distances from the root are as they were. Its `origin` gives each
        vertex's number in `tree`, and its leaves keep their `input_index`.

    Examples
    --------
    >>> from tumorhet.trees import dendrogram
    >>> tree = dendrogram([0, 1, 4, 4, 9, 10, 17])
    >>> ltree(tree, tree.leaves[:2])
    <Tree: 4 vertices, 2 leaves, length 8>
    """
    chosen = _checked_vertices(tree, vertices).ravel()
    spanned = np.flatnonzero(count_below(tree, chosen))
    keep = np.bincount(tree.parent[spanned[1:]], minlength=tree.n_vertices) > 1
    keep[0] = keep[chosen] = True
    kept = np.flatnonzero(keep)
    nearest_kept = follow_to_end(np.where(keep, np.arange(tree.n_vertices), tree.parent))
    above = nearest_kept[np.maximum(tree.parent[kept], 0)]
    parent = np.searchsorted(kept, above)
    parent[0] = -1
    length = np.maximum(tree.depth[kept] - tree.depth[above], 0)
    labels = None if tree.labels is None else tuple(np.array(tree.labels, dtype=object)[kept])
    return from_preorder(parent, length, labels, origin=kept, input_index=tree.input_index[kept])


def ltree_length(tree: Tree, vertices: ArrayLike) -> float | Floats:
    """Measure the L-tree of some vertices without building it.

    Parameters
    ----------
    tree : Tree
        The whole tree.
    vertices : array_like of int, shape (k,) or (draws, k)
        One set of vertices, or a set in each row.

    Returns
    -------
    float or ndarray
        The sum of the L-tree's edges, for each set.

    Examples
    --------
    >>> from tumorhet.trees import dendrogram
    >>> tree = dendrogram([0, 1, 4, 4, 9, 10, 17])
    >>> ltree_length(tree, tree.leaves[[0, 2]])
    10.0
    """
    chosen = np.sort(_checked_vertices(tree, vertices), axis=-1)
    if not chosen.size:
        return np.zeros(chosen.shape[:-1])
    # For u < v in preorder, their common ancestor is the shallowest parent of u + 1, …, v.
    parent_depth_of_next = np.append(tree.depth[tree.parent[1:]], np.inf)
    joins = np.minimum.reduceat(parent_depth_of_next, chosen.ravel()).reshape(chosen.shape)
    depth = tree.depth[chosen]
    added = np.where(np.diff(chosen) > 0, depth[..., 1:] - joins[..., :-1], 0)
    length = depth[..., 0] + added.sum(axis=-1)
    return float(length) if chosen.ndim == 1 else length


def expected_ltree_length(
    tree: Tree, k: int | None = None, *, percent: float | None = None
) -> float:
    """Compute the exact mean length of the L-tree over all draws of so many leaves.

    Parameters
    ----------
    tree : Tree
        The whole tree.
    k : int, optional
        How many leaves to draw.
    percent : float, optional
        The percentage of the leaves to draw, rounded as by `leaf_count`. Give this or `k`.

    Returns
    -------
    float
        The sum of the edges, each times the chance that a drawn leaf lies below it.

    Examples
    --------
    >>> from tumorhet.trees import dendrogram
    >>> round(expected_ltree_length(dendrogram([0, 1, 4, 4, 9, 10, 17]), 2), 3)
    11.571
    """
    chance = chance_spanned(tree.leaves_below, tree.n_leaves, _how_many(tree, k, percent))
    return float(np.sum(tree.edge_length * chance))


def chance_spanned(leaves_below: Ints, n: int, k: int) -> Floats:
    """The chance that k of n leaves, drawn at random, include one of so many."""
    # An edge above m leaves is missed with chance C(n−m, k)/C(n, k) = Π_{j<m} (1 − k/(n−j)).
    # That is 0 past m = n − k, and below e⁻⁵⁰ past m = 50n/k.
    reach = min(n - k, 50 * n // k)
    log_missed = np.cumsum(np.log1p(-k / (n - np.arange(reach))))
    chance_used = np.concatenate([[0.0], -np.expm1(log_missed), [1.0]])
    return chance_used.take(leaves_below, mode="clip")


def _how_many(tree: Tree, k: int | None, percent: float | None) -> int:
    if k is None and percent is not None:
        k = leaf_count(tree.n_leaves, percent)
    elif k is None or percent is not None:
        raise UsageError("Give either a number of leaves, k, or a percentage, and not both.")
    if not isinstance(k, Integral) or k < 1:
        raise UsageError(f"The number of leaves must be a whole number from 1 up, not {k!r}.")
    if k > tree.n_leaves:
        raise InputError(f"Cannot draw {k} leaves from a tree with {tree.n_leaves}. Ask for fewer.")
    return int(k)


def _checked_vertices(tree: Tree, vertices: ArrayLike) -> Ints:
    chosen = np.atleast_1d(vertices)
    whole = chosen.dtype.kind in "iu" and chosen.shape[-1] > 0
    if not whole or np.any((chosen < 0) | (chosen >= tree.n_vertices)):
        raise InputError(f"Give one or more vertex numbers from 0 to {tree.n_vertices - 1}.")
    return chosen.astype(np.intp, copy=False)
