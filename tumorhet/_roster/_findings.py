"""What there is to tell while a cohort is read."""

from dataclasses import dataclass, field

from tumorhet._sheets import Remarks


@dataclass(frozen=True)
class Problem:
    """A fault in a cohort. A fatal one stops the analysis; another costs only its patient."""

    id: str | None
    message: str
    fatal: bool


@dataclass
class Findings(Remarks):
    """The remarks on a cohort's tables and folders, and its problems."""

    problems: list[Problem] = field(default_factory=list)

    def refuse(self, message: str) -> None:
        """Entry a fatal problem that belongs to no one patient."""
        self.problems.append(Problem(None, message, fatal=True))
