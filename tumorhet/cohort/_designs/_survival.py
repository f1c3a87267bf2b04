"""Do the scores go with survival? Every followed patient counts, with no cutoff."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet._core import counted
from tumorhet.cohort._designs._columns import NO_SURVIVAL, Columns
from tumorhet.cohort._designs._design import Design, Outcome, Target
from tumorhet.cohort._designs._factors import RELABELLINGS, is_quantity
from tumorhet.cohort._designs._ungrouped import Ungrouped
from tumorhet.cohort._wording import number
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._designs._comparison import Comparison
    from tumorhet.cohort._member import Member
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict
    from tumorhet.cohort._wording import Cite


class Survival(Ungrouped):
    name = "survival"
    # A second hazard ratio would read as a rival to the verdict's.
    skipped = Ungrouped.skipped | {"another hazard ratio"}
    figures = ("survival", "scores")
    outcome_name = against = "survival"
    effect = "hazard ratio"
    captions: ClassVar[Mapping[str, str]] = {
        **Design.captions,
        "effects": "Each is the hazard ratio for one SD of the log score",
        "features": "An effect is the hazard ratio for one SD of the feature.",
        "changed": ", hazard ratio",
        "means": "Open points are censored, and the scores' axis is logarithmic.",
    }

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        return settings.outcome is not None and settings.asks_survival

    @classmethod
    def outcome(cls, columns: Columns, settings: CompareSettings) -> Outcome:
        survival = columns.survival()
        reasons = dict.fromkeys(survival.index[survival["event"].isna()], "No vital status.")
        reasons |= dict.fromkeys(survival.index[survival["days"].isna()], "No survival time.")
        return Outcome(
            pd.Series("", columns.ids, dtype=object),
            reasons=reasons,
            values=survival,
            caveat=columns.assumed,
            lacking="" if columns.cohort.has_survival else NO_SURVIVAL,
        )

    @property
    def levels(self) -> list[str]:
        return ["", ""]

    @property
    def abscissa(self) -> tuple[str, str]:
        return "survival_days", "Days to the event or last contact"

    def model(
        self, outcome: pd.DataFrame, strata: pd.Series | None, covariates: np.ndarray | None = None
    ) -> stats.Survival:
        return stats.Survival(outcome["days"], outcome["event"], strata, covariates)

    def goes_with(self, comparison: Comparison, factor: pd.Series) -> float | None:
        columns = factor.rank().to_frame() if is_quantity(factor) else pd.get_dummies(factor)
        try:
            pooled = replace(comparison, strata=None).among(factor.index)
            found = pooled.contrast.relabelled(pooled.values(columns), RELABELLINGS, pooled.rng())
        except InputError:
            return None
        return float(found.p_value(lambda statistics: statistics.max(axis=1)))

    def claim(self, verdict: Verdict, subject: str) -> str:
        return f"{super().claim(verdict, subject)} with {counted(verdict.events or 0, 'event')}"

    def is_ratio(self, member: Member) -> bool:
        return True

    def size(self, verdict: Verdict, score: str) -> str:
        return super().size(verdict, f"log {score}" if verdict.sequence else score)

    def pair(self, group: str, reference: str, between: str = " / ") -> str:
        return "per SD"

    def named_effect(self, group: str, reference: str, score: str) -> str:
        return f"hazard ratio for one SD of {score}"

    def effect_sized(self, group: str, reference: str, score: str, size: str) -> str:
        return f"hazard ratio of {size} for one SD of log {score}"

    def meaning(self, verdict: Verdict, score: str) -> str:
        outlook = "shorter" if verdict.ratio > 1 else "longer"
        more = "longer" if verdict.measure == "length" else "higher"
        return (
            f"{score} {more} in those with {outlook} survival: each SD of the log score goes with "
            f"{number(verdict.ratio)} times the hazard"
        )

    def who(self, verdict: Verdict) -> str:
        return (
            f"Scores were related to survival, with no cutoff, in {self.patients(verdict)} "
            f"patients with {counted(verdict.events or 0, 'event')}."
        )

    def statistic(self, cite: Cite | None = None) -> str:
        if cite:
            return f"robust score statistic of the Cox model {cite('lin')}, with Breslow's ties,"
        return "robust Cox score statistic"

    def effects(self, within: str) -> str:
        return (
            f"Effects are hazard ratios for one SD of the score{within}, and an interval holds "
            "the ratios that the same test would not reject."
        )


def survival_target(followed: pd.DataFrame) -> Target:
    ends = "those with longer survival", "those with shorter survival"
    return Target("survival", "C-index", ends, followed, stats.c_index, stats.added_to_survival)
