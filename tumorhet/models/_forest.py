"""Many trees laid end to end in flat arrays, and their L-tree lengths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise

import numpy as np

from tumorhet._core import Floats, Ints
from tumorhet.trees import Tree, from_preorder, previous_greater, sum_to_end

# Small enough to stay in the processor's cache. Changing it changes what a seed gives.
BATCH_VERTICES = 2**16


def trees_per_batch(vertices_each: int) -> int:
    return max(1, BATCH_VERTICES // vertices_each)


def batch_sizes(total: int, vertices_each: int) -> Iterator[int]:
    step = trees_per_batch(vertices_each)
    return (min(step, total - done) for done in range(0, total, step))


@dataclass(frozen=True)
class Draws:
    """One random L-tree and one random vertex from each of several trees. Nothing is scaled."""

    vertices: Ints
    leaves: Ints
    ltree_leaves: Ints
    ltree_length: Floats
    first_leaf_depth: Floats
    vertex_depth: Floats

    @classmethod
    def joined(cls, parts: Sequence[Draws]) -> Draws:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def sizes(self) -> tuple[Ints, Ints]:
        return self.vertices, self.ltree_leaves

    def __getitem__(self, trees: slice) -> Draws:
        return Draws(*(getattr(self, field.name)[trees] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.vertices)


@dataclass(frozen=True, eq=False)
class Forest:
    """Each vertex's number of children and edge length, in preorder, tree after tree.

    The running sum of (children − 1) is the Łukasiewicz walk. A vertex is an ancestor of a later
    one exactly when the walk does not dip below its own level on the way there.
    """

    n_children: Ints
    edge_length: Floats
    sizes: Ints

    @classmethod
    def from_rows(cls, n_children: Ints, edge_length: Floats) -> Forest:
        count, size = n_children.shape
        return cls(n_children.ravel(), edge_length.ravel(), np.full(count, size))

    @classmethod
    def from_trees(cls, trees: Sequence[Tree]) -> Forest:
        return cls(
            np.concatenate([tree.n_children for tree in trees]),
            np.concatenate([tree.edge_length for tree in trees]),
            np.array([tree.n_vertices for tree in trees]),
        )

    @cached_property
    def roots(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def leaves(self) -> Ints:
        return np.flatnonzero(self.n_children == 0)

    @cached_property
    def n_leaves(self) -> Ints:
        return np.diff(np.searchsorted(self.leaves, self.roots), append=len(self.leaves))

    def each_tree(self) -> Iterator[tuple[Ints, Floats]]:
        for start, stop in pairwise([*self.roots, None]):
            yield self.n_children[start:stop], self.edge_length[start:stop]

    def trees(self) -> list[Tree]:
        parent = self._parents() - np.repeat(self.roots, self.sizes)
        parent[self.roots] = -1
        return [
            from_preorder(parent[start:stop].copy(), self.edge_length[start:stop].copy())
            for start, stop in pairwise([*self.roots, None])
        ]

    def mean_square_depth(self) -> Floats:
        parent = self._parents()
        parent[self.roots] = self.roots
        depth = sum_to_end(parent, self.edge_length)[0]
        return np.add.reduceat(depth**2, self.roots) / self.sizes

    def draw_leaves(self, counts: Ints | int, rng: np.random.Generator) -> Ints:
        """So many distinct leaves of each tree, in preorder."""
        return self.leaves[_uniform_subsets(self.n_leaves, counts, rng)]

    def ltree_length(self, chosen: Ints) -> Floats:
        """Each tree's L-tree length. `chosen` is increasing, with a vertex of every tree."""
        # An edge counts if its vertex is an ancestor of the next chosen one. Lifting the walk
        # after each chosen vertex lets one running minimum, from the right, find them all.
        end = chosen[-1] + 1
        walk = np.empty(end, dtype=np.int64)
        walk[0] = 0
        np.subtract(self.n_children[: end - 1], 1, out=walk[1:])
        walk[chosen[:-1] + 1] += end
        np.cumsum(walk, out=walk)
        spanned = walk == np.minimum.accumulate(walk[::-1])[::-1]
        return np.add.reduceat(self.edge_length[:end] * spanned, self.roots)

    def draw(self, leaves: Ints | int, rng: np.random.Generator) -> Draws:
        """Measure each tree once. A tree with too few leaves gives all that it has."""
        counts = np.minimum(leaves, self.n_leaves)
        chosen = self.draw_leaves(counts, rng)
        first = chosen[np.cumsum(counts) - counts + rng.integers(counts)]
        vertex = self.roots + rng.integers(self.sizes)
        lengths = (self.ltree_length(vertices) for vertices in (chosen, first, vertex))
        return Draws(self.sizes, self.n_leaves, counts, *lengths)

    def _parents(self) -> Ints:
        steps = self.n_children - 1
        return previous_greater(steps - np.cumsum(steps), or_equal=True)


def shuffle_into_preorder(n_children: Ints, rng: np.random.Generator) -> Ints:
    """Shuffle each row in place, and return it rotated past its walk's first minimum.

    By the cycle lemma, a row that has d fewer children than vertices then reads as d trees.
    """
    count, size = n_children.shape
    rng.permuted(n_children, axis=1, out=n_children)
    walk = n_children - 1
    start = np.cumsum(walk, axis=1, out=walk).argmin(axis=1) + 1
    twice = np.concatenate([n_children, n_children], axis=1)
    return np.lib.stride_tricks.sliding_window_view(twice, size, axis=1)[np.arange(count), start]


def _uniform_subsets(sizes: Ints, counts: Ints | int, rng: np.random.Generator) -> Ints:
    """Positions of `counts` distinct members of each of the consecutive runs of `sizes`."""
    # Repeats are drawn again. Drawing the smaller of a subset and its complement keeps them rare.
    complement = 2 * counts > sizes
    wanted = np.where(complement, sizes - counts, counts)
    starts = np.cumsum(sizes) - sizes
    marked = np.zeros(sizes.sum(), dtype=bool)
    missing = wanted
    while missing.any():
        marked[np.repeat(starts, missing) + rng.integers(np.repeat(sizes, missing))] = True
        missing = wanted - np.add.reduceat(marked, starts, dtype=np.intp)
    return np.flatnonzero(marked ^ np.repeat(complement, sizes))
