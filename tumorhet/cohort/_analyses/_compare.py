"""The tests of a cohort, and its verdict."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tumorhet._core import keyed_rng
from tumorhet.cohort._settings import CompareSettings
from tumorhet.cohort._store import Verdict, verdict_sentence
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

Row = dict[str, Any]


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

    def ratios(self, score: pd.Series, covariates: pd.DataFrame | None = None) -> list[Row]:
        """A row for each group: its geometric mean over the reference's, from log lengths."""
        found = self.differences(score, covariates)
        return [
            {"group": level, "reference": self.levels[0], "percent": score.name}
            | {"ratio": ratio, "ci_low": low, "ci_high": high}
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


def test_rows(
    comparison: Comparison, lengths: pd.DataFrame, scaled_depth: pd.Series
) -> tuple[list[Row], WelchResult]:
    """The rows of tests.csv, of which the last is the verdict's."""
    scores = np.log(by_percent(lengths, "expected_length"))
    welch = comparison.welch(scores)
    families: dict[str, FTestResult] = {"": welch}
    if len(comparison.levels) == 2:
        # σ̂² is infinite if every vertex drawn in a group is at the root. The verdict needs none.
        with suppress(InputError):
            families["-published"] = comparison.published(lengths, scaled_depth)
    rows = []
    for index, percent in enumerate(scores.columns):
        for suffix, result in families.items():
            shared = {"percent": f"{percent:g}", "statistic": result.statistic[index]}
            rows.append(
                shared
                | {"test": f"f{suffix}", "df1": result.df1[index], "df2": result.df2[index]}
                | {"p_value": result.f_pvalue[index]}
                | {"false_alarm_rate": result.false_alarm_rate[index]}
            )
            rows.append(
                shared
                | {"test": f"permutation{suffix}", "p_value": result.permutation_pvalue[index]}
            )
    largest = {"percent": "all", "statistic": welch.statistic.max(), "p_value": welch.pvalue}
    return [*rows, {"test": "permutation"} | largest], welch


def verdict_of(comparison: Comparison, scores: pd.DataFrame, welch: WelchResult) -> Verdict:
    percent = scores.columns[welch.statistic.argmax()]
    effects = comparison.ratios(scores[percent])
    effect = max(effects, key=lambda row: abs(np.log(row["ratio"])))
    verdict = Verdict(
        p_value=welch.pvalue,
        statistic=float(welch.statistic.max()),
        alpha=comparison.settings.alpha,
        percent=float(percent),
        group=effect["group"],
        reference=effect["reference"],
        ratio=float(effect["ratio"]),
        ci_low=float(effect["ci_low"]),
        ci_high=float(effect["ci_high"]),
        sizes=comparison.sizes,
        permutations=len(welch.null_distribution),
        exact=welch.exact,
        sentence="",
    )
    return replace(verdict, sentence=verdict_sentence(verdict, comparison.settings))


def verdict_cautions(comparison: Comparison, scores: pd.DataFrame, verdict: Verdict) -> list[str]:
    cautions = []
    # Swapping two groups of one size gives the same F, so their arrangements come in pairs.
    strata = comparison.stratum_codes
    table = pd.crosstab(
        comparison.codes, np.zeros(len(comparison.ids)) if strata is None else strata
    )
    mirrored = 2 if verdict.exact and table.duplicated().any() else 1
    least = mirrored / (verdict.permutations + (not verdict.exact))
    if least > verdict.alpha:
        cautions.append(
            f"With {verdict.permutations} relabellings, p cannot fall below {least:.2g}, so no "
            f"difference could be found at the {verdict.alpha:g} level. Use more "
            + ("patients." if verdict.exact else "--permutations.")
        )
    if comparison.strata is not None:
        pooled = replace(comparison, strata=None).differences(scores[verdict.percent]).estimate
        if np.any(pooled * comparison.differences(scores[verdict.percent]).estimate < 0):
            name = comparison.settings.strata
            cautions.append(
                f"The difference within levels of {name} runs against the overall one, which "
                f"the verdict's test has little power to show. See --adjust {name}."
            )
    return cautions
