"""Which columns hold the survival time and the event."""

from __future__ import annotations

import re
from dataclasses import dataclass

from tumorhet._core import listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._known_tables import (
    DEATH,
    KNOWN_TABLES,
    LAST_SEEN,
    OWN_TIMES,
    VITAL,
    KnownTable,
)
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes._vital_words import vital_word
from tumorhet._sheets import Sheet, is_missing_number, yes_or_no
from tumorhet.errors import InputError

_TIME = re.compile(
    r"(?:(?:overall)?survival|surv|os|followup|time|timeto(?:death|event)|death(?=.))(?:time)?"
    r"(?:(?:in)?(?:day|week|month|year)s?)?"
)
_UNIT = re.compile(r"(?<![a-z])(day|week|month|year)s?(?![a-z])|(day|week|month|year)s$")
# In these, 1 means death. Under other names it may not: cancer registries code the living as 1.
_DEATH_FLAGS = (
    *("event", "osevent", "osstatus", "eventobserved", "deathevent", "1dead0alive"),
    *("dead", "death", "died", "deceased"),
)
_STATUS = (*VITAL, "survivalstatus", "overallsurvivalstatus", "status")
_REVERSED = re.compile("cens|alive|living|survived")
_ABOUT_DEATH = re.compile("cens|alive|living|survived|vital|dead|death|died|deceased|event|^os$")

_HEADINGS = frozenset(
    [*_DEATH_FLAGS, *_STATUS]
    + [key for layout in KNOWN_TABLES for key in (*layout.time, *layout.follow_up)]
) - {"dead", "deceased", "died", "death"}  # These are values too.


@dataclass(frozen=True)
class SurvivalColumns:
    """Where survival is in a sheet.

    `unit` is None if nothing gives it. `coding` says what the event column can be trusted
    with: "flags" (1 is death), "words" (only dead, alive and the like) or "doubtful" (it is
    not known which column that is).
    """

    time: int
    follow_up: int | None
    event: int | None
    unit: str | None
    coding: str


def is_outcome_heading(key: str) -> bool:
    return key in _HEADINGS or bool(_TIME.fullmatch(key))


def survival_columns(
    sheet: Sheet, layout: KnownTable | None, options: TableOptions, findings: Findings
) -> SurvivalColumns | None:
    """The survival columns, or None for a table without times."""
    if _is_none(sheet, options.time_column):
        return None
    usual = sheet.find(layout.time) if layout else None
    if options.time_column:
        time: int | None = sheet.named(options.time_column, "--time-column")
    else:
        time = usual if layout else _usual_time(sheet, findings)
    if time is None:
        if options.event_column or options.follow_up_column or options.time_unit:
            raise InputError(
                f"{sheet.name} has no known column of survival times. "
                f"Name it with --time-column. {sheet.listing}"
            )
        return None
    if layout and time != usual:
        if layout.event and not options.event_column:
            raise InputError(
                f"{sheet.name}: the {layout.name} layout's event column belongs to another time "
                f"than {sheet.names[time]!r}. Name the right one with --event-column."
            )
        layout = None
    if options.follow_up_column:
        follow_up: int | None = sheet.named(options.follow_up_column, "--follow-up-column")
    elif layout:
        follow_up = sheet.find(layout.follow_up)
    else:
        follow_up = sheet.find(LAST_SEEN) if sheet.keys[time] in DEATH else None
    event, coding = _event(sheet, layout, options, findings, taken={time, follow_up})
    unit = _unit(sheet, time, layout, options, findings)
    if follow_up is not None and unit and _unit_in(sheet.names[follow_up]) not in (None, unit):
        findings.refuse(
            f"{sheet.name}: {sheet.names[follow_up]!r} is not in {unit}, as "
            f"{sheet.names[time]!r} is. Put both columns in one unit."
        )
    return SurvivalColumns(time, follow_up, event, unit, coding)


