"""Which columns hold the survival time and the event."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from tumorhet._core import listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._known_tables import DEATH, LAST_SEEN, OWN_TIMES, KnownTable
from tumorhet._roster._options import TableOptions, flag
from tumorhet._roster._outcomes._headings import (
    ADAM_CENSOR,
    DEATH_FLAGS,
    OVERALL,
    STATUS,
    TIME,
    date_role,
    endpoint_of,
    is_other_endpoint,
    is_partial,
    says_date,
    says_when,
    unit_in,
    words_of,
)
from tumorhet._roster._outcomes._witnesses import MOST_CODES, is_coded, values_of, varies, witnesses
from tumorhet._roster._outcomes._words import (
    LIFE_WORD,
    MAY_BE_EVENT,
    OF_OUTCOME,
    tells_vital_status,
    vital_word,
)
from tumorhet._sheets import Sheet, is_date, is_missing_number, name_key
from tumorhet.errors import InputError

# These do not say which endpoint they belong to.
_BARE = ("event", "eventobserved", "status", ADAM_CENSOR)
_DATE_OPTIONS = {role: f"{role}_date_column" for role in ("start", "death", "last")}
SURVIVAL_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(["time_column", "follow_up_column", "event_column", "time_unit"]),
    **dict.fromkeys(_DATE_OPTIONS.values()),
    "event_values": (),
}


class NoTimes(InputError):
    """The options speak of survival times that this table does not have."""


@dataclass
class SurvivalColumns:
    """Where survival is in a sheet.

    With a `start`, the `time` and `follow_up` are dates. `unit` is None if nothing gives it.
    `coding` says what the event column can be trusted with: "flags" (1 is death), "words" (only
    dead, alive and the like) or, without the column, "assumed" (none was recognised), "none" (the
    user says that there is none) or "doubtful" (it is not known which column it is).
    """

    time: int
    follow_up: int | None = None
    start: int | None = None
    unit: str | None = "days"
    event: int | None = None
    coding: str = "flags"

    @property
    def used(self) -> list[int]:
        return [at for at in (self.start, self.time, self.follow_up, self.event) if at is not None]


def open_columns(sheet: Sheet, options: TableOptions) -> list[int]:
    """The columns that --ignore-columns does not name."""
    ignored = set(map(name_key, options.ignore_columns))
    names = zip(sheet.keys, map(name_key, sheet.names), strict=True)
    return [at for at, keys in enumerate(names) if ignored.isdisjoint(keys)]


def names_dates(options: TableOptions) -> bool:
    return any(getattr(options, field) for field in _DATE_OPTIONS.values())


class ColumnFinder:
    """Takes a sheet's survival columns from the options, a known layout or their names."""

    def __init__(
        self, sheet: Sheet, taken: Collection[int], options: TableOptions, findings: Findings
    ) -> None:
        self._sheet, self._options, self._findings = sheet, options, findings
        self._open = [at for at in open_columns(sheet, options) if at not in taken]

    def unused(self, columns: SurvivalColumns) -> list[int]:
        return [at for at in self._open if at not in columns.used]

    def is_none(self, name: str | None) -> bool:
        return name is not None and name.casefold() == "none" and "none" not in self._sheet.keys

    def durations(self, layout: KnownTable | None) -> SurvivalColumns | None:
        """The columns of a table that gives times as numbers."""
        sheet, options = self._sheet, self._options
        usual = sheet.find(layout.time) if layout else None
        if options.time_column:
            time: int | None = self._named_time(options.time_column, "--time-column")
        else:
            time = usual if layout else self._usual_time()
        if time is None:
            return None
        if layout and time != usual:
            if layout.event and not options.event_column:
                raise InputError(
                    f"{sheet.name}: the {layout.name} layout's event column belongs to another "
                    f"time than {sheet.names[time]!r}. Name the right one with --event-column."
                )
            layout = None
        columns = SurvivalColumns(time)
        if name := options.follow_up_column:
            columns.follow_up = (
                None if self.is_none(name) else sheet.named(name, "--follow-up-column")
            )
        elif layout:
            columns.follow_up = sheet.find(layout.follow_up)
        elif sheet.keys[time] in DEATH:
            columns.follow_up = sheet.find(LAST_SEEN)
        self._find_event(columns, layout)
        self._find_unit(columns, layout)
        return columns

    def dates(self) -> SurvivalColumns | None:
        """The columns of a table that gives a start and an end."""
        sheet = self._sheet
        found: dict[str | None, list[int]] = {role: [] for role in _DATE_OPTIONS}
        for at in self._open:
            role = date_role(name := sheet.names[at])
            if role and (says_date(name) or any(map(is_date, values_of(sheet, at)))):
                found[role].append(at)
        for role, field in _DATE_OPTIONS.items():
            if name := getattr(self._options, field):
                found[role] = [] if self.is_none(name) else [self._named_time(name, flag(field))]
        ends = found["death"][:1] + found["last"][:1]
        if not (found["start"] and ends):
            return None
        for role, field in _DATE_OPTIONS.items():
            if len(found[role]) > 1:
                self._findings.refuse(
                    f"{sheet.name}: any of {self._names(found[role])} could be the {role} date "
                    f"for survival. Choose with {flag(field)}, or give --time-column none."
                )
        columns = SurvivalColumns(ends[0], ends[1] if ends[1:] else None, found["start"][0])
        self._find_event(columns, None)
        if columns.coding == "assumed" and not found["death"]:
            columns.coding = "doubtful"
            self._findings.refuse(
                f"{sheet.name} does not say who had died by {self._names(ends)}. Give "
                "--event-column or --death-date-column, or --time-column none."
            )
        return columns

    def _named_time(self, name: str, option: str) -> int:
        try:
            return self._sheet.named(name, option)
        except InputError as error:
            raise NoTimes(str(error)) from None

    def _names(self, columns: list[int]) -> str:
        return listed(repr(self._sheet.names[at]) for at in columns)

    def _usual_time(self) -> int | None:
        sheet = self._sheet
        own = [key for key in OWN_TIMES if any(sheet.keys[at] == key for at in self._open)]
        if len(own) > 1:
            self._findings.warnings.append(
                f"{sheet.name} has both survival_days and survival_months. The days were used: "
                "give --time-column to use the months."
            )
        if own:
            return sheet.find(own)
        found = [at for at in self._open if TIME.fullmatch(key := sheet.keys[at]) or key in DEATH]
        # "OS" beside "OS.time" is the event.
        found = [at for at in found if sheet.keys[at] != "os"] or found
        if len(found) > 1:
            raise InputError(
                f"{sheet.name} has several columns that could be the survival time: "
                f"{self._names(found)}. Choose with --time-column (and --follow-up-column, if the "
                "living have their own), or give --time-column none."
            )
        return found[0] if found else None

    def _find_unit(self, columns: SurvivalColumns, layout: KnownTable | None) -> None:
        sheet, given = self._sheet, self._options.time_unit
        name = sheet.names[columns.time]
        implied = layout.unit if layout else unit_in(name)
        columns.unit = unit = given or implied
        if given and implied and given != implied:
            self._findings.warnings.append(
                f"{sheet.name}: {name!r} should be in {implied}, "
                f"but was read in {given} as --time-unit says."
            )
        if not unit:
            self._findings.refuse(
                f"{sheet.name}: the column {name!r} does not say its unit. Give --time-unit days, "
                "weeks, months or years, or --time-column none if it is not a survival time."
            )
        elif (at := columns.follow_up) is not None and unit_in(sheet.names[at]) not in (None, unit):
            self._findings.refuse(
                f"{sheet.name}: {sheet.names[at]!r} is not in {unit}, as {name!r} is. "
                "Put both columns in one unit."
            )

    def _find_event(self, columns: SurvivalColumns, layout: KnownTable | None) -> None:
        sheet, options = self._sheet, self._options
        if self.is_none(options.event_column):
            columns.coding = "none"
        elif options.event_column:
            columns.event = sheet.named(options.event_column, "--event-column")
            name = sheet.names[columns.event]
            if name_key(name) not in DEATH_FLAGS and LIFE_WORD.search(words_of(name)):
                columns.coding = "words"
            if len({endpoint_of(name), endpoint_of(sheet.names[columns.time])} - {None}) > 1:
                self._findings.warnings.append(
                    f"{sheet.name}: {self._names([columns.time, columns.event])} seem to belong "
                    "to different endpoints. Check --time-column and --event-column."
                )
        elif layout and layout.event:
            columns.event = sheet.find(layout.event)
            columns.coding = "words" if layout.follow_up else "flags"
        elif ranked := sorted(
            filter(None, (self._rank(at, columns) for at in self.unused(columns)))
        ):
            _, best, columns.coding = ranked[0]
            columns.event = sheet.find([sheet.keys[best]])
        elif likely := self._likely_events(columns):
            columns.coding = "doubtful"
            self._findings.refuse(
                f"{sheet.name}: no column is clearly the event for {self._names([columns.time])}, "
                f"but {self._names(likely)} may say who died. Name the column with --event-column "
                "and any codes that mean death with --event-values, or give --event-column none "
                "if everyone died."
            )
        elif options.event_values:
            raise InputError(
                f"{sheet.name} has no known event column for --event-values. "
                f"Name it with --event-column. {sheet.listing}"
            )
        else:
            columns.coding = "assumed"

    def _rank(self, at: int, columns: SurvivalColumns) -> tuple[int, int, str] | None:
        """How surely a column is this time's event (0 is surest), the column, and its coding."""
        sheet = self._sheet
        key, name, time = sheet.keys[at], sheet.names[at], sheet.names[columns.time]
        wanted = endpoint_of(time) or OVERALL
        values = values_of(sheet, at)
        worded = tells_vital_status(values) and not any(math.isnan(vital_word(v)) for v in values)
        if key in _BARE:
            # Unless its words tell, it belongs to the last endpoint whose time stands before it.
            before = [endpoint_of(other) for other in sheet.names[:at] if says_when(other)]
            owner = OVERALL if worded else next(filter(None, reversed(before)), wanted)
            if owner != wanted and sheet.keys[columns.time] not in OWN_TIMES:
                return None
        elif wanted != OVERALL:
            own = endpoint_of(name) == wanted and re.search("event|status", words_of(name))
            return (0, at, "words" if LIFE_WORD.search(key) else "flags") if own else None
        if key in DEATH_FLAGS or key == ADAM_CENSOR:
            return (1 if key == "event" else 2), at, "flags"
        if worded and OF_OUTCOME.search(key) and not is_partial(name):
            return (3 if key in STATUS else 4), at, "words"
        return (5, at, "words") if key in STATUS else None

    def _likely_events(self, columns: SurvivalColumns) -> list[int]:
        sheet, unused = self._sheet, self.unused(columns)
        timed = [row.cells for row in sheet.rows if not is_missing_number(row.cells[columns.time])]
        likely = {
            at
            for at, kind, implies in witnesses(sheet, unused)
            # Dates of death add nothing if everyone with this time has one.
            if kind != "entry" or any(cells[at] not in implies for cells in timed)
        }
        for at in unused:
            values, name = values_of(sheet, at), sheet.names[at]
            same = is_other_endpoint(name) and endpoint_of(name) == endpoint_of(
                sheet.names[columns.time]
            )
            named = same or MAY_BE_EVENT.search(words_of(name))
            coded = (vital_word(v) in (0, 1) or (named and is_coded({v})) for v in values)
            if len(values) <= MOST_CODES and any(coded) and varies(sheet, at):
                likely.add(at)
        return sorted(likely)
