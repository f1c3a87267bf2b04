"""The steps from a sheet to each record's survival, checked against the other columns."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import NamedTuple

from tumorhet._core import listed
from tumorhet._roster._entries import Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._known_tables import KnownTable
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes._columns import ColumnFinder, SurvivalColumns, names_dates
from tumorhet._roster._outcomes._headings import (
    FOLLOW_UP_WORD,
    endpoint_of,
    is_of_the_dead,
    is_other_endpoint,
    words_of,
)
from tumorhet._roster._outcomes._reader import SurvivalReader
from tumorhet._roster._outcomes._witnesses import (
    Witness,
    contradictions,
    is_coded,
    values_of,
    witnesses,
)
from tumorhet._sheets import Row, Sheet, is_missing_number, name_key, quoted
from tumorhet.errors import InputError


class Survival(NamedTuple):
    """How survival was read, in words, and the columns that no longer pass through.

    `unasked_dates` are the columns that it was derived from, if no option led to them.
    `deaths_from` is the column that says who died, or "" if the event is not death.
    """

    description: str
    consumed: list[int]
    unasked_dates: tuple[str, ...]
    deaths_from: str
    deaths_assumed: bool = False


def read_survival(
    sheet: Sheet,
    layout: KnownTable | None,
    records: list[Entry],
    options: TableOptions,
    findings: Findings,
) -> Survival | None:
    """Fill in the time and event of the record of each row, unless the table has no times."""
    finder = ColumnFinder(sheet, options, findings)
    if finder.is_none(options.time_column):
        return None
    asked = names_dates(options)
    columns = (None if asked else finder.durations(layout)) or finder.dates()
    if columns is None:
        if asked:
            raise InputError(
                f"{sheet.name}: survival from dates needs --start-date-column, and "
                f"--death-date-column or --last-date-column. {sheet.listing}"
            )
        if options.event_column or options.follow_up_column or options.time_unit:
            raise InputError(
                f"{sheet.name} has no known column of survival times. Name it with --time-column, "
                f"or name dates with --start-date-column and its like. {sheet.listing}"
            )
        return None
    sheet = _gathered(sheet, records, columns.used)
    reader = SurvivalReader(sheet, columns, options, findings)
    description = reader.describe()
    for record, row in zip(records, sheet.rows, strict=True):
        if row.number not in sheet.overlong:
            reader.read(row.cells, record)
    unused = finder.unused(columns)
    others = witnesses(sheet, unused)
    if finder.is_none(options.event_column):
        # The user has said that no column of flags or dates is the event.
        others = [witness for witness in others if witness.kind == "words"]
    source = _source_of_deaths(sheet, columns)
    _cross_check(sheet, others, records, source)
    if not (findings.problems or any(record.problems for record in records)):
        _warn_if_the_living_lack_times(sheet, columns, unused, records, findings)
    if columns.start is None:
        assumed = columns.used == [columns.time] and not options.event_column
        assumed = assumed and {record.event for record in records} & {0, 1} == {1}
        return Survival(description, columns.used, (), source, assumed)
    asked = asked or bool(options.event_column or options.event_values)
    unasked = () if asked else tuple(sheet.names[at] for at in columns.used if at != columns.event)
    return Survival(description, [], unasked, source)


def _gathered(sheet: Sheet, records: list[Entry], columns: list[int]) -> Sheet:
    """The sheet with a patient's blanks filled from the other rows, as of other forms or visits."""
    if len({record.id for record in records}) == len(records):
        return sheet
    rows = [Row(number, list(cells)) for number, cells in sheet.rows]
    for at in columns:
        known: dict[str, set[str]] = {}
        for record, row in zip(records, rows, strict=True):
            if record.id and not is_missing_number(row.cells[at]):
                known.setdefault(record.id, set()).add(row.cells[at])
        for record, row in zip(records, rows, strict=True):
            if len(values := known.get(record.id, set())) == 1:
                (row.cells[at],) = values
    return replace(sheet, rows=rows)


def check_other_table(records: list[Entry], name: str, columns: list[str], source: str) -> None:
    """Check survival against the columns that a join took from the table without it."""
    rows = [Row(0, [record.extras.get(column, "") for column in columns]) for record in records]
    sheet = Sheet(name, "", columns, list(map(name_key, columns)), rows, set(), None, ())
    _cross_check(sheet, witnesses(sheet, list(range(len(columns)))), records, source)


def _source_of_deaths(sheet: Sheet, columns: SurvivalColumns) -> str:
    time = sheet.names[columns.time]
    source = time if columns.event is None else sheet.names[columns.event]
    return "" if is_other_endpoint(time if endpoint_of(time) else source) else source


def _cross_check(sheet: Sheet, others: list[Witness], records: list[Entry], source: str) -> None:
    # A run's own table cannot show which options, or which endpoint, it was read with.
    saved = os.path.basename(sheet.name) == "cohort.csv" and os.path.isfile(
        os.path.join(os.path.dirname(sheet.name), "run.json")
    )
    events = [record.event for record in records]
    for witness in others if source else ():
        name = sheet.names[witness.column]
        for position in contradictions(sheet, witness, events):
            record, row = records[position], sheet.rows[position]
            if saved:
                record.caveats.append(f"had an event that the column {name!r} contradicts")
                continue
            where = f"{sheet.name}, row {row.number}" if row.number else sheet.name
            reading = "a death" if record.event else "censored"
            record.fault(
                f"{where}: by {source!r} this is {reading}, but {name!r} is "
                f"{quoted(row.cells[witness.column])}. Correct the row, choose the right column "
                f"with --event-column, or leave {name!r} unchecked with --ignore-columns."
            )


def _warn_if_the_living_lack_times(
    sheet: Sheet,
    columns: SurvivalColumns,
    unused: list[int],
    records: list[Entry],
    findings: Findings,
) -> None:
    living = [(r, row) for r, row in zip(records, sheet.rows, strict=True) if r.event != 1]
    if not living or not all(math.isnan(record.days) for record, _ in living):
        return
    holders = [
        repr(sheet.names[at])
        for at in unused
        if FOLLOW_UP_WORD.search(words_of(sheet.names[at]))
        and not is_coded(values_of(sheet, at))
        and any(not is_missing_number(row.cells[at]) for _, row in living)
    ]
    time = sheet.names[columns.time]
    if holders or is_of_the_dead(time) or any(record.event == 0 for record, _ in living):
        where = f"may be in {listed(holders)}" if holders else "is needed"
        findings.warnings.append(
            f"{sheet.name}: no living patient has a time in {time!r}, so only those who died are "
            f"analysed, which biases survival. Their follow-up {where}: name a column of times "
            "with --follow-up-column, or dates with --start-date-column and --last-date-column."
        )
