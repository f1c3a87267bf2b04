"""What there is to tell while tables are read."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Problem:
    """A fault in a cohort. A fatal one stops the analysis; another costs only its patient."""

    id: str | None
    message: str
    fatal: bool


@dataclass
class Findings:
    """Collects what there is to tell while a cohort is read."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)

    def refuse(self, message: str) -> None:
        """Record a fatal problem that belongs to no one patient."""
        self.problems.append(Problem(None, message, fatal=True))
