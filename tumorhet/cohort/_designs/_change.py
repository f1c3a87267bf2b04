"""Do the scores change between a patient's first visit and their last?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from tumorhet import stats
from tumorhet.cohort._designs._design import Outcome
from tumorhet.cohort._designs._groups import require_enough
from tumorhet.cohort._designs._over_time import OverTime
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._designs._columns import Columns
    from tumorhet.cohort._designs._comparison import Comparison
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict
    from tumorhet.cohort._wording import Cite


class Change(OverTime):
    name = "change"
    skipped = OverTime.skipped | {"effects", "controls", "confounding", "given a feature"}
    question = "Does tumour heterogeneity change between visits?"
    noun = "change"
    sides = "Visits"
    test = "sign-flip test"
    resamples = "sign flips of the patients' changes"
    captions: ClassVar[Mapping[str, str]] = {
        **OverTime.captions,
        "resampled": "the signs of these changes are flipped",
    }

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        no_groups = settings.group is None and not cohort.has_survival
        return repeats == "change" and no_groups

    @classmethod
    def outcome(cls, columns: Columns, settings: CompareSettings) -> Outcome:
        if settings.strata:
            raise InputError("--strata needs groups to compare. Give --group, or leave it out.")
        return Outcome(pd.Series("", columns.ids, dtype=object))

    @property
    def levels(self) -> list[str]:
        return ["first", "last"]

    def sizes(self, group: pd.Series) -> dict[str, int]:
        return dict.fromkeys(self.levels, len(group))

    def patients(self, verdict: Verdict) -> int:
        return verdict.sizes["last"]

    def check(self, comparison: Comparison) -> None:
        require_enough(comparison.sizes)

    def contrast(self, comparison: Comparison) -> stats.Contrast:
        return stats.Changes(len(comparison.ids))

    def adjusted(
        self, comparison: Comparison, scores: pd.DataFrame, by: pd.DataFrame
    ) -> stats.Family:
        raise InputError("--adjust needs groups to compare. Give --group.")

    def claim(self, verdict: Verdict, subject: str) -> str:
        return (
            f"{subject} changes between the first and last visits of "
            f"{self.patients(verdict)} patients"
        )

    def finds(self, scores: str, found: bool) -> str:
        return f"{'a' if found else 'no'} change is detected in {scores}"

    def where(self, verdict: Verdict) -> str:
        return "at the last visit than at the first"

    def who(self, verdict: Verdict) -> str:
        return (
            f"Change was tested in the {self.patients(verdict)} patients with two measured visits."
        )

    def statistic(self, cite: Cite | None = None) -> str:
        return "one-sample t²"

    def summaries(self, by_scan: pd.Series, groups: Mapping[str, pd.Index]) -> dict[str, pd.Series]:
        (ratios,) = super().summaries(by_scan, groups).values()
        return {
            "First visit": by_scan[ratios.index],
            "Last visit": by_scan[ratios.index.map(self.last_of)],
            "Last / first": ratios,
        }
