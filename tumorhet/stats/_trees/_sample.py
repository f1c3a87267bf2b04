"""A user's trees, checked and put in an order that does not depend on the order given."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from tumorhet._core import Ints
from tumorhet.errors import InputError, UsageError
from tumorhet.models import Forest, check_count
from tumorhet.trees import Tree, lacks_lengths

Trees: TypeAlias = Iterable[Tree] | Tree
Leaves: TypeAlias = int | Sequence[int] | Ints

# Files keep only a few figures of each length.
_LEVEL_ROUNDING = 1e-3


def tree_list(trees: Trees, name: str = "the sample") -> list[Tree]:
    listed = list(trees) if isinstance(trees, Iterable) else [trees]
    if not listed:
        raise InputError(f"There are no trees in {name}.")
    if not all(isinstance(tree, Tree) for tree in listed):
        raise InputError(f"Only Tree objects can be in {name}. Read Newick with read_newick.")
    return listed


def mixes_lengths(trees: list[Tree]) -> bool:
    """Whether some trees were read without lengths, while others have lengths other than 1."""
    return any(map(lacks_lengths, trees)) and any(np.any(t.edge_length[1:] != 1) for t in trees)


def has_level_tips(tree: Tree) -> bool:
    """Whether unequal edges bring every leaf to one depth, as in a dendrogram or a dated tree."""
    if tree.n_leaves < 3 or not np.ptp(tree.edge_length[1:]):
        return False
    return bool(np.ptp(tree.depth[tree.leaves]) <= _LEVEL_ROUNDING * tree.height)


def leaf_counts(leaves: Leaves, n_trees: int, *, least: int = 1) -> list[int]:
    counts = list(leaves) if isinstance(leaves, Iterable) else [leaves] * n_trees
    if len(counts) != n_trees:
        raise UsageError(f"leaves must be one number, or one for each of the {n_trees} trees.")
    for count in counts:
        check_count("leaves", count, least=least)
    return counts


def ordered_forest(
    trees: list[Tree], counts: list[int], name: str = "the sample"
) -> tuple[Forest, Ints]:
    """The trees, and how many leaves to draw from each, sorted by their contents."""
    for number, (tree, count) in enumerate(zip(trees, counts, strict=True), start=1):
        if tree.n_leaves < count:
            fewest = min(tree.n_leaves for tree in trees)
            raise InputError(
                f"Tree {number} of {name} has {tree.n_leaves:,} leaves, so {count:,} cannot be "
                f"drawn. Draw at most {fewest:,}, or leave out the smallest trees."
            )
    order = sorted(range(len(trees)), key=lambda i: (_fingerprint(trees[i]), counts[i]))
    return Forest.from_trees([trees[i] for i in order]), np.array(counts, dtype=np.intp)[order]


def _fingerprint(tree: Tree) -> bytes:
    # Lengths come second and as ranks, so that a change of unit draws the same leaves.
    ranks = np.argsort(tree.edge_length, kind="stable")
    shape = hashlib.sha256(np.concatenate([tree.parent, ranks]).astype("<i8").tobytes()).digest()
    return shape + np.array(tree.length, ">f8").tobytes() + tree.edge_length.tobytes()
