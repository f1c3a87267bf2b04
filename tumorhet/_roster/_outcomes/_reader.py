"""Survival cells, as days and an event flag."""

from __future__ import annotations

import math
import re
from contextlib import suppress

from tumorhet._core import listed
from tumorhet._roster._entries import Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes._clocks import BadCell, Calendar, Clock, Durations
from tumorhet._roster._outcomes._columns import SurvivalColumns
from tumorhet._roster._outcomes._headings import ADAM_CENSOR
from tumorhet._roster._outcomes._witnesses import MOST_CODES, values_of
from tumorhet._roster._outcomes._words import vital_word
from tumorhet._sheets import (
    Sheet,
    code_key,
    is_date,
    is_missing_number,
    missing_advice,
    name_key,
    quoted,
    yes_or_no,
)

_ALIVE_AT = re.compile(r"alive\s*\(\s*(\d{1,5})\s*days?\s+later\s*\)", re.IGNORECASE)
# UPENN-GBM gives these patients a censoring time and no time of death.
_UNDATED_DEATH = "deceaseduncertaindateofdeath"


class SurvivalReader:
    """Fills in the time and the event of each record of one sheet."""

    def __init__(
        self, sheet: Sheet, columns: SurvivalColumns, options: TableOptions, findings: Findings
    ) -> None:
        self._sheet, self._columns, self._findings = sheet, columns, findings
        ends = [at for at in (columns.time, columns.follow_up) if at is not None]
        self._clock: Clock = (
            Durations(sheet, columns, options)
            if columns.start is None
            else Calendar(sheet, columns.start, ends, options, findings)
        )
        self._events = [] if columns.event is None else sorted(values_of(sheet, columns.event))
        self._deaths = {code_key(value) for value in options.event_values}
        self._by_date = bool(self._events) and all(map(is_date, self._events))
        flags = any(yes_or_no(cell) in (0, 1) for cell in self._events)
        if flags and columns.event is not None and sheet.keys[columns.event] == ADAM_CENSOR:
            self._deaths = self._deaths or {"0"}
        self._faults: list[tuple[Entry, str, BadCell]] = []
        self._missing = options.missing_values
        self._by_time = columns.coding in ("assumed", "none")
        self._flags = flags and not self._deaths
        self._undecoded = self._flags and columns.coding == "words"

    def describe(self) -> str:
        """Report on the columns as a whole; gives the words for the table's note."""
        sheet, columns, findings = self._sheet, self._columns, self._findings
        start = "" if columns.start is None else f"{sheet.names[columns.start]!r} to "
        text = f"time from {start}{sheet.names[columns.time]!r}"
        if columns.follow_up is not None:
            text += f" for the dead and {sheet.names[columns.follow_up]!r} for the others"
        text += f" in {columns.unit or 'an unknown unit'}"
        if columns.event is None:
            return text
        name = sheet.names[columns.event]
        text += f", event from {name!r}"
        if self._undecoded:
            findings.refuse(
                f"{sheet.name}: the column {name!r} holds {listed(map(quoted, self._events))}, "
                "and its name does not settle which means death. Say so with --event-values."
            )
        elif self._flags:
            text += " (1 is death)"
        elif self._by_date:
            text += " (a date is a death, and a blank is censored)"
        if self._deaths:
            dead = [quoted(cell) for cell in self._events if code_key(cell) in self._deaths]
            others = [quoted(cell) for cell in self._events if code_key(cell) not in self._deaths]
            text += f" (death: {listed(dead) or 'none'}; censored: {listed(others) or 'none'})"
        return text

    def read(self, records: list[Entry]) -> None:
        """Read each row into its record."""
        for record, row in zip(records, self._sheet.rows, strict=True):
            if row.number not in self._sheet.overlong:
                self._read_row(row.cells, record)
        self._tell_faults()

    def _read_row(self, cells: list[str], record: Entry) -> None:
        columns = self._columns
        event = math.nan
        if columns.event is not None:
            try:
                event = self._event(cells, columns.event)
            except BadCell as fault:
                self._report(record, cells, fault)
            if event == 0 and name_key(cells[columns.event]) == _UNDATED_DEATH:
                record.caveats.append("died at an uncertain date, so the time counts as censored")
        if alive := _ALIVE_AT.fullmatch(cells[columns.time]):
            if event == 1:
                cause = "belongs to a death. Correct one of them"
                self._report(record, cells, BadCell(columns.time, cause))
            else:
                record.days, record.event = float(alive[1]), 0.0
        elif columns.follow_up is not None:
            self._combine(cells, record, event, columns.follow_up)
        else:
            record.days = self._time(cells, columns.time, record)
            record.event = 1.0 if self._by_time and not math.isnan(record.days) else event

    def _combine(self, cells: list[str], record: Entry, event: float, follow_up: int) -> None:
        columns = self._columns
        dated = not is_missing_number(cells[columns.time])
        if self._by_time:
            seen = not is_missing_number(cells[follow_up])
            event = 1.0 if dated else 0.0 if seen else math.nan
        if event == 0 and dated:
            cause = "is a time of death, but the patient is not marked dead. "
            if columns.start is None:
                cause += "If the column has everyone's time, give --follow-up-column none. "
            cause += "Give a code for no death to --missing-values, or correct the row"
            self._report(record, cells, BadCell(columns.time, cause))
            return
        if event == 1 and not dated:
            record.caveats.append("died with no time of death on record, so the time is unknown")
        record.days = self._time(cells, columns.time if dated or event == 1 else follow_up, record)
        record.event = event
        if columns.start is not None and dated:
            with suppress(BadCell):
                if self._clock.days(cells, follow_up) > record.days:
                    record.caveats.append("had a last follow-up that is dated after the death")

    def _event(self, cells: list[str], column: int) -> float:
        cell = cells[column]
        if self._by_date:
            return 1.0 if is_date(cell) else math.nan if "unknown" in cell.casefold() else 0.0
        if code_key(cell) in self._deaths:
            return 1.0
        if is_missing_number(cell):
            return math.nan
        if self._deaths or name_key(cell) == _UNDATED_DEATH:
            return 0.0
        if not math.isnan(word := vital_word(cell)):
            return word
        if self._undecoded:
            return math.nan
        if not math.isnan(answer := yes_or_no(cell)):
            return answer
        raise BadCell(
            column,
            f"is not an event. The column holds {listed(map(quoted, self._events))}: list those "
            "that mean death with --event-values, and any that mean unknown with --missing-values",
        )

    def _time(self, cells: list[str], column: int, record: Entry) -> float:
        try:
            days = self._clock.days(cells, column)
        except BadCell as fault:
            self._report(record, cells, fault)
            return math.nan
        return days if self._columns.unit else math.nan

    def _report(self, record: Entry, cells: list[str], fault: BadCell) -> None:
        self._faults.append((record, cells[fault.column], fault))

    def _tell_faults(self) -> None:
        """A few kinds of bad cell may be codes for a missing value; many are one wrong format."""
        kinds: dict[tuple[int, str], set[str]] = {}
        for _, cell, fault in self._faults:
            kinds.setdefault((fault.column, fault.cause), set()).add(cell)
        for record, cell, fault in self._faults:
            where, advice = f"column {self._sheet.names[fault.column]!r}", ""
            if fault.remedy and len(kinds[fault.column, fault.cause]) <= MOST_CODES:
                advice = f" {missing_advice(cell, self._missing)}; otherwise {fault.remedy}."
            elif fault.remedy:
                advice = f" {fault.remedy.capitalize()}."
            record.fault(
                f"{self._sheet.name}, row {record.rows[0]}, {where}: "
                f"{quoted(cell)} {fault.cause}.{advice}",
                topic=f"{self._sheet.name} {where} {fault.cause} {advice}",
            )
