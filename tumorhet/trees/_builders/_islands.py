"""The islands that an image forms above each threshold, nested in a tree: its max-tree."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tumorhet._core import Bools, Floats, Ints
from tumorhet.trees._array_scans import follow_to_end
from tumorhet.trees._preorder import preorder
from tumorhet.trees._tree import Tree, with_inputs


@dataclass(frozen=True, eq=False)
class Branches:
    """A tree of islands cut into branches, each of which follows the largest island at a fork.

    A smoothed image has many islands and few branches, so later steps work on these.
    """

    of_island: Ints
    first: Ints
    """Each branch's lowest island."""
    fork: Ints
    """The island from which each branch grows. For the trunk it is the root."""

    @property
    def trunk(self) -> int:
        """The branch that holds the root. It is the last, and its own parent."""
        return len(self.first) - 1

    @property
    def parent(self) -> Ints:
        return self.of_island[self.fork]

    @cached_property
    def limb(self) -> Ints:
        """For each branch, the one that grows from the trunk and carries it."""
        parent = self.parent
        return follow_to_end(np.where(parent == self.trunk, np.arange(len(parent)), parent))


@dataclass(frozen=True, eq=False)
class Islands:
    """The islands that hold a pixel of the mask. The root is the last, and its own parent."""

    parent: Ints
    level: Floats
    """The highest threshold at which the island is still whole."""
    size: Ints
    """The number of the mask's pixels on the island."""
    of_pixel: Ints
    """For each pixel of the mask, the smallest island that holds it."""

    @classmethod
    def above_thresholds(cls, values: Floats, inside: Bools) -> Islands:
        import higra

        # Higra finds neighbours faster along one line than on a grid. A margin at the lowest level
        # keeps the end of a row from touching the start of the next.
        margin = [(0, 0)] + [(0, 1)] * (values.ndim - 1)
        values = np.pad(values, margin, constant_values=values.min())
        inside = np.pad(inside, margin)
        steps = np.cumprod([1, *values.shape[:0:-1]])[:, None]
        line = higra.get_nd_regular_implicit_graph((values.size,), np.concatenate([-steps, steps]))
        tree, level = higra.component_tree_max_tree(line, values.ravel())
        size = higra.accumulate_sequential(
            tree, inside.ravel().astype(np.int64), higra.Accumulators.sum
        )
        # Higra lists every pixel first, then the islands with each before its parent.
        parent = tree.parents()
        kept = values.size + np.flatnonzero(size[values.size :])
        number = np.empty(len(parent), np.intp)
        number[kept] = np.arange(len(kept))
        of_pixel = number[parent[np.flatnonzero(inside)]]
        return cls(number[parent[kept]], level[kept], size[kept], of_pixel)

    @property
    def edge_length(self) -> Floats:
        return self.level - self.level[self.parent]

    @cached_property
    def branches(self) -> Branches:
        n = len(self.parent)
        island = np.arange(n)
        rank = self.size * n + island
        largest_child = np.zeros(n, np.intp)
        np.maximum.at(largest_child, self.parent[:-1], rank[:-1])
        continues = rank == largest_child[self.parent]
        continues[-1] = False
        first = np.flatnonzero(~continues)
        number = np.empty(n, np.intp)
        number[first] = np.arange(len(first))
        of_island = number[follow_to_end(np.where(continues, self.parent, island))]
        return Branches(of_island, first, self.parent[first])

    def beyond_trunk(self) -> Floats:
        """For each pixel, how far it lies past the point at which it leaves the trunk."""
        branches = self.branches
        branch = branches.of_island[self.of_pixel]
        leaves_at = self.level[branches.fork[branches.limb]]
        return np.where(branch == branches.trunk, 0, self.level[self.of_pixel] - leaves_at[branch])

    def tree(self, pixels: Ints) -> Tree:
        """With a leaf for each of `pixels`. Its `origin` numbers the islands, then the pixels."""
        n, flat = len(self.parent), np.zeros(len(pixels), np.intp)
        parent = np.concatenate([self.parent[:-1], [-1], self.of_pixel])
        length = np.concatenate([self.edge_length, flat], dtype=float)
        # Small siblings come first, so that a drawing has the trunk along one side.
        order = preorder(parent, np.concatenate([self.size, flat]))
        tree = Tree._renumbered(parent, length, None, order)
        return with_inputs(tree, pixels[order[tree.leaves] - n])
