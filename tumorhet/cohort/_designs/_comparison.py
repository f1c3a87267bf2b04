"""Who is compared with whom, and the effects that a test of them gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet._core import Ints, keyed_seed
from tumorhet.cohort._designs._design import Design
from tumorhet.cohort._member import Member
from tumorhet.cohort._settings import CompareSettings
from tumorhet.cohort._store import Percent
from tumorhet.errors import InputError
from tumorhet.stats import Contrast, Family, FTestResult

_MOST_SIDE_PERMUTATIONS = 2000


@dataclass(frozen=True, kw_only=True)
class Effect:
    """A design's effect, such as one group's geometric mean over another's, with its interval."""

    sequence: str
    measure: str
    percent: Percent
    group: str
    reference: str
    ratio: float
    ci_low: float
    ci_high: float
    p_value: float
    p_adjusted: float
    p_overall: float
    statistic: float


@dataclass(frozen=True)
class Comparison:
    """Its methods take frames indexed by id, which may hold other patients too.

    Patients in a stratum that can tell nothing are dropped, so that no count includes them.
    """

    design: Design
    group: pd.Series
    outcome: pd.DataFrame | None
    strata: pd.Series | None
    settings: CompareSettings
    seed: int

    def __post_init__(self) -> None:
        if self.strata is not None:
            outcome = None if self.outcome is None else self.outcome.loc[self.ids]
            compared = self.design.informative(self.group, outcome, self.strata.loc[self.ids])
            object.__setattr__(self, "group", self.group[compared])
        self.design.check(self)

    @property
    def levels(self) -> list[str]:
        return self.design.levels

    @property
    def ids(self) -> pd.Index:
        return self.group.index

    @cached_property
    def codes(self) -> Ints:
        return pd.Index(self.levels).get_indexer(self.group)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return self.design.sizes(self.group)

    @property
    def events(self) -> int | None:
        """How many of these patients had the event, if the question is about survival."""
        if self.outcome is None or "event" not in self.outcome:
            return None
        return int(self.outcome["event"].loc[self.ids].sum())

    @cached_property
    def stratum_codes(self) -> Ints | None:
        return None if self.strata is None else pd.factorize(self.strata.loc[self.ids])[0]

    @cached_property
    def contrast(self) -> Contrast:
        return self.design.contrast(self)

    def among(self, ids: pd.Index) -> Comparison:
        kept = self.ids.isin(ids)
        return self if kept.all() else replace(self, group=self.group[kept])

    def having(self, scores: pd.DataFrame) -> Comparison | None:
        """Among those with these scores. None if too few have them, as with no reference tissue."""
        try:
            return self.among(scores.dropna().index)
        except InputError:
            return None

    def cheaper(self) -> Comparison:
        """With fewer relabellings, for the side questions."""
        permutations = min(self.settings.permutations, _MOST_SIDE_PERMUTATIONS)
        return replace(self, settings=replace(self.settings, permutations=permutations))

    def rng(self) -> int:
        """Every test of the same patients gets the same relabellings."""
        return keyed_seed(self.seed, "relabel")

    def values(self, scores: pd.DataFrame | pd.Series) -> np.ndarray:
        return scores.loc[self.ids].to_numpy(float)

    def test(self, scores: pd.DataFrame) -> Family:
        """The verdict's test."""
        return self.contrast.test(self.values(scores), self.settings.permutations, self.rng())

    def f_test(self, scores: pd.DataFrame) -> FTestResult:
        return self.contrast.f_test(self.values(scores), self.settings.permutations, self.rng())

    def adjusted(self, scores: pd.DataFrame, covariates: pd.DataFrame) -> Family:
        return self.design.adjusted(self, scores, covariates)

    def nuisance(self, *covariates: pd.DataFrame) -> np.ndarray:
        """The covariates and the strata, as columns of numbers."""
        strata = [] if self.strata is None else [pd.get_dummies(self.strata.loc[self.ids])]
        return np.column_stack([self.values(part) for part in (*covariates, *strata)])

    def effects(self, family: Family, members: Sequence[Member]) -> list[Effect]:
        """A row for each member and pair. For a score tested as it is, `ratio` is a difference."""
        found = np.array([family.estimate, *family.intervals(self.settings.alpha)])
        with np.errstate(over="ignore"):
            ratio, low, high = np.where(
                list(map(self.design.is_ratio, members)), np.exp(found), found
            )
        adjusted, overall = family.pair_pvalues, family.member_pvalues
        alone = [family.member(index).pair_pvalues[:, 0] for index in range(len(members))]
        return [
            Effect(
                **vars(member),
                group=self.levels[group],
                reference=self.levels[reference],
                ratio=float(ratio[pair, index]),
                ci_low=float(low[pair, index]),
                ci_high=float(high[pair, index]),
                p_value=float(alone[index][pair]),
                p_adjusted=float(adjusted[pair, index]),
                p_overall=float(overall[index]),
                statistic=float(family.statistic[index]),
            )
            for index, member in enumerate(members)
            for pair, (reference, group) in enumerate(stats.pairs_of(len(self.levels)))
        ]

    def strongest(self, family: Family, members: Sequence[Member]) -> list[Effect]:
        """Each group against the first, for each kind of score at its most telling percentage."""
        best: dict[tuple[str, str], Member] = {}
        for index in np.argsort(-family.statistic, kind="stable"):
            best.setdefault((members[index].sequence, members[index].measure), members[index])
        return [
            effect
            for effect in self.effects(family, members)
            if effect.reference == self.levels[0]
            and effect.percent == best[effect.sequence, effect.measure].percent
        ]
