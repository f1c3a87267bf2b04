"""Do the scores differ between groups: short and long survivors, or the levels of a column?"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet._core import joined, listed
from tumorhet._roster import DAYS_PER_UNIT
from tumorhet.cohort._designs._columns import Columns, are_numbers, numbers_of
from tumorhet.cohort._designs._design import Design, Outcome, amount
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._designs._comparison import Comparison
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict
    from tumorhet.cohort._wording import Cite

NO_SURVIVAL = "There are no survival times: give --clinical TABLE or --group COLUMN."


class Groups(Design):
    name = "groups"
    question = "Does tumour heterogeneity differ between the groups?"
    subject: ClassVar[str] = "tumour heterogeneity"

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        return True

    @classmethod
    def outcome(cls, columns: Columns, settings: CompareSettings) -> Outcome:
        if settings.group is None:
            group, reasons = survival_groups(*columns.survival(), settings.cutoff_months)
            lacking = "" if columns.cohort.has_survival else NO_SURVIVAL
            return Outcome(group, ["short", "long"], reasons, lacking=lacking)
        if settings.group_cut is None:
            group, cut = columns.categories(settings.group), None
            groups = _ordered(set(group) - {""})
        else:
            column = columns.values(settings.group)
            group, groups, cut = _cut_in_two(column, settings.group_cut, columns.one_each)
        reasons = dict.fromkeys(group.index[group == ""], f"No value for {settings.group}.")
        return Outcome(group, groups, reasons, cut)

    @property
    def levels(self) -> list[str]:
        return list(self.groups)

    def sizes(self, group: pd.Series) -> dict[str, int]:
        counts = group.value_counts()
        return {level: int(counts.get(level, 0)) for level in self.groups}

    def check(self, comparison: Comparison) -> None:
        require_enough(comparison.sizes)
        group, strata = comparison.group, comparison.strata
        if strata is not None and group.groupby(strata.loc[group.index]).nunique().max() == 1:
            raise InputError(
                f"Every level of {strata.name} holds one group only, so nothing can be "
                "compared within strata."
            )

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

    def claim(self, verdict: Verdict) -> str:
        sizes, column = verdict.sizes, self.settings["group"]
        between = (
            f"{sizes['long']} long and {sizes['short']} short survivors"
            if column is None
            else f"the {column} groups {_with_sizes(sizes)}"
        )
        return f"{self.subject} differs between {between}"

    def size(self, verdict: Verdict, score: str) -> str:
        return "" if len(self.groups) > 2 else super().size(verdict, score)

    def meaning(self, verdict: Verdict, score: str) -> str:
        return f"{score} on average {amount(verdict)} {self.where(verdict)}"

    def where(self, verdict: Verdict) -> str:
        return f"in the {verdict.group} group than in the {verdict.reference} group"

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


def require_enough(sizes: dict[str, int]) -> None:
    if len(sizes) < 2 or min(sizes.values()) < stats.FEWEST_IN_GROUP:
        counts = listed(f"{level}: {size}" for level, size in sizes.items())
        advice = " To split a column of numbers in two, give --group-cut median."
        raise InputError(
            f"Too few patients to compare ({counts or 'none has a group'}): a test needs two "
            f"or more groups with at least {stats.FEWEST_IN_GROUP} in each."
            + advice
            * (len(sizes) > 2 and are_numbers(sizes))
        )


def survival_groups(
    days: pd.Series, event: pd.Series, months: float
) -> tuple[pd.Series, dict[str, str]]:
    """Each patient's group at this cutoff, and why those in neither are not."""
    long = days > months * DAYS_PER_UNIT["months"]
    short = days.notna() & ~long & (event == 1)
    group = pd.Series(np.select([short, long], ["short", "long"], ""), days.index, dtype=object)
    reasons = {}
    for patient in days.index[group == ""]:
        state = "Censored" if event[patient] == 0 else "Vital status unknown"
        reasons[patient] = (
            "No survival time."
            if math.isnan(days[patient])
            else f"{state} at {days[patient]:g} days, not past the {months:g}-month cutoff."
        )
    return group, reasons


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
