"""The one tree type."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints
from tumorhet.errors import InputError
from tumorhet.trees._array_scans import follow_to_end, sum_to_end
from tumorhet.trees._choices import EdgeRule
from tumorhet.trees._preorder import checked_parents, linkage_parents, preorder
from tumorhet.trees._sketch import tree_html

Array = TypeVar("Array", bound=np.ndarray)
Labels = Sequence[str | None]


def _read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


class Tree:
    """An immutable rooted, ordered tree with a length on each edge, held as flat arrays.

    Vertices are numbered in preorder: the root is 0, and the subtree of v is the run
    v, …, v + subtree_size[v] − 1. The constructor wants that order; `from_parents` takes any.

    Parameters
    ----------
    parent : array_like of int, shape (n,)
        Each vertex's parent, and -1 for the root.
    edge_length : array_like of float, shape (n,), optional
        The length of the edge above each vertex, 1 by default. The root's is ignored.
    labels : sequence of str or None, optional
        A name, or None, for each vertex.

    Examples
    --------
    >>> tree = Tree([-1, 0, 1, 1, 0], [0, 2, 1, 1, 3])
    >>> tree
    <Tree: 5 vertices, 3 leaves, length 7>
    >>> tree.leaves, tree.height
    (array([2, 3, 4]), 3.0)
    """

    parent: Ints
    """Each vertex's parent; -1 for the root."""
    edge_length: Floats
    """The length of the edge above each vertex; 0 for the root."""
    labels: tuple[str | None, ...] | None
    """Each vertex's name, where the tree has names."""

    def __init__(
        self, parent: ArrayLike, edge_length: ArrayLike | None = None, labels: Labels | None = None
    ) -> None:
        tree = Tree.from_parents(parent, edge_length, labels)
        if not np.array_equal(tree.origin, np.arange(tree.n_vertices)):
            raise InputError("These vertices are not in preorder. Use Tree.from_parents.")
        self.__dict__.update(tree.__dict__)

    @classmethod
    def from_parents(
        cls, parent: ArrayLike, edge_length: ArrayLike | None = None, labels: Labels | None = None
    ) -> Tree:
        """Build a tree from each vertex's parent, with the vertices in any order.

        Parameters
        ----------
        parent : array_like of int, shape (n,)
            Each vertex's parent, and -1 for the root.
        edge_length : array_like of float, shape (n,), optional
            The length of the edge above each vertex, 1 by default. The root's is ignored.
        labels : sequence of str or None, optional
            A name, or None, for each vertex.

        Returns
        -------
        Tree
            The tree in preorder, with siblings in the order given. Its `origin` holds each
            vertex's old number.

        Examples
        --------
        >>> tree = Tree.from_parents([2, 2, -1], labels=["a", "b", "root"])
        >>> tree.labels, tree.origin
        (('root', 'a', 'b'), array([2, 0, 1]))
        """
        parents, lengths = checked_parents(parent, edge_length)
        if labels is not None and len(labels) != len(parents):
            raise InputError(f"labels must have one entry for each of the {len(parents)} vertices.")
        return cls._renumbered(parents, lengths, labels, preorder(parents))

    @classmethod
    def from_linkage(cls, matrix: ArrayLike, *, edges: EdgeRule = "height") -> Tree:
        """Build a tree from a SciPy or fastcluster linkage matrix.

        Parameters
        ----------
        matrix : array_like, shape (n - 1, 4)
            A row for each merge: the two clusters, the height and the size.
        edges : {"height", "half-gap"}, default "height"
            With "height" an edge is the parent's height minus the child's. With "half-gap" both
            children get half of the rise above the taller child.

        Returns
        -------
        Tree
            A leaf for each observation, whose number is in `input_index`. `origin` holds the
            matrix's cluster numbers.

        Examples
        --------
        >>> Tree.from_linkage([[0, 1, 1.0, 2], [2, 3, 3.0, 3]])
        <Tree: 5 vertices, 3 leaves, length 7>
        """
        parent, length, sibling_rank = linkage_parents(matrix, edges)
        tree = cls._renumbered(parent, length, None, preorder(parent, sibling_rank))
        return with_inputs(tree, tree.origin[tree.leaves])

    @classmethod
    def _renumbered(cls, parent: Ints, length: Floats, labels: Labels | None, order: Ints) -> Tree:
        number = np.full(len(order) + 1, -1)  # the spare last entry keeps the root's parent at -1
        number[order] = np.arange(len(order))
        names = None if labels is None else tuple(np.array(labels, dtype=object)[order])
        built = from_preorder(number[parent[order]], length[order], names, origin=order)
        tree = object.__new__(cls)
        tree.__setstate__(vars(built))
        return tree

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            self.__dict__[name] = _read_only(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A Tree cannot be changed; build a new one.")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Tree)
            and np.array_equal(self.parent, other.parent)
            and np.array_equal(self.edge_length, other.edge_length)
            and self.labels == other.labels
        )

    def __hash__(self) -> int:
        return hash((self.n_vertices, self.length))

    @property
    def n_vertices(self) -> int:
        """The number of vertices, with the root and the leaves."""
        return len(self.parent)

    @property
    def n_leaves(self) -> int:
        """The number of vertices without children."""
        return len(self.leaves)

    @property
    def length(self) -> float:
        """The sum of all edges."""
        return float(self.edge_length.sum())

    @property
    def height(self) -> float:
        """The greatest distance from the root."""
        return float(self.depth.max())

    @cached_property
    def origin(self) -> Ints:
        """The number that each vertex had in what the tree was built from."""
        return _read_only(np.arange(self.n_vertices))

    @cached_property
    def input_index(self) -> Ints:
        """For each vertex, which value, observation or pixel it stands for; -1 if none.

        Only the leaves of a tree made from data have one, and an L-tree keeps theirs.
        """
        return _read_only(np.full(self.n_vertices, -1))

    @cached_property
    def n_children(self) -> Ints:
        """Each vertex's number of children."""
        return _read_only(np.bincount(self.parent[1:], minlength=self.n_vertices))

    @cached_property
    def leaves(self) -> Ints:
        """The vertices without children, from left to right."""
        return _read_only(np.flatnonzero(self.n_children == 0))

    @cached_property
    def depth(self) -> Floats:
        """Each vertex's distance from the root."""
        return _read_only(sum_to_end(np.maximum(self.parent, 0), self.edge_length)[0])

    @cached_property
    def subtree_size(self) -> Ints:
        """The number of vertices at or below each vertex."""
        vertex = np.arange(self.n_vertices)
        last_child = vertex.copy()
        np.maximum.at(last_child, self.parent[1:], vertex[1:])
        return _read_only(follow_to_end(last_child) - vertex + 1)

    @cached_property
    def leaves_below(self) -> Ints:
        """The number of leaves at or below each vertex."""
        return _read_only(count_below(self, self.leaves))

    def __repr__(self) -> str:
        size = f"{self.n_vertices:,} vertices, {self.n_leaves:,} leaves"
        return f"<Tree: {size}, length {self.length:g}>"

    def _repr_html_(self) -> str:
        return tree_html(self)


