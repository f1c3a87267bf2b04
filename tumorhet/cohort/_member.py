"""The name of one score: what the tests and the report both call a member of a family."""

from collections.abc import Sequence
from dataclasses import dataclass

from tumorhet.cohort._tree_kinds import TREES
from tumorhet.cohort._wording import score_name


@dataclass(frozen=True)
class Member:
    """Frames of scores have these as their columns."""

    sequence: str
    measure: str
    percent: float | None = None

    def name(self, sequences: Sequence[str]) -> str:
        """With its sequence only if the run has several."""
        name = score_name(self.sequence, self.measure, len(sequences) > 1)
        return name if self.percent is None else f"{name} at {self.percent:g}%"

    @property
    def column(self) -> str:
        """Its heading in features.csv, such as t2_length_20."""
        at = "" if self.percent is None else f"_{self.percent:g}"
        return f"{self.sequence}_{self.measure}{at}"


def members_of(tree: str, sequences: Sequence[str], percentages: Sequence[float]) -> list[Member]:
    """Every score that one kind of tree gives."""
    return [
        Member(sequence, measure, percent)
        for sequence in sequences
        for measure in TREES[tree].measures
        for percent in (percentages if measure == "length" else [None])
    ]
