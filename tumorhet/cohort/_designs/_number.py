"""Do the scores rise or fall with a number, such as Ki-67?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet.cohort._designs._columns import Columns, numbers_of
from tumorhet.cohort._designs._design import Design, Outcome, Target
from tumorhet.cohort._designs._factors import is_quantity, kruskal
from tumorhet.cohort._designs._ungrouped import Ungrouped
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._designs._comparison import Comparison
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict
    from tumorhet.cohort._wording import Cite


class Number(Ungrouped):
    name = "number"
    against = "the outcome"
    captions: ClassVar[Mapping[str, str]] = {
        **Design.captions,
        "effects": "Each is the score's ratio between the outcome's upper and lower quartiles",
        "means": "The line is the trend on the outcome's ranks; the scores' axis is logarithmic.",
    }

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        return settings.outcome is not None

    @classmethod
    def outcome(cls, columns: Columns, settings: CompareSettings) -> Outcome:
        column = columns.agreed(str(settings.outcome), "--outcome")
        if numbers_of(column, "--outcome") is None:
            raise InputError(
                f"--outcome needs numbers, and the column {column.name} holds words. "
                f"To compare its levels, give --group {column.name}."
            )
        if columns.hides_censoring(column.name):
            raise InputError(
                f"--outcome {column.name} would take no account of how long the censored "
                "patients were followed. Give --outcome survival."
            )
        numbers = columns.numbers(str(column.name))
        lower, upper = numbers[numbers.index.isin(columns.one_each)].quantile([0.25, 0.75])
        if lower == upper:
            columns.warnings.append(
                f"Both quartiles of {column.name} are {lower:g}, so the effect between them is "
                "only a slope on its ranks, and rests on the few patients with other values. "
                f"Consider --group {column.name} --group-cut."
            )
        return Outcome(
            pd.Series("", columns.ids, dtype=object),
            reasons=dict.fromkeys(numbers.index[numbers.isna()], f"No value for {column.name}."),
            values=numbers.to_frame("number"),
            caveat=columns.assumed * (column.name == "survival_days"),
        )

    @property
    def levels(self) -> list[str]:
        return ["lower quartile", "upper quartile"]

    @property
    def abscissa(self) -> tuple[str, str]:
        return self.outcome_name, self.outcome_name

    def model(
        self, outcome: pd.DataFrame, strata: pd.Series | None, covariates: np.ndarray | None = None
    ) -> stats.Trend:
        return stats.Trend(outcome["number"], strata, covariates)

    def goes_with(self, comparison: Comparison, factor: pd.Series) -> float | None:
        from scipy.stats import spearmanr

        values = self.target(comparison).data["number"][factor.index]
        if values.nunique() < 2:
            return None
        return spearmanr(factor, values)[1] if is_quantity(factor) else kruskal(values, factor)[1]

    def target(self, comparison: Comparison) -> Target:
        assert comparison.outcome is not None
        name, data = self.outcome_name, comparison.outcome.loc[comparison.ids]
        ends = f"those with lower {name}", f"those with higher {name}"
        return Target(name, "C-index", ends, data, stats.auc, stats.added_to_number)

    def pair(self, group: str, reference: str, between: str = " / ") -> str:
        return f"upper{between}lower quartile"

    def where(self, verdict: Verdict) -> str:
        return f"at the upper quartile of {self.outcome_name} than at the lower"

    def who(self, verdict: Verdict) -> str:
        return (
            f"Scores were regressed on the rank of {self.outcome_name} in "
            f"{self.patients(verdict)} patients."
        )

    def statistic(self, cite: Cite | None = None) -> str:
        return "t² of the slope, with HC2 standard errors," if cite else "t² of the slope"

    def effects(self, within: str) -> str:
        return (
            "Effects are ratios of geometric means between the outcome's upper and lower "
            f"quartiles{within}."
        )
