"""Do the scores differ between groups: short and long survivors, or the levels of a column?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet._core import joined, listed
from tumorhet._roster import DAYS_PER_UNIT
from tumorhet.cohort._designs._columns import (
    NO_SURVIVAL,
    Columns,
    are_numbers,
    categories_of,
    numbers_of,
)
from tumorhet.cohort._designs._design import Design, Outcome, Target
from tumorhet.cohort._designs._factors import imbalance_p, is_quantity, kruskal
from tumorhet.cohort._designs._survival import Survival
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._designs._comparison import Comparison
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict
    from tumorhet.cohort._wording import Cite

_MONTH = DAYS_PER_UNIT["months"]
_OTHER_CUTOFFS = (0.5, 0.75, 1.5, 2)
"""As multiples of the one chosen."""


class Groups(Design):
    name = "groups"
    question = "Does tumour heterogeneity differ between the groups?"

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        return True

    @classmethod
    def outcome(cls, columns: Columns, settings: CompareSettings) -> Outcome:
        if settings.group is None:
            months, levels = settings.cutoff_months, ["short", "long"]
            return _by_survival(columns, months * _MONTH, f"{months:g}-month cutoff", levels)
        column = columns.agreed(settings.group, "--group")
        if settings.group_cut is None:
            group, cut = categories_of(column, columns.warnings), None
            groups = _ordered(set(group) - {""})
        else:
            group, groups, cut = _cut_in_two(column, settings.group_cut, columns.one_each)
        if column.name == "survival_days" and cut is not None:
            return replace(_by_survival(columns, cut, "cut", groups), cut=cut)
        if columns.hides_censoring(column.name):
            columns.warnings.append(
                f"--group {settings.group} takes no account of how long the censored patients "
                "were followed, so its p-value can mislead. Use --outcome survival."
            )
        reasons = dict.fromkeys(group.index[group == ""], f"No value for {settings.group}.")
        return Outcome(group, groups, reasons, cut)

    @property
    def levels(self) -> list[str]:
        return list(self.groups)

    def sizes(self, group: pd.Series) -> dict[str, int]:
        counts = group.value_counts()
        return {level: int(counts.get(level, 0)) for level in self.groups}

    def informative(
        self, group: pd.Series, outcome: pd.DataFrame | None, strata: pd.Series
    ) -> np.ndarray:
        mixed = (group.groupby(strata).transform("nunique") > 1).to_numpy(bool)
        if group.nunique() > 1 and not mixed.any():
            raise InputError(
                f"Every level of {strata.name} holds one group only, so nothing can be "
                "compared within strata."
            )
        return mixed

    def check(self, comparison: Comparison) -> None:
        strata = comparison.strata
        where = "" if strata is None else f" in the levels of {strata.name} with several groups"
        require_enough(comparison.sizes, where)

    def alternatives(self, outcome: Outcome) -> Iterator[tuple[str, str, Design, pd.Series]]:
        if outcome.values is None:
            return
        days = outcome.cut or self.settings["cutoff_months"] * _MONTH
        for factor in _OTHER_CUTOFFS:
            group = _survival_groups(outcome.values, factor * days, self.levels)
            yield "cutoff", f"{factor * days / _MONTH:.3g} months", self, group[group != ""]
        if self.allows("survival"):
            followed = pd.Series("", outcome.values.dropna().index, dtype=object)
            yield "cutoff", "none", Survival(settings=self.settings), followed

    def contrast(self, comparison: Comparison) -> stats.Contrast:
        if comparison.stratum_codes is None:
            return stats.Groups(comparison.codes)
        return stats.WithinStrata(comparison.codes, comparison.stratum_codes)

    def adjusted(
        self, comparison: Comparison, scores: pd.DataFrame, by: pd.DataFrame
    ) -> stats.Family:
        return stats.adjusted_family(
            comparison.values(scores),
            comparison.codes,
            comparison.nuisance(by),
            comparison.stratum_codes,
            comparison.settings.permutations,
            comparison.rng(),
        )

    def goes_with(self, comparison: Comparison, factor: pd.Series) -> float | None:
        group = comparison.group[factor.index]
        if group.nunique() < 2:
            return None
        if is_quantity(factor):
            return kruskal(factor, group)[1]
        return imbalance_p(group, factor, comparison.seed)

    def target(self, comparison: Comparison) -> Target | None:
        if len(self.groups) != 2:
            return None
        data = pd.DataFrame({"group": comparison.codes}, comparison.ids)
        ends = f"the {self.groups[0]} group", f"the {self.groups[1]} group"
        return Target("the groups", "AUC", ends, data, stats.auc, stats.added_to_groups)

    def claim(self, verdict: Verdict, subject: str) -> str:
        sizes, column = verdict.sizes, self.settings["group"]
        between = (
            f"{sizes['long']} long and {sizes['short']} short survivors"
            if column is None
            else f"the {column} groups {_with_sizes(sizes)}"
        )
        return f"{subject} differs between {between}"

    def size(self, verdict: Verdict, score: str) -> str:
        return "" if len(self.groups) > 2 else super().size(verdict, score)

    def who(self, verdict: Verdict) -> str:
        settings, sizes = self.settings, verdict.sizes
        if settings["group"] is None:
            return (
                f"Patients who died within {settings['cutoff_months']:g} months (n = "
                f"{sizes['short']}) were compared with those followed for longer (n = "
                f"{sizes['long']})."
            )
        cut = ", cut at its median" * (settings.get("group_cut") == "median")
        return f"Patients were grouped by {settings['group']}{cut}: {_with_sizes(sizes)}."

    def statistic(self, cite: Cite | None = None) -> str:
        strata = self.settings["strata"]
        if strata and self.method_version > 1:
            in_full = "Wald F of the groups within strata, with HC2 standard errors,"
            return in_full if cite else f"Wald F within {strata}"
        return f"Welch F {cite('welch')}" if cite else "Welch F"


def require_enough(sizes: dict[str, int], where: str = "") -> None:
    if len(sizes) < 2 or min(sizes.values()) < stats.FEWEST_IN_GROUP:
        counts = listed(f"{level}: {size}" for level, size in sizes.items())
        advice = " To split a column of numbers in two, give --group-cut median."
        raise InputError(
            f"Too few patients to compare{where} ({counts or 'none has a group'}): a test needs "
            f"two or more groups with at least {stats.FEWEST_IN_GROUP} in each."
            + advice
            * (len(sizes) > 2 and are_numbers(sizes))
        )


def _by_survival(columns: Columns, cutoff_days: float, cutoff: str, levels: list[str]) -> Outcome:
    survival = columns.survival()
    group, reasons, censored = _survival_groups(survival, cutoff_days, levels), {}, []
    for patient, days, event in survival[group == ""].itertuples():
        state = "Censored" if event == 0 else "Vital status unknown"
        reasons[patient] = f"{state} at {days:g} days, not past the {cutoff}."
        if math.isnan(days):
            reasons[patient] = "No survival time."
        else:
            censored.append(patient)
    return Outcome(
        group,
        levels,
        reasons,
        values=survival,
        censored=tuple(censored),
        caveat=columns.assumed,
        lacking="" if columns.cohort.has_survival else NO_SURVIVAL,
    )


def _survival_groups(survival: pd.DataFrame, cutoff_days: float, levels: list[str]) -> pd.Series:
    """The first level died by the cutoff, and the second were followed beyond it."""
    long = survival["days"] > cutoff_days
    short = survival["days"].notna() & ~long & (survival["event"] == 1)
    return pd.Series(np.select([short, long], levels, ""), survival.index, dtype=object)


def _with_sizes(sizes: dict[str, int]) -> str:
    return joined(f"{level} (n = {size})" for level, size in sizes.items())


def _ordered(levels: set[str]) -> list[str]:
    if {level.casefold() for level in levels} == {"short", "long"}:
        return sorted(levels, key=str.casefold, reverse=True)
    return sorted(sorted(levels), key=float if are_numbers(levels) else str.casefold)


def _cut_in_two(
    column: pd.Series, where: float | str, counted: set[str]
) -> tuple[pd.Series, list[str], float]:
    numbers = numbers_of(column, "--group")
    if numbers is None or not numbers.count():
        raise InputError(f"--group-cut needs numbers, and the column {column.name} has none.")
    cut = float(numbers[numbers.index.isin(counted)].median() if where == "median" else where)
    levels = [f"<={cut:.10g}", f">{cut:.10g}"]
    group = np.select([numbers <= cut, numbers > cut], levels, "")
    return pd.Series(group, column.index, dtype=object), levels, cut
