"""Does the change between visits differ between groups?"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

from tumorhet.cohort._designs._groups import Groups
from tumorhet.cohort._designs._over_time import OverTime

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict


class ChangeBetweenGroups(OverTime, Groups):
    name = "change between groups"
    question = "Does the change in tumour heterogeneity differ between the groups?"
    effect = "ratio of changes"
    captions: ClassVar[Mapping[str, str]] = {
        **OverTime.captions,
        "effects": "Ratios are of geometric means of the patients' changes",
        "summaries": "Each value is the score at the last visit over that at the first.",
        "changed": " change",
    }

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        return repeats == "change"

    def cautions(self) -> Iterator[str]:
        if self.settings["group"] is None:
            yield (
                "Survival groups are biased in a test of change, since a patient must live to be "
                "scanned again. Prefer groups that were fixed at the first visit, with --group."
            )

    def claim(self, verdict: Verdict, subject: str) -> str:
        return super().claim(verdict, f"the change in {subject} over time")

    def effect_of(self, score: str) -> str:
        return f"ratio of {score} changes"

    def where(self, verdict: Verdict) -> str:
        return f"at the last visit, relative to the first, {super().where(verdict)}"
