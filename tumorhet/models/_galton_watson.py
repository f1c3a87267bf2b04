"""Galton–Watson trees of a given size, or of a size within bounds."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, TypeAlias, get_args

import numpy as np

from tumorhet._core import Ints
from tumorhet.errors import UsageError
from tumorhet.models._checks import check_count
from tumorhet.models._degree_counts import DegreeCounts
from tumorhet.models._forest import Forest, shuffle_into_preorder
from tumorhet.models._model import TreeModel
from tumorhet.models._offspring import Offspring
from tumorhet.trees import check_size

Edges: TypeAlias = Literal["unit", "uniform"]


@dataclass(frozen=True)
class _BranchingModel(TreeModel):
    offspring: Offspring
    _: KW_ONLY
    edges: Edges = "unit"
    _counts: DegreeCounts = field(init=False, repr=False, compare=False)

    def _prepare(self, least: int, most: int) -> None:
        if not isinstance(self.offspring, Offspring):
            raise UsageError("offspring must be an Offspring, such as Offspring.binomial(2, 0.5).")
        if self.edges not in get_args(Edges):
            raise UsageError(f"edges must be unit or uniform, not {self.edges!r}.")
        check_size(most)
        object.__setattr__(self, "_counts", DegreeCounts(self.offspring, int(least), int(most)))

    def _forest(self, count: int, rng: np.random.Generator) -> Forest:
        counts = self._counts.draw(count, rng)
        sizes = counts.sum(axis=1)
        n_children = np.repeat(np.tile(self._counts.degrees, count), counts.ravel())
        n_children = _shuffle_each(n_children, sizes, rng)
        if self.edges == "unit":
            edge_length = np.ones(len(n_children))
        else:
            edge_length = rng.random(len(n_children))
            edge_length *= 2
        forest = Forest(n_children, edge_length, sizes)
        edge_length[forest.roots] = 0
        return forest

    @property
    def _most_vertices(self) -> int:
        return self._counts.most

    @property
    def _most_leaves(self) -> int:
        fewest_parents = -((1 - self._counts.most) // int(self._counts.degrees[-1]))
        return self._counts.most - fewest_parents


@dataclass(frozen=True, kw_only=True)
class ConditionedGaltonWatson(_BranchingModel):
    """Galton–Watson trees with exactly so many vertices, by Devroye's algorithm.

    Parameters
    ----------
    offspring : Offspring
        The law of a vertex's number of children.
    edges : {"unit", "uniform"}, default "unit"
        Every edge has length 1, or lengths are independent and uniform on (0, 2).
    vertices : int
        The size of every tree. One that the law cannot reach is refused.

    Examples
    --------
    >>> model = ConditionedGaltonWatson(Offspring.binary(), vertices=101)
    >>> model.sample(1, rng=0)
    [<Tree: 101 vertices, 51 leaves, length 100>]
    """

    vertices: int

    def __post_init__(self) -> None:
        check_count("vertices", self.vertices)
        self._prepare(self.vertices, self.vertices)


@dataclass(frozen=True, kw_only=True)
class GaltonWatson(_BranchingModel):
    """Galton–Watson trees as they come, but only those whose size lies within bounds.

    Parameters
    ----------
    offspring : Offspring
        The law of a vertex's number of children. As given, untilted, it decides the sizes.
    edges : {"unit", "uniform"}, default "unit"
        Every edge has length 1, or lengths are independent and uniform on (0, 2).
    min_vertices : int, default 1
        The least size.
    max_vertices : int
        The greatest size. Bounds that the law rarely meets cost no more time.

    Examples
    --------
    >>> model = GaltonWatson(Offspring.poisson(), min_vertices=10, max_vertices=20)
    >>> all(10 <= tree.n_vertices <= 20 for tree in model.sample(50, rng=0))
    True
    """

    min_vertices: int = 1
    max_vertices: int

    def __post_init__(self) -> None:
        check_count("min_vertices", self.min_vertices)
        check_count("max_vertices", self.max_vertices, least=self.min_vertices)
        self._prepare(self.min_vertices, self.max_vertices)


def _shuffle_each(n_children: Ints, sizes: Ints, rng: np.random.Generator) -> Ints:
    if np.all(sizes == sizes[0]):
        return shuffle_into_preorder(n_children.reshape(len(sizes), -1), rng).ravel()
    roots = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        rows = roots[sizes == size, None] + np.arange(size)
        n_children[rows] = shuffle_into_preorder(n_children[rows], rng)
    return n_children
