"""The name of one score: what the tests and the report both call a member of a family."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tumorhet.cohort._tree_kinds import TREES
from tumorhet.cohort._wording import score_name

_MEASURES = "|".join(measure for tree in TREES.values() for measure in tree.measures)
_OUR_HEADING = re.compile(
    rf"(?P<sequence>.+)_(?P<measure>{_MEASURES})(?:_(?P<percent>100|\d\d?(?:\.\d+)?))?"
)


@dataclass(frozen=True)
class Member:
    """Frames of scores have these as their columns."""

    sequence: str
    measure: str
    percent: float | None = None

    @classmethod
    def of_column(cls, heading: str) -> "Member":
        """The score that a table's heading names. One that is not ours has no sequence."""
        ours = _OUR_HEADING.fullmatch(heading.casefold())
        if ours is None or (ours["measure"] == "length") != bool(ours["percent"]):
            return cls("", heading)
        percent = float(ours["percent"]) if ours["percent"] else None
        return cls(ours["sequence"], ours["measure"], percent)

    @property
    def is_ours(self) -> bool:
        """Our scores are tested in logarithms, and anyone else's as they are."""
        return bool(self.sequence)

    def name(self, sequences: Sequence[str]) -> str:
        """With its sequence only if the run has several."""
        name = score_name(self.sequence, self.measure, self.is_ours and len(sequences) > 1)
        return name if self.percent is None else f"{name} at {self.percent:g}%"

    @property
    def column(self) -> str:
        """Its heading in features.csv, such as t2_length_20."""
        at = "" if self.percent is None else f"_{self.percent:g}"
        return f"{self.sequence}_{self.measure}{at}" if self.is_ours else self.measure


def members_of(tree: str, sequences: Sequence[str], percentages: Sequence[float]) -> list[Member]:
    """Every score that one kind of tree gives."""
    return [
        Member(sequence, measure, percent)
        for sequence in sequences
        for measure in TREES[tree].measures
        for percent in (percentages if measure == "length" else [None])
    ]
