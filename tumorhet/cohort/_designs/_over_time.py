"""What the designs share in which a patient's value is their change between visits."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar

from tumorhet.cohort._designs._design import Data, Design
from tumorhet.cohort._store import Verdict

CAPTIONS = {
    "point": "A point is a patient's score at the last visit over that at the first, so 1 is no "
    "change.",
    "described": ", at the first visit",
    "pictured": ", among the scans of every visit",
    "factors": "Here and in the table, scores, area and scanner scale are each the last visit's "
    "over the first's.",
    "baselines": "These compare the changes between visits. ",
}


class OverTime(Design):
    # A change is known only for those who lived to be scanned again, which would bias survival.
    skipped = frozenset({"survival", "survival_curves", "published"})
    figures = ("scores", "changes")
    row = "scan"
    of = "the change in "
    axis = ", last / first"
    captions: ClassVar[Mapping[str, str]] = {**Design.captions, **CAPTIONS}

    @property
    def last_of(self) -> dict[str, str]:
        """The id of each patient's last visit, by that of their first."""
        return {visits[0]["id"]: visits[-1]["id"] for visits in self.visits.values()}

    def per_patient(self, by_scan: Data) -> Data:
        """The last visit minus the first, where both are present."""
        ends = sorted(
            pair for pair in self.last_of.items() if all(k in by_scan.index for k in pair)
        )
        first, last = [key for key, _ in ends], [key for _, key in ends]
        return by_scan.loc[last].set_axis(first) - by_scan.loc[first]

    def scans_of(self, patients: Iterable[str]) -> list[str]:
        first, last_of = list(patients), self.last_of
        return [*first, *(last_of[key] for key in first)]

    def left_out_with(self, unusable: set[str]) -> dict[str, str]:
        reasons: dict[str, str] = {}
        for visits in self.visits.values():
            for end in (visits[-1], visits[0]):
                if end["id"] in unusable:
                    visit = f"{end['name']} ({end['id']})"
                    why = f"The patient's visit {visit} has no full set of scores."
                    reasons |= {each["id"]: why for each in visits}
        return reasons

    def derivation(self) -> Iterator[str]:
        yield "A patient's change in a score was that at the last visit minus that at the first."


class ChangeAgainst(OverTime):
    """Listed before another design, it asks that design's question of the patients' changes."""

    effect = "ratio of changes"
    captions: ClassVar[Mapping[str, str]] = {
        **OverTime.captions,
        "effects": "Ratios are of geometric means of the patients' changes",
        "summaries": "Each value is the score at the last visit over that at the first.",
        "changed": " change",
    }

    def claim(self, verdict: Verdict, subject: str) -> str:
        return super().claim(verdict, f"the change in {subject} over time")  # type: ignore[safe-super]

    def effect_of(self, score: str) -> str:
        return f"ratio of {score} changes"

    def size(self, verdict: Verdict, score: str) -> str:
        return super().size(verdict, score if verdict.difference is None else self.of + score)

    def effect_sized(self, group: str, reference: str, score: str, size: str) -> str:
        return super().effect_sized(group, reference, self.of + score, size)

    def where(self, verdict: Verdict) -> str:
        return f"at the last visit, relative to the first, {super().where(verdict)}"
