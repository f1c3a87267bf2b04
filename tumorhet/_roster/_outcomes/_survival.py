"""The steps from a sheet to each record's survival, checked against the other columns."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from tumorhet._roster._entries import Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._known_tables import ASSUMED_COLUMN, KnownTable
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes._columns import (
    ColumnFinder,
    NoTimes,
    SurvivalColumns,
    names_dates,
    open_columns,
)
from tumorhet._roster._outcomes._doubts import doubts
from tumorhet._roster._outcomes._headings import endpoint_of, is_other_endpoint
from tumorhet._roster._outcomes._reader import SurvivalReader
from tumorhet._roster._outcomes._witnesses import (
    Witness,
    contradictions,
    is_about_something_else,
    witnesses,
)
from tumorhet._sheets import Row, Sheet, as_argument, is_missing_number, name_key, quoted


class Survival(NamedTuple):
    """How survival was read, in words, and the columns that no longer pass through.

    `unasked_dates` are the columns that it was derived from, if no option led to them.
    `deaths_from` is the column that says who died, or "" if the event is not death.
    `deaths_assumed` is true if every time counts as a death because nothing says otherwise.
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
    taken: Collection[int],
    options: TableOptions,
    findings: Findings,
) -> Survival | None:
    """Fill in the time and event of the record of each row, unless the table has no times.

    The `taken` columns hold ids and files.
    """
    finder = ColumnFinder(sheet, taken, options, findings)
    if finder.is_none(options.time_column):
        return None
    asked = names_dates(options)
    columns = (None if asked else finder.durations(layout)) or finder.dates()
    if columns is None:
        if asked:
            raise NoTimes(
                f"{sheet.name}: survival from dates needs --start-date-column, and "
                f"--death-date-column or --last-date-column. {sheet.listing}"
            )
        if options.event_column or options.follow_up_column or options.time_unit:
            raise NoTimes(
                f"{sheet.name} has no known column of survival times. Name it with --time-column, "
                f"or name dates with --start-date-column and its like. {sheet.listing}"
            )
        return None
    sheet = _gathered(sheet, records, columns.used)
    reader = SurvivalReader(sheet, columns, options, findings)
    description = reader.describe()
    reader.read(records)
    unused = finder.unused(columns)
    others = witnesses(sheet, unused)
    if columns.coding == "none":
        # The user has said that no column of flags or dates is the event.
        others = [witness for witness in others if witness.kind == "words"]
    source = _source_of_deaths(sheet, columns)
    findings.warnings += doubts(sheet, columns, unused, records, options)
    _cross_check(sheet, others, records, source, options)
    if columns.start is None:
        all_died = {record.event for record in records} & {0, 1} == {1}
        assumed = columns.coding == "assumed" and columns.follow_up is None
        marks = [at for at in unused if sheet.names[at] == ASSUMED_COLUMN]
        if marks and all_died and not options.event_column:
            assumed = True
            findings.warnings.append(
                f"{sheet.name} was saved from a table with no event column, so every time counts "
                f"as a death. Correct the events or, if they are right, remove {ASSUMED_COLUMN!r}."
            )
        return Survival(description, [*columns.used, *marks], (), source, assumed and all_died)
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


def check_other_table(
    records: list[Entry], name: str, columns: list[str], source: str, options: TableOptions
) -> None:
    """Check survival against the columns that a join took from the table without it."""
    rows = [Row(0, [record.extras.get(column, "") for column in columns]) for record in records]
    sheet = Sheet(name, "", columns, list(map(name_key, columns)), rows, set(), None, ())
    _cross_check(sheet, witnesses(sheet, open_columns(sheet, options)), records, source, options)


def _source_of_deaths(sheet: Sheet, columns: SurvivalColumns) -> str:
    time = sheet.names[columns.time]
    source = time if columns.event is None else sheet.names[columns.event]
    return "" if is_other_endpoint(time if endpoint_of(time) else source) else source


def _cross_check(
    sheet: Sheet, others: list[Witness], records: list[Entry], source: str, options: TableOptions
) -> None:
    # A run's own table cannot show which options, or which endpoint, it was read with.
    saved = os.path.basename(sheet.name) == "cohort.csv" and os.path.isfile(
        os.path.join(os.path.dirname(sheet.name), "run.json")
    )
    events = [record.event for record in records]
    for witness in others if source else ():
        name = sheet.names[witness.column]
        ignoring = as_argument([*options.ignore_columns, name.replace(",", "")])
        doubtful = saved or is_about_something_else(sheet, witness, events)
        for position in contradictions(sheet, witness, events):
            record, row = records[position], sheet.rows[position]
            if doubtful:
                record.caveats.append(
                    f"had an event that the column {name!r} contradicts, if it is about survival "
                    f"(if not, give --ignore-columns {ignoring})"
                )
                continue
            where = f"{sheet.name}, row {row.number}" if row.number else sheet.name
            reading = "a death" if record.event else "censored"
            record.fault(
                f"{where}: by {source!r} this is {reading}, but {name!r} is "
                f"{quoted(row.cells[witness.column])}. If {source!r} is right, give "
                f"--ignore-columns {ignoring}. Otherwise correct the row, or choose the right "
                "column with --event-column.",
                topic=f"{sheet.name} {name}",
            )
