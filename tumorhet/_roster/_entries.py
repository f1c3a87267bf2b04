"""A patient's row on its way to the table, and the merging of rows that share an id."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from tumorhet._core import listed
from tumorhet._roster._findings import Problem
from tumorhet._sheets import name_key, plain_number, quoted


class Text(str):
    """A cell of a column that is not all numbers.

    `number` is the cell as a plain decimal, if it is one, and `place` is its table and row.
    """

    number: str | None
    place: str

    def __new__(cls, cell: str, number: str | None = None, place: str = "") -> Text:
        text = super().__new__(cls, cell)
        text.number, text.place = number, place
        return text


@dataclass
class Entry:
    """What is known of one scan or patient. Blank values are left out of the dictionaries.

    Attributes
    ----------
    rows
        The row numbers that it came from.
    files
        The text columns of `CORE_COLUMNS`, and those that say where each sequence is.
    extras
        The columns that pass through.
    caveats
        Warnings to give if the patient is in the cohort.
    matched
        The id of the clinical row that it was joined to.
    patient, visit
        Whose scan it is and when it was made, where a folder's layout says so.
    disputed
        The columns in which the clinical rows that it was merged from differ.
    batch_cells
        As in `Cohort`.
    needs_files
        False for a row that stands for no scan to measure.
    """

    id: str
    rows: list[int] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    days: float = math.nan
    event: float = math.nan
    extras: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    matched: str = ""
    patient: str = ""
    visit: str = ""
    disputed: set[str] = field(default_factory=set)
    batch_cells: dict[str, str] = field(default_factory=dict)
    needs_files: bool = True

    @property
    def complete(self) -> bool:
        return not self.needs_files or bool(self.files.get("image") and self.files.get("mask"))

    def fault(self, message: str, *, fatal: bool = True, topic: str = "") -> None:
        self.problems.append(Problem(self.id or None, message, fatal, topic))


@dataclass
class Entries:
    """The records of a table or a folder, with the names of the columns that pass through.

    `unasked_dates`, `deaths_from` and `deaths_assumed` are as in `Survival`, and `regions` as
    in `Cohort`.
    """

    name: str
    records: list[Entry]
    columns: list[str]
    has_survival: bool = False
    unasked_dates: tuple[str, ...] = ()
    deaths_from: str = ""
    deaths_assumed: bool = False
    regions: tuple[str, ...] = ()

    def column(self, key: str) -> str | None:
        """The column that passes through under this `name_key`."""
        return next((name for name in self.columns if name_key(name) == key), None)

    def fill(self, key: str, values: list[str]) -> None:
        """Put a value for each record in a column's blank cells, adding the column if need be."""
        if (name := self.column(key)) is None:
            self.columns.append(name := key)
        for record, value in zip(self.records, values, strict=True):
            if value:
                record.extras.setdefault(name, value)


def grouped_by_id(records: list[Entry]) -> dict[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for record in records:
        groups.setdefault(record.id, []).append(record)
    return groups


def merge(group: list[Entry], table: Entries, *, strict: bool) -> Entry:
    """One record from several. A blank agrees with anything; a difference is a fatal problem.

    Unless `strict`, a column that passes through may differ: it is a fault only if it is used.
    """
    if len(group) == 1:
        return group[0]
    merged = Entry(
        min(record.id for record in group),
        rows=sorted(number for record in group for number in record.rows),
        problems=[problem for record in group for problem in record.problems],
        batch_cells={n: max(r.batch_cells[n] for r in group) for n in group[0].batch_cells},
        needs_files=group[0].needs_files,
    )
    differences = []

    def agreed(name: str, values: list[str]) -> str:
        if len(values) > 1:
            differences.append(f"{name} ({listed(map(quoted, values), limit=4)})")
        return values[0] if len(values) == 1 else ""

    def agreed_number(name: str, values: list[float]) -> float:
        known = sorted({repr(value) for value in values if not math.isnan(value)})
        return float(agreed(name, known) or "nan")

    for name in sorted({name for record in group for name in record.files}):
        values = sorted({record.files[name] for record in group if name in record.files})
        merged.files[name] = agreed(name, values)
    merged.days = agreed_number("survival in days", [record.days for record in group])
    merged.event = agreed_number("event", [record.event for record in group])
    for name in table.columns:
        values = _distinct([record.extras[name] for record in group if name in record.extras])
        if value := agreed(name, values) if strict or len(values) == 1 else " | ".join(values):
            merged.extras[name] = value
            if len(values) > 1:
                merged.disputed.add(name)
    merged.caveats = sorted({caveat for record in group for caveat in record.caveats})
    if differences:
        remedy = "Keep one row, or make them agree."
        paths = [
            {record.files.get(name) for record in group} - {None} for name in ("image", "mask")
        ]
        if strict and (max(map(len, paths)) > 1 or not merged.needs_files):
            remedy += (
                " Several visits of one patient need a column called visit. To average a"
                " patient's rows, such as two readers', give --repeats all with a column of ids."
            )
        merged.fault(
            f"{table.name}, rows {listed(merged.rows)}: {quoted(merged.id)} is on several rows "
            f"that differ in {listed(differences, limit=6)}. {remedy}"
        )
    return merged


def same_value(text: str) -> str | float:
    """A key under which 52 and 52.0 are equal, but 007 and 7 are not."""
    number = None if re.match(r"0\d", text) else plain_number(text, ".")
    return text if number is None else float(number)


def _distinct(values: list[str]) -> list[str]:
    spellings = sorted(set(values))
    if len(spellings) < 2:
        return spellings
    return sorted({same_value(value): value for value in spellings}.values())
