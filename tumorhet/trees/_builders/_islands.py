"""The islands that an image forms above each threshold, nested in a tree: its max-tree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tumorhet._core import Bools, Floats, Ints
from tumorhet.trees._array_scans import follow_to_end
from tumorhet.trees._preorder import preorder
from tumorhet.trees._tree import Tree, with_inputs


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

        steps = np.eye(values.ndim, dtype=int)
        grid = higra.get_nd_regular_implicit_graph(values.shape, np.concatenate([-steps, steps]))
        tree, level = higra.component_tree_max_tree(grid, values.ravel())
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

    def branches(self) -> Ints:
        """For each island, the one at which its side branch leaves the trunk; -1 on the trunk."""
        n = len(self.parent)
        island = np.arange(n)
        rank = self.size * n + island
        largest_child = np.zeros(n, np.intp)
        np.maximum.at(largest_child, self.parent[:-1], rank[:-1])
        is_largest = rank == largest_child[self.parent]
        on_trunk = follow_to_end(np.where(is_largest, self.parent, island)) == n - 1
        first = follow_to_end(np.where(on_trunk[self.parent], island, self.parent))
        return np.where(on_trunk, -1, first)

    def beyond_trunk(self) -> Floats:
        """For each pixel, how far it lies past the point at which it leaves the trunk."""
        branch = self.branches()[self.of_pixel]
        return np.where(branch < 0, 0, self.level[self.of_pixel] - self.level[self.parent[branch]])

    def tree(self, pixels: Ints) -> Tree:
        """With a leaf for each of `pixels`. Its `origin` numbers the islands, then the pixels."""
        n, flat = len(self.parent), np.zeros(len(pixels), np.intp)
        parent = np.concatenate([self.parent[:-1], [-1], self.of_pixel])
        length = np.concatenate([self.edge_length, flat], dtype=float)
        # Small siblings come first, so that a drawing has the trunk along one side.
        order = preorder(parent, np.concatenate([self.size, flat]))
        tree = Tree._renumbered(parent, length, None, order)
        return with_inputs(tree, pixels[order[tree.leaves] - n])
