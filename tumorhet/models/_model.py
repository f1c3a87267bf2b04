"""What every model of random trees can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from tumorhet._core import Floats, Rng
from tumorhet.errors import UsageError
from tumorhet.models._checks import check_count
from tumorhet.models._forest import Forest, batch_sizes
from tumorhet.trees import Tree


class TreeModel(ABC):
    """A distribution over trees. The base of every model."""

    def sample(self, trees: int, *, rng: Rng = None) -> list[Tree]:
        """So many independent trees."""
        check_count("trees", trees)
        forests = self._forests(trees, np.random.default_rng(rng))
        return [tree for forest in forests for tree in forest.trees()]

    def ltree_lengths(self, trees: int, *, leaves: int, rng: Rng = None) -> Floats:
        """The unscaled length of one random L-tree from each of so many independent trees.

        The trees are not kept, so this is faster than `sample` and needs little memory.
        A tree with too few leaves gives its whole length.
        """
        check_count("trees", trees)
        self._check_leaves(leaves)
        rng = np.random.default_rng(rng)
        return np.concatenate(
            [
                forest.ltree_length(forest.draw_leaves(np.minimum(leaves, forest.n_leaves), rng))
                for forest in self._forests(trees, rng)
            ]
        )

    def _check_leaves(self, leaves: int) -> None:
        check_count("leaves", leaves)
        if leaves > self._most_leaves:
            raise UsageError(
                f"These trees have at most {self._most_leaves:,} leaves, so {leaves:,} cannot be "
                "drawn. Ask for fewer leaves or larger trees."
            )

    def _forests(self, trees: int, rng: np.random.Generator) -> Iterator[Forest]:
        return (self._forest(count, rng) for count in batch_sizes(trees, self._most_vertices))

    @abstractmethod
    def _forest(self, count: int, rng: np.random.Generator) -> Forest: ...

    @property
    @abstractmethod
    def _most_vertices(self) -> int: ...

    @property
    @abstractmethod
    def _most_leaves(self) -> int: ...
