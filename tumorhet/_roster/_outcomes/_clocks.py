"""A row's time in days, from a duration or from two dates."""

from __future__ import annotations

import math
import re
from typing import Protocol

from tumorhet._roster._findings import Findings
from tumorhet._roster._options import DAYS_PER_UNIT, TableOptions
from tumorhet._roster._outcomes._columns import SurvivalColumns
from tumorhet._sheets import (
    Sheet,
    UnsettledDates,
    is_missing_number,
    plain_number,
    proven_marks,
    quoted,
    read_dates,
)

_LONGEST_YEARS = 120
_LONGEST_DAYS = _LONGEST_YEARS * DAYS_PER_UNIT["years"]


class BadCell(Exception):
    """Why the cell in a column cannot be read, and what to do.

    With a `remedy`, the cell may be a code for a missing value, and the remedy is for if it is not.
    """

    def __init__(self, column: int, cause: str, remedy: str = "") -> None:
        self.column, self.cause, self.remedy = column, cause, remedy


class Clock(Protocol):
    def days(self, cells: list[str], column: int) -> float:
        """The time that ends in this column of a row, or NaN. Raises `BadCell`."""


class Durations:
    def __init__(self, sheet: Sheet, columns: SurvivalColumns, options: TableOptions) -> None:
        self._unit = columns.unit or "days"
        self._unit_suffix = re.compile(rf"(?<=\d)\s?{self._unit}?$", re.IGNORECASE)
        own = [at for at in (columns.time, columns.follow_up) if at is not None]
        cells = [cell for at in own for cell in sheet.cells(at)]
        self._marks = options.decimal or self._possible_marks(sheet, cells)

    def days(self, cells: list[str], column: int) -> float:
        cell = cells[column]
        if is_missing_number(cell):
            return math.nan
        readings = self._readings(cell, self._marks)
        if not readings:
            mark = f" with the decimal mark {self._marks!r}" if self._readings(cell, ".,") else ""
            raise BadCell(column, f"is not a number of {self._unit}{mark}", "write it as a number")
        if len(readings) > 1:
            raise BadCell(
                column,
                f"could be {readings[0]:g} or {readings[1]:g}. "
                "Give the decimal mark with --decimal, or remove the thousands separator",
            )
        if (days := readings[0] * DAYS_PER_UNIT[self._unit]) < 0:
            raise BadCell(column, "is negative", "correct it")
        if days > _LONGEST_DAYS:
            cause = f"in {self._unit} is over {_LONGEST_YEARS} years"
            raise BadCell(column, cause, "give the right --time-unit")
        return abs(days)

    def _readings(self, cell: str, marks: str) -> list[float]:
        if suffix := self._unit_suffix.search(cell):
            cell = cell[: suffix.start()]
        numbers = (plain_number(cell, mark) for mark in marks)
        return sorted({float(number) for number in numbers if number is not None})

    def _possible_marks(self, sheet: Sheet, cells: list[str]) -> str:
        """The decimal marks that the time columns may have. Only cells like 1,234 need one."""
        marks = proven_marks(cells)
        unsure = [cell for cell in cells if len(self._readings(cell, ".,")) > 1]
        longest = _LONGEST_DAYS / DAYS_PER_UNIT[self._unit]
        written = {"," if "," in cell else "." for cell in unsure}
        if not marks and len(written) == 1:
            if any(self._readings(cell, ".,")[1] > longest for cell in unsure):
                marks = written
            elif (other := sheet.decimal_mark) and other not in written:
                marks = {other}
        return marks.pop() if len(marks) == 1 else ".,"


class Calendar:
    def __init__(
        self, sheet: Sheet, start: int, ends: list[int], options: TableOptions, findings: Findings
    ) -> None:
        self._start, self._start_name = start, sheet.names[start]
        self._order = f" in {options.date_order} order" if options.date_order else ""
        cells = [cell for at in (start, *ends) for cell in sheet.cells(at)]
        try:
            self._dates = read_dates(cells, options.date_order)
            self._settled = True
        except UnsettledDates as doubt:
            self._settled = False
            findings.refuse(f"{sheet.name}: among the dates for survival, {doubt}")

    def days(self, cells: list[str], column: int) -> float:
        days = self._day(cells, column) - self._day(cells, self._start)
        if days < 0 or days > _LONGEST_DAYS:
            when = "before" if days < 0 else f"over {_LONGEST_YEARS} years after"
            start = f"{self._start_name!r}, {quoted(cells[self._start])}"
            raise BadCell(column, f"is {when} {start}. Correct one of them")
        return days

    def _day(self, cells: list[str], column: int) -> float:
        if not self._settled or is_missing_number(cells[column]):
            return math.nan
        if cells[column] not in self._dates:
            remedy = "write it as 2020-01-31"
            if cells[column].isdigit():
                remedy += " or, in a spreadsheet, format the column as dates"
            raise BadCell(column, f"is not a date{self._order}", remedy)
        return float(self._dates[cells[column]].toordinal())