def from_preorder(
    parent: Ints, edge_length: Floats, labels: Labels | None = None, **known: np.ndarray
) -> Tree:
    """Take over arrays without checks. `known` fills derived arrays, such as `depth`."""
    tree = object.__new__(Tree)
    names = None if labels is None else tuple(labels)
    tree.__setstate__({"parent": parent, "edge_length": edge_length, "labels": names, **known})
    return tree


def with_inputs(tree: Tree, indices: Ints) -> Tree:
    """Finish a new tree by recording the input that each leaf, from the left, stands for."""
    input_index = np.full(tree.n_vertices, -1)
    input_index[tree.leaves] = indices
    tree.__setstate__({"input_index": input_index})
    return tree


def without_lengths(tree: Tree) -> Tree:
    """Finish a new tree by recording that its file gave no lengths: its 1s only stand in."""
    tree.__setstate__({"_lacks_lengths": True})
    return tree


def lacks_lengths(tree: Tree) -> bool:
    return "_lacks_lengths" in vars(tree)


def shape_of(tree: Tree) -> Tree:
    """The same tree with every edge of length 1."""
    return from_preorder(tree.parent, np.minimum(np.arange(tree.n_vertices), 1.0), tree.labels)


def scaled(tree: Tree, factor: float) -> Tree:
    """The same tree with every edge multiplied by `factor`."""
    state = tree.__dict__.copy()
    for name in state.keys() & {"edge_length", "depth"}:
        state[name] = state[name] * factor
    return from_preorder(**state)


def count_below(tree: Tree, vertices: Ints) -> Ints:
    """How many of `vertices` lie at or below each vertex."""
    before = np.cumsum(np.bincount(vertices + 1, minlength=tree.n_vertices + 1))
    return before[np.arange(tree.n_vertices) + tree.subtree_size] - before[:-1]
