"""Does the change between visits rise or fall with a number, such as the dose?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from tumorhet.cohort._designs._number import Number
from tumorhet.cohort._designs._over_time import ChangeAgainst

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict


class ChangeWithNumber(ChangeAgainst, Number):
    name = "change with a number"
    skipped = ChangeAgainst.skipped | Number.skipped
    captions: ClassVar[Mapping[str, str]] = {
        **ChangeAgainst.captions,
        "effects": "Each is the ratio of changes between the outcome's upper and lower quartiles",
        "means": Number.captions["means"],
    }

    @classmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        return repeats == "change" and settings.outcome is not None

    @property
    def question(self) -> str:
        return f"Is the change in tumour heterogeneity associated with {self.outcome_name}?"

    def who(self, verdict: Verdict) -> str:
        return (
            f"Changes were regressed on the rank of {self.outcome_name}, as given for the first "
            f"visit, in {self.patients(verdict)} patients."
        )
