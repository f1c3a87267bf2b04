"""What an analysis is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import Results
from tumorhet.cohort._wording import Cite


@dataclass(frozen=True)
class Analysis:
    """One saved table. Its words come from the saved results, so a report can be made later."""

    table: str
    row: type
    """A dataclass whose fields are the columns. They may be added to, but never renamed."""
    rows: Callable[[Study], Iterable[object]]
    """If it raises `InputError`, the table is left empty and the run says why."""
    finding: Callable[[Results], str] | None = None
    """The sentence that states what a table with rows shows."""
    method: Callable[[Results, Cite], str] | None = None
    """Its phrase in the methods paragraph."""
