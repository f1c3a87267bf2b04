"""L-trees: the root, some chosen vertices and their branch points."""

import math
from fractions import Fraction
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints, Rng
from tumorhet.errors import InputError, UsageError
from tumorhet.trees._array_scans import follow_to_end
from tumorhet.trees._tree import Tree


def leaf_count(n_leaves: int, percent: float) -> int:
    """How many leaves `percent` of `n_leaves` is: halves round up, and the least is 2."""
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
    """`k` leaves, or `percent` of them, drawn without replacement; a row for each of `draws`."""
    k = _how_many(tree, k, percent)
    rng = np.random.default_rng(rng)
    if draws is not None and draws < 0:
        raise UsageError(f"draws must not be negative; it is {draws}.")
    chosen = np.empty((1 if draws is None else draws, k), np.intp)
    for row in chosen:
        row[:] = rng.choice(tree.n_leaves, k, replace=False)
    return tree.leaves[chosen[0] if draws is None else chosen]


def ltree(tree: Tree, vertices: ArrayLike) -> Tree:
    """The L-tree of `vertices`. Its `origin` gives each vertex's number in `tree`."""
    chosen = _checked_vertices(tree, vertices).ravel()
    spanned = np.flatnonzero(tree._count_below(chosen))
    keep = np.bincount(tree.parent[spanned[1:]], minlength=tree.n_vertices) > 1
    keep[0] = keep[chosen] = True
    kept = np.flatnonzero(keep)
    nearest_kept = follow_to_end(np.where(keep, np.arange(tree.n_vertices), tree.parent))
    above = nearest_kept[np.maximum(tree.parent[kept], 0)]
    parent = np.searchsorted(kept, above)
    parent[0] = -1
    length = np.maximum(tree.depth[kept] - tree.depth[above], 0)
    labels = None if tree.labels is None else tuple(np.array(tree.labels, dtype=object)[kept])
    return Tree._from_preorder(parent, length, labels, origin=kept)


def ltree_length(tree: Tree, vertices: ArrayLike) -> float | Floats:
    """The length of the L-tree of `vertices`, or of each row of them, with no tree built."""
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
    """The exact mean length of the L-tree over all draws of `k` leaves, or `percent` of them."""
    k = _how_many(tree, k, percent)
    n = tree.n_leaves
    # An edge above m leaves is missed with chance C(n−m, k)/C(n, k) = Π_{j<m} (1 − k/(n−j)).
    # That is 0 past m = n − k, and below e⁻⁵⁰ past m = 50n/k.
    reach = min(n - k, 50 * n // k)
    log_missed = np.cumsum(np.log1p(-k / (n - np.arange(reach))))
    chance_used = np.concatenate([[0.0], -np.expm1(log_missed), [1.0]])
    return float(np.sum(tree.edge_length * chance_used.take(tree.leaves_below, mode="clip")))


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
