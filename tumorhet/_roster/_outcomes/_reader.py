"""Survival cells, as days and an event flag."""

from __future__ import annotations

import math
import re

from tumorhet._core import listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._options import DAYS_PER_UNIT, TableOptions
from tumorhet._roster._outcomes._columns import SurvivalColumns
from tumorhet._roster._outcomes._vital_words import vital_word
from tumorhet._roster._records import Record
from tumorhet._sheets import (
    Sheet,
    code_key,
    is_missing_number,
    name_key,
    plain_number,
    proven_marks,
    quoted,
    yes_or_no,
)

_LONGEST_YEARS = 120
_LONGEST_DAYS = _LONGEST_YEARS * DAYS_PER_UNIT["years"]
_ALIVE_AT = re.compile(r"alive\s*\(\s*(\d{1,5})\s*days?\s+later\s*\)", re.IGNORECASE)
# UPENN-GBM gives these patients a censoring time and no time of death.
_UNDATED_DEATH = "deceaseduncertaindateofdeath"


class _BadCell(Exception):
    """Why a cell cannot be read, and what to do."""


class SurvivalReader:
    """Fills in the time and the event of each record of one sheet."""

    def __init__(self, sheet: Sheet, columns: SurvivalColumns, options: TableOptions) -> None:
        self._sheet = sheet
        self._columns = columns
        self._deaths = {code_key(value) for value in options.event_values}
        self._unit = columns.unit or "days"
        self._unit_suffix = re.compile(rf"(?<=\d)\s?{self._unit}?$", re.IGNORECASE)
        self._marks = options.decimal or self._possible_marks()
        events = sheet.cells(columns.event) if columns.event is not None else []
        self._events = sorted({cell for cell in events if not is_missing_number(cell)})
        self._undecoded = (
            columns.coding == "words"
            and not self._deaths
            and any(yes_or_no(cell) in (0, 1) for cell in self._events)
        )

    def describe(self, findings: Findings) -> str:
        """Report on the columns as a whole; gives the words for the table's note."""
        sheet, columns = self._sheet, self._columns
        text = f"time from {sheet.names[columns.time]!r}"
        if columns.follow_up is not None:
            text += f" for the dead and {sheet.names[columns.follow_up]!r} for the others"
        text += f" in {columns.unit or 'an unknown unit'}"
        if columns.event is None:
            if columns.coding != "doubtful":
                findings.warnings.append(self._assumption())
            return text
        name = sheet.names[columns.event]
        text += f", event from {name!r}"
        if self._undecoded:
            findings.refuse(
                f"{sheet.name}: the column {name!r} holds {listed(map(quoted, self._events))}, "
                "and its name does not settle which means death. Say so with --event-values."
            )
        elif not self._deaths and any(yes_or_no(cell) in (0, 1) for cell in self._events):
            text += " (1 is death)"
        if self._deaths:
            dead = [quoted(cell) for cell in self._events if code_key(cell) in self._deaths]
            others = [quoted(cell) for cell in self._events if code_key(cell) not in self._deaths]
            text += f" (death: {listed(dead) or 'none'}; censored: {listed(others) or 'none'})"
            if not dead:
                findings.warnings.append(
                    f"{sheet.name}: no cell of {name!r} holds one of the --event-values, "
                    "so every time counts as censored."
                )
        return text

    def _assumption(self) -> str:
        start = f"{self._sheet.name} has no event column, so every time"
        if self._columns.follow_up is not None:
            return f"{start} of death counts as a death, and any other as censored."
        if any(map(_ALIVE_AT.fullmatch, self._sheet.cells(self._columns.time))):
            return f"{start} counts as a death, except those marked ALIVE."
        return f"{start} counts as a death."

    def read(self, cells: list[str], record: Record) -> None:
        columns = self._columns
        event = math.nan
        if columns.event is not None:
            try:
                event = self._event(cells[columns.event])
            except _BadCell as fault:
                self._report(record, cells, columns.event, str(fault))
            if event == 0 and name_key(cells[columns.event]) == _UNDATED_DEATH:
                record.caveats.append("died at an uncertain date, so the time counts as censored")
        if alive := _ALIVE_AT.fullmatch(cells[columns.time]):
            if event == 1:
                self._report(record, cells, columns.time, "belongs to a death. Correct one of them")
            else:
                record.days, record.event = float(alive[1]), 0.0
        elif columns.follow_up is not None:
            self._combine(cells, record, event, columns.follow_up)
        else:
            record.days = self._time(cells, columns.time, record)
            assumed = columns.event is None and columns.coding != "doubtful"
            record.event = 1.0 if assumed and not math.isnan(record.days) else event

    def _combine(self, cells: list[str], record: Record, event: float, follow_up: int) -> None:
        columns = self._columns
        dated = not is_missing_number(cells[columns.time])
        if columns.event is None and columns.coding != "doubtful":
            seen = not is_missing_number(cells[follow_up])
            event = 1.0 if dated else 0.0 if seen else math.nan
        if event == 0 and dated:
            cause = "is a time of death, but the patient is not marked dead. Correct one of them"
            self._report(record, cells, columns.time, cause)
            return
        if event == 1 and not dated:
            record.caveats.append("died with no time of death on record, so the time is unknown")
        record.days = self._time(cells, columns.time if dated or event == 1 else follow_up, record)
        record.event = event

    def _event(self, cell: str) -> float:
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
        raise _BadCell(
            "is not an event. Write 1 for a death and 0 for a censored time, "
            "or list the values that mean death with --event-values"
        )

    def _time(self, cells: list[str], column: int, record: Record) -> float:
        try:
            days = self._days(cells[column])
        except _BadCell as fault:
            self._report(record, cells, column, str(fault))
            return math.nan
        return days if self._columns.unit else math.nan

    def _days(self, cell: str) -> float:
        if is_missing_number(cell):
            return math.nan
        readings = self._readings(cell, self._marks)
        if not readings:
            mark = f" with the decimal mark {self._marks!r}" if self._readings(cell, ".,") else ""
            raise _BadCell(
                f"is not a number of {self._unit}{mark}. "
                "Write the time as a number, or leave the cell blank if it is unknown"
            )
        if len(readings) > 1:
            raise _BadCell(
                f"could be {readings[0]:g} or {readings[1]:g}. "
                "Give the decimal mark with --decimal, or remove the thousands separator"
            )
        days = readings[0] * DAYS_PER_UNIT[self._unit]
        if days < 0:
            raise _BadCell("is negative. Correct it, or leave the cell blank if it is unknown")
        if days > _LONGEST_DAYS:
            raise _BadCell(
                f"in {self._unit} is over {_LONGEST_YEARS} years. "
                "Check --time-unit, or leave the cell blank if the time is unknown"
            )
        return abs(days)

    def _readings(self, cell: str, marks: str) -> list[float]:
        cell = self._unit_suffix.sub("", cell)
        numbers = (plain_number(cell, mark) for mark in marks)
        return sorted({float(number) for number in numbers if number is not None})

    def _possible_marks(self) -> str:
        """The decimal marks that the time columns may have. Only cells like 1,234 need one."""
        cells = set(self._sheet.cells(self._columns.time))
        if self._columns.follow_up is not None:
            cells.update(self._sheet.cells(self._columns.follow_up))
        marks = proven_marks(cells)
        unsure = [cell for cell in cells if len(self._readings(cell, ".,")) > 1]
        longest = _LONGEST_DAYS / DAYS_PER_UNIT[self._unit]
        written = {"," if "," in cell else "." for cell in unsure}
        if not marks and len(written) == 1:
            too_long = any(self._readings(cell, ".,")[1] > longest for cell in unsure)
            if too_long or (self._sheet.delimiter is None and written == {"."}):
                marks = written
            elif (other := self._sheet.decimal_mark) and other not in written:
                marks = {other}
        return marks.pop() if len(marks) == 1 else ".,"

    def _report(self, record: Record, cells: list[str], column: int, cause: str) -> None:
        record.fault(
            f"{self._sheet.name}, row {record.rows[0]}, column {self._sheet.names[column]!r}: "
            f"{quoted(cells[column])} {cause}."
        )
