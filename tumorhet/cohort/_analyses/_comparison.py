"""Patients in groups, and the tests between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tumorhet._core import keyed_rng
from tumorhet.cohort._settings import CompareSettings
from tumorhet.cohort._store import Percent
from tumorhet.errors import InputError
from tumorhet.stats import (
    FEWEST_IN_GROUP,
    Differences,
    FTestResult,
    WelchResult,
    adjusted_test,
    count_arrangements,
    mean_differences,
    published_test,
    welch_test,
)

_MOST_SIDE_PERMUTATIONS = 2000


@dataclass(frozen=True, kw_only=True)
class Effect:
    """A group's geometric mean over the reference's."""

    group: str
    reference: str
    percent: Percent
    ratio: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Comparison:
    """Patients in groups. Its methods take frames indexed by id, which may hold others too."""

    group: pd.Series
    levels: list[str]
    strata: pd.Series | None
    settings: CompareSettings
    seed: int

    def __post_init__(self) -> None:
        if len(self.levels) < 2 or min(self.sizes.values()) < FEWEST_IN_GROUP:
            sizes = ", ".join(f"{level}: {size}" for level, size in self.sizes.items())
            raise InputError(
                f"Too few patients to compare ({sizes or 'none has a group'}): a test needs two "
                f"or more groups with at least {FEWEST_IN_GROUP} in each."
            )
        if self.arrangements == 1:
            raise InputError(
                f"Every level of {self.settings.strata} holds one group only, so nothing can be "
                "compared within strata."
            )

    @property
    def ids(self) -> pd.Index:
        return self.group.index

    @property
    def codes(self) -> np.ndarray:
        return pd.Index(self.levels).get_indexer(self.group)

    @property
    def sizes(self) -> dict[str, int]:
        return {level: int((self.group == level).sum()) for level in self.levels}

    @property
    def stratum_codes(self) -> np.ndarray | None:
        return None if self.strata is None else pd.factorize(self.strata.loc[self.ids])[0]

    @property
    def arrangements(self) -> int:
        return count_arrangements(self.codes, self.stratum_codes)

    def among(self, ids: pd.Index) -> Comparison:
        return replace(self, group=self.group[self.ids.isin(ids)])

    def cheaper(self) -> Comparison:
        """With fewer relabellings, for the side questions."""
        permutations = min(self.settings.permutations, _MOST_SIDE_PERMUTATIONS)
        return replace(self, settings=replace(self.settings, permutations=permutations))

    def _shuffling(self) -> dict[str, Any]:
        return {
            "strata": self.stratum_codes,
            "permutations": self.settings.permutations,
            "rng": keyed_rng(self.seed, "relabel"),
        }

    def welch(self, scores: pd.DataFrame) -> WelchResult:
        return welch_test(scores.loc[self.ids], self.codes, **self._shuffling())

    def published(self, lengths: pd.DataFrame, scaled_depth: pd.Series) -> FTestResult:
        drawn, leaves = (by_percent(lengths, name).loc[self.ids] for name in ("length", "leaves"))
        depth = scaled_depth.loc[self.ids]
        return published_test(drawn, leaves, depth, self.codes, **self._shuffling())

    def adjusted(self, scores: pd.DataFrame, covariates: pd.DataFrame) -> tuple[np.ndarray, float]:
        """The Wald F of each column, and the p-value of the largest."""
        nuisance = self._nuisance(covariates)
        result = adjusted_test(scores.loc[self.ids], self.codes, nuisance, **self._shuffling())
        return result.statistic, result.pvalue

    def differences(self, score: pd.Series, covariates: pd.DataFrame | None = None) -> Differences:
        """Each group against the reference; within strata, where there are any."""
        plain = covariates is None and self.strata is None
        return mean_differences(
            score.loc[self.ids],
            self.codes,
            covariates=None if plain else self._nuisance(covariates),
            confidence=1 - self.settings.alpha,
        )

    def ratios(self, score: pd.Series, covariates: pd.DataFrame | None = None) -> list[Effect]:
        """A row for each group: its geometric mean over the reference's, from log lengths."""
        found = self.differences(score, covariates)
        return [
            Effect(
                group=level,
                reference=self.levels[0],
                percent=score.name,
                ratio=ratio,
                ci_low=low,
                ci_high=high,
            )
            for level, ratio, low, high in zip(
                self.levels[1:], *np.exp([found.estimate, found.low, found.high]), strict=True
            )
        ]

    def _nuisance(self, covariates: pd.DataFrame | None) -> np.ndarray:
        parts = [] if covariates is None else [covariates.loc[self.ids]]
        parts += [] if self.strata is None else [pd.get_dummies(self.strata.loc[self.ids])]
        return np.column_stack(parts).astype(float)


def by_percent(lengths: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of lengths.csv, with a row for each patient and a column for each percentage."""
    return lengths.pivot(index="id", columns="percent", values=column)
