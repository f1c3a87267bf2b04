"""Does the change between visits differ between groups?"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tumorhet.cohort._designs._groups import Groups
from tumorhet.cohort._designs._over_time import ChangeAgainst

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._settings import CompareSettings


class ChangeBetweenGroups(ChangeAgainst, Groups):
    name = "change between groups"
    question = "Does the change in tumour heterogeneity differ between the groups?"

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        return repeats == "change"

    def cautions(self) -> Iterator[str]:
        if self.settings["group"] is None:
            yield (
                "Survival groups are biased in a test of change, since a patient must live to be "
                "scanned again. Prefer groups that were fixed at the first visit, with --group."
            )
