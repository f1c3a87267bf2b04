"""What the designs share that set the scores against an outcome, with no groups."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet.cohort._designs._design import Design

if TYPE_CHECKING:
    from tumorhet.cohort._designs._comparison import Comparison
    from tumorhet.cohort._store import Verdict
    from tumorhet.cohort._wording import Cite


class Ungrouped(Design):
    skipped = frozenset({"effects", "controls", "f", "published"})
    noun = "association"
    sides = "Effect"
    resamples = "permutations of the patients' scores"

    @abstractmethod
    def model(
        self, outcome: pd.DataFrame, strata: pd.Series | None, covariates: np.ndarray | None = None
    ) -> stats.Survival | stats.Trend:
        """The contrast, for rows of `Outcome.values`."""

    @property
    def outcome_name(self) -> str:
        return self.settings["outcome"]

    @property
    def question(self) -> str:
        return f"Is tumour heterogeneity associated with {self.outcome_name}?"

    def sizes(self, group: pd.Series) -> dict[str, int]:
        return {"patients": len(group)}

    def informative(
        self, group: pd.Series, outcome: pd.DataFrame | None, strata: pd.Series
    ) -> np.ndarray:
        return self.model(outcome, strata).compared

    def check(self, comparison: Comparison) -> None:
        """The contrast refuses what it cannot test."""
        _ = comparison.contrast

    def contrast(self, comparison: Comparison) -> stats.Contrast:
        return self._model_of(comparison)

    def adjusted(
        self, comparison: Comparison, scores: pd.DataFrame, by: pd.DataFrame
    ) -> stats.Family:
        model = self._model_of(comparison, comparison.values(by))
        return model.test(
            comparison.values(scores), comparison.settings.permutations, comparison.rng()
        )

    def claim(self, verdict: Verdict, subject: str) -> str:
        return (
            f"{subject} is associated with {self.outcome_name} in {self.patients(verdict)} patients"
        )

    def adjustment(self, covariates: str, cite: Cite) -> str:
        return (
            f"the primary test adjusted for {covariates}, with the scores' residuals permuted "
            f"{cite('freedman')}"
        )

    def _model_of(
        self, comparison: Comparison, covariates: np.ndarray | None = None
    ) -> stats.Contrast:
        ids, outcome, strata = comparison.ids, comparison.outcome, comparison.strata
        assert outcome is not None
        return self.model(outcome.loc[ids], None if strata is None else strata.loc[ids], covariates)