def _is_none(sheet: Sheet, name: str | None) -> bool:
    return name is not None and name.casefold() == "none" and "none" not in sheet.keys


def _usual_time(sheet: Sheet, findings: Findings) -> int | None:
    if set(OWN_TIMES) <= set(sheet.keys):
        findings.warnings.append(
            f"{sheet.name} has both survival_days and survival_months. The days were used: "
            "give --time-column to use the months."
        )
    if (own := sheet.find(OWN_TIMES)) is not None:
        return own
    found = [
        column for column, key in enumerate(sheet.keys) if _TIME.fullmatch(key) or key in DEATH
    ]
    # "OS" beside "OS.time" is the event.
    found = [at for at in found if sheet.keys[at] != "os"] or found
    if len(found) > 1:
        raise InputError(
            f"{sheet.name} has several columns that could be the survival time: "
            f"{listed(repr(sheet.names[column]) for column in found)}. "
            "Choose with --time-column (and --follow-up-column, if the living have their own), "
            "or give --time-column none."
        )
    return found[0] if found else None


def _unit_in(name: str) -> str | None:
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    units = {first or second for first, second in _UNIT.findall(words)}
    return units.pop() + "s" if len(units) == 1 else None


def _unit(
    sheet: Sheet, time: int, layout: KnownTable | None, options: TableOptions, findings: Findings
) -> str | None:
    name = sheet.names[time]
    implied = layout.unit if layout else _unit_in(name)
    if options.time_unit and implied and options.time_unit != implied:
        findings.warnings.append(
            f"{sheet.name}: {name!r} should be in {implied}, "
            f"but was read in {options.time_unit} as --time-unit says."
        )
    if not (options.time_unit or implied):
        findings.refuse(
            f"{sheet.name}: the column {name!r} does not say its unit. Give --time-unit days, "
            "weeks, months or years, or --time-column none if it is not a survival time."
        )
    return options.time_unit or implied


def _event(
    sheet: Sheet,
    layout: KnownTable | None,
    options: TableOptions,
    findings: Findings,
    taken: set[int | None],
) -> tuple[int | None, str]:
    if _is_none(sheet, options.event_column):
        return None, "flags"
    if options.event_column:
        column = sheet.named(options.event_column, "--event-column")
        key = sheet.keys[column]
        reversed_name = key not in _DEATH_FLAGS and _REVERSED.search(key)
        return column, "words" if reversed_name else "flags"
    if layout and layout.event:
        return sheet.find(layout.event), "words" if layout.follow_up else "flags"
    if "event" in sheet.keys:
        return sheet.find(["event"]), "flags"
    free = [column for column in range(len(sheet.keys)) if column not in taken]
    usual = [at for at in free if sheet.keys[at] in (*_DEATH_FLAGS, *_STATUS)]
    if len(usual) == 1:
        return usual[0], "flags" if sheet.keys[usual[0]] in _DEATH_FLAGS else "words"
    possible = usual or [column for column in free if _could_be_event(sheet, column)]
    if possible:
        findings.refuse(
            f"{sheet.name} has no column called event, but "
            f"{listed(repr(sheet.names[column]) for column in possible)} may say who died. "
            "Name the column with --event-column and the values that mean death with "
            "--event-values, or give --event-column none if everyone died."
        )
        return None, "doubtful"
    if options.event_values:
        raise InputError(
            f"{sheet.name} has no known event column for --event-values. "
            f"Name it with --event-column. {sheet.listing}"
        )
    return None, "flags"


def _could_be_event(sheet: Sheet, column: int) -> bool:
    values = {cell for cell in set(sheet.cells(column)) if not is_missing_number(cell)}
    if len(values) > 8:
        return False
    if any(vital_word(value) in (0, 1) for value in values):
        return True
    coded = any(yes_or_no(value) in (0, 1) or value == "2" for value in values)
    return coded and bool(_ABOUT_DEATH.search(sheet.keys[column]))
