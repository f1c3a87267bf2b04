"""Do the scores rise or fall with a number, such as Ki-67?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet.cohort._designs._columns import Columns, numbers_of
from tumorhet.cohort._designs._design import Design, Outcome, score_amount
from tumorhet.cohort._designs._ungrouped import Ungrouped
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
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
        if column.name in ("survival_days", "event") and (columns.survival()["event"] == 0).any():
            raise InputError(
                f"--outcome {column.name} would take no account of how long the censored "
                "patients were followed. Give --outcome survival."
            )
        numbers = columns.numbers(str(column.name))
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

    def pair(self, group: str, reference: str, between: str = " / ") -> str:
        return f"upper{between}lower quartile"

    def meaning(self, verdict: Verdict, score: str) -> str:
        return (
            f"{score} on average {score_amount(verdict)} at the upper quartile of "
            f"{self.outcome_name} than at the lower"
        )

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
