"""What there is to tell while a cohort is read."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from tumorhet._core import counted, listed
from tumorhet._sheets import Remarks


@dataclass(frozen=True)
class Problem:
    """A fault in a cohort. A fatal one stops the analysis; another costs only its patient.

    Faults with one `topic` have one remedy, and are told once: they become the `parts` of one
    problem. A fault that lies between scans ends when all the `others` are left out.
    """

    id: str | None
    message: str
    fatal: bool
    topic: str = ""
    parts: tuple[Problem, ...] = ()
    others: tuple[str, ...] = ()


def told_once(problems: Iterable[Problem], gone: Collection[str] = ()) -> tuple[Problem, ...]:
    """One problem for each topic, without those that end when the scans in `gone` are left out."""
    topics: dict[object, list[Problem]] = {}
    for part in (part for problem in problems for part in problem.parts or [problem]):
        if part.id not in gone and not (part.others and all(id in gone for id in part.others)):
            topics.setdefault(part.topic or part, []).append(part)
    return tuple(map(_as_one, topics.values()))


def _as_one(parts: list[Problem]) -> Problem:
    first = parts[0]
    rest = [id for id in dict.fromkeys(part.id for part in parts) if id and id != first.id]
    if not rest:
        return first
    also = f"The same goes for {counted(len(rest), 'other patient')}: {listed(rest, limit=10)}."
    return Problem(first.id, f"{first.message} {also}", first.fatal, parts=tuple(parts))


@dataclass
class Findings(Remarks):
    """The remarks on a cohort's tables and folders, and its problems."""

    problems: list[Problem] = field(default_factory=list)

    def refuse(self, message: str) -> None:
        """Record a fatal problem that belongs to no one patient."""
        self.problems.append(Problem(None, message, fatal=True))

    def add(self, other: Findings) -> None:
        self.notes += other.notes
        self.warnings += other.warnings
        self.problems += other.problems
        self.digests |= other.digests
