"""Binary trees whose tips are all equally far from the root."""

from abc import abstractmethod
from dataclasses import dataclass
from numbers import Real

import numpy as np

from tumorhet._core import Floats
from tumorhet.errors import UsageError
from tumorhet.models._checks import check_count, check_positive
from tumorhet.models._forest import Forest
from tumorhet.models._model import TreeModel
from tumorhet.trees import check_size, next_greater, previous_greater

# Times are of the order of 1/rate, and their squares must fit a float.
_RATE_RANGE = (1e-100, 1e100)


@dataclass(frozen=True, kw_only=True)
class _UltrametricModel(TreeModel):
    tips: int

    def __post_init__(self) -> None:
        check_count("tips", self.tips, least=2)
        check_size(self._most_vertices)

    @abstractmethod
    def _ages(self, count: int, rng: np.random.Generator) -> Floats:
        """For each tree, the age of the common ancestor of each tip and the next."""

    def _forest(self, count: int, rng: np.random.Generator) -> Forest:
        ages = self._ages(count, rng)
        wall = 2 * ages.max() + 1  # older than any ancestor, to part one tree from the next
        age = np.column_stack([ages, np.full(count, wall)]).ravel()
        fork = np.flatnonzero(age < wall)
        left = previous_greater(age, or_equal=False)[fork]
        parent_age = np.minimum(age[left], age[next_greater(age, or_equal=True)[fork]])
        above_fork = np.where(parent_age < wall, parent_age - age[fork], 0)

        # In preorder, forks come just before their first tip, and the oldest of them first.
        order = np.argsort(left * len(age) - fork, kind="stable")
        place = np.arange(len(fork)) + left[order] + 1
        n_children = np.zeros(count * self._most_vertices, dtype=np.intp)
        n_children[place] = 2
        edge_length = np.empty(len(n_children))
        edge_length[place] = above_fork[order]
        edge_length[n_children == 0] = np.minimum(age, np.roll(age, 1))
        return Forest(n_children, edge_length, np.full(count, self._most_vertices))

    @property
    def _most_vertices(self) -> int:
        return 2 * self.tips - 1

    @property
    def _most_leaves(self) -> int:
        return self.tips


@dataclass(frozen=True, kw_only=True)
class Coalescent(_UltrametricModel):
    """Kingman's coalescent: each pair of lineages merges at rate 1.

    Parameters
    ----------
    tips : int
        The number of leaves, 2 or more.

    Examples
    --------
    >>> Coalescent(tips=10).sample(1, rng=0)
    [<Tree: 19 vertices, 10 leaves, length ...>]
    """

    def _ages(self, count: int, rng: np.random.Generator) -> Floats:
        lineages = np.arange(self.tips, 1, -1)
        waits = rng.standard_exponential((count, self.tips - 1)) / (lineages * (lineages - 1) / 2)
        return rng.permuted(np.cumsum(waits, axis=1), axis=1)


@dataclass(frozen=True, kw_only=True)
class BirthDeath(_UltrametricModel):
    """The tree of the living tips of a birth–death process that has exactly so many today.

    The process began at an unknown time, with a flat prior. The root is the tips' common ancestor.

    Parameters
    ----------
    tips : int
        The number of leaves, 2 or more.
    birth : float, default 1
        The rate at which a lineage splits.
    death : float, default 0
        The rate at which a lineage ends, from 0 up to `birth`.

    Examples
    --------
    >>> BirthDeath(tips=10, birth=2, death=1).sample(1, rng=0)
    [<Tree: 19 vertices, 10 leaves, length ...>]
    """

    birth: float = 1.0
    death: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("The birth rate", self.birth)
        if not _RATE_RANGE[0] <= self.birth <= _RATE_RANGE[1]:
            raise UsageError(f"A birth rate of {self.birth} is too extreme. Change the time unit.")
        if not isinstance(self.death, Real) or not 0 <= self.death <= self.birth:
            raise UsageError(
                f"The death rate must be from 0 to the birth rate, {self.birth}, "
                f"not {self.death!r}."
            )

    def _ages(self, count: int, rng: np.random.Generator) -> Floats:
        # Ages are independent with distribution G(t) = b(1 − e^(−rt))/(b − d·e^(−rt)), r = b − d,
        # and the origin is the greatest of `tips` of them.
        origin = rng.random((count, 1)) ** (1 / self.tips)
        quantile = origin * rng.random((count, self.tips - 1))
        critical_age = quantile / (1 - quantile) / self.birth
        growth = self.birth - self.death
        return np.log1p(growth * critical_age) / growth if growth else critical_age
