"""One p-value for a family of scores, with p-values and intervals that agree with it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from tumorhet._core import Floats, Ints
from tumorhet.stats._permutation import Relabelled


def pairs_of(groups: int) -> Ints:
    """Every (reference, group), those against the first group coming first."""
    return np.array(list(combinations(range(groups), 2)))


@dataclass(frozen=True)
class Family:
    """Westfall and Young's single-step test: every member is judged by the largest F.

    A pair of groups has the statistic (estimate / unit)², which never exceeds its member's F and
    equals it if there are two groups (Scheffé's bound). So a pair can differ only if its member
    does, and a member only if the family does.
    """

    relabelled: Relabelled
    """F, with a column for each member."""
    estimate: Floats
    """The difference in means, with a row for each of `pairs_of` and a column for each member."""
    unit: Floats
    least_p: float = 0.0
    """No scores could give a smaller p-value."""

    @property
    def statistic(self) -> Floats:
        return self.relabelled.observed

    @cached_property
    def largest(self) -> Relabelled:
        every = self.relabelled
        return Relabelled(every.observed.max(), every.null.max(axis=1), every.exact)

    @property
    def pvalue(self) -> float:
        return float(self.largest.p_value())

    @property
    def member_pvalues(self) -> Floats:
        """Each member's p-value, adjusted for the family."""
        return self.largest.p_of(self.statistic)

    @property
    def pair_pvalues(self) -> Floats:
        """Adjusted for the family and the pairs."""
        return self.largest.p_of((self.estimate / self.unit) ** 2)

    def critical(self, alpha: float) -> float:
        """What a member's statistic must exceed for its adjusted p-value to be within `alpha`."""
        return np.inf if self.least_p > alpha else self.largest.critical(alpha)

    def intervals(self, alpha: float) -> tuple[Floats, Floats]:
        """Simultaneous limits, which exclude 0 exactly where `pair_pvalues` is within `alpha`."""
        reach = np.sqrt(self.critical(alpha)) * self.unit
        return self.estimate - reach, self.estimate + reach

    def joined(self, *others: Self) -> Self:
        """One family with the members of all, which must have had the same relabellings."""
        every = self, *others
        relabelled = Relabelled(
            np.concatenate([family.statistic for family in every]),
            np.hstack([family.relabelled.null for family in every]),
            self.relabelled.exact,
        )
        estimate = np.hstack([family.estimate for family in every])
        unit = np.hstack([family.unit for family in every])
        return replace(self, relabelled=relabelled, estimate=estimate, unit=unit)

    def member(self, index: int) -> Self:
        """That member as a family of its own."""
        every, one = self.relabelled, [index]
        alone = Relabelled(every.observed[one], every.null[:, one], every.exact)
        return replace(
            self, relabelled=alone, estimate=self.estimate[:, one], unit=self.unit[:, one]
        )
