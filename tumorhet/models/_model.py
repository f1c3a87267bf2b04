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
    """A distribution over trees. The base of every model.

    Examples
    --------
    >>> from tumorhet.models import Coalescent
    >>> isinstance(Coalescent(tips=10), TreeModel)
    True
    """

    def sample(self, trees: int, *, rng: Rng = None) -> list[Tree]:
        """Draw independent trees.

        Parameters
        ----------
        trees : int
            How many trees to draw.
        rng : numpy.random.Generator, SeedSequence or int, optional
            The source of randomness, or its seed. By default each call differs.

        Returns
        -------
        list of Tree
            The trees.

        Examples
        --------
        >>> from tumorhet.models import Coalescent
        >>> [tree.n_leaves for tree in Coalescent(tips=10).sample(3, rng=0)]
        [10, 10, 10]
        """
        check_count("trees", trees)
        forests = draw_forests(self, trees, np.random.default_rng(rng))
        return [tree for forest in forests for tree in forest.trees()]

    def ltree_lengths(self, trees: int, *, leaves: int, rng: Rng = None) -> Floats:
        """Draw independent trees, and measure one random L-tree of each.

        The trees are not kept, so this is faster than `sample` and needs little memory.

        Parameters
        ----------
        trees : int
            How many trees to draw.
        leaves : int
            How many leaves each L-tree has. A tree with fewer gives its whole length.
        rng : numpy.random.Generator, SeedSequence or int, optional
            The source of randomness, or its seed. By default each call differs.

        Returns
        -------
        ndarray of float, shape (trees,)
            The lengths, not scaled by the size of the tree.

        Examples
        --------
        >>> from tumorhet.models import Coalescent
        >>> Coalescent(tips=50).ltree_lengths(1000, leaves=5, rng=0).shape
        (1000,)
        """
        check_count("trees", trees)
        self._check_leaves(leaves)
        rng = np.random.default_rng(rng)
        return np.concatenate(
            [
                forest.ltree_length(forest.draw_leaves(np.minimum(leaves, forest.n_leaves), rng))
                for forest in draw_forests(self, trees, rng)
            ]
        )

    def _check_leaves(self, leaves: int) -> None:
        check_count("leaves", leaves)
        if leaves > self._most_leaves:
            raise UsageError(
                f"These trees have at most {self._most_leaves:,} leaves, so {leaves:,} cannot be "
                "drawn. Ask for fewer leaves or larger trees."
            )

    @abstractmethod
    def _forest(self, count: int, rng: np.random.Generator) -> Forest: ...

    @property
    @abstractmethod
    def _most_vertices(self) -> int: ...

    @property
    @abstractmethod
    def _most_leaves(self) -> int: ...


def draw_forest(model: TreeModel, trees: int, rng: np.random.Generator) -> Forest:
    """So many trees in one forest."""
    return model._forest(trees, rng)


def draw_forests(model: TreeModel, trees: int, rng: np.random.Generator) -> Iterator[Forest]:
    """So many trees, in forests that fit the processor's cache."""
    return (model._forest(count, rng) for count in batch_sizes(trees, model._most_vertices))
