"""Warnings of a reading of survival that may be wrong, or may bias the result."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from statistics import fmean

from tumorhet._core import counted, listed
from tumorhet._roster._entries import Entry
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes._columns import SurvivalColumns
from tumorhet._roster._outcomes._headings import is_of_the_dead, says_one_is_event, words_of
from tumorhet._roster._outcomes._witnesses import MOST_CODES, is_coded, values_of
from tumorhet._roster._outcomes._words import FOLLOW_UP_WORD
from tumorhet._sheets import Sheet, code_key, is_missing_number, quoted, yes_or_no


def doubts(
    sheet: Sheet,
    columns: SurvivalColumns,
    unused: list[int],
    records: list[Entry],
    options: TableOptions,
) -> Iterator[str]:
    """The warnings for a sheet whose rows have been read into these records."""
    sound = [(r, row.cells) for r, row in zip(records, sheet.rows, strict=True) if not r.problems]
    if columns.coding == "assumed":
        yield _assumption(sheet, columns, unused, records)
    elif columns.event is not None:
        events = [(cells[columns.event], record) for record, cells in sound]
        yield from _of_events(sheet, sheet.names[columns.event], events, options)
    if columns.unit and columns.coding != "doubtful":
        yield from _of_the_living(sheet, columns, unused, sound)


def _assumption(
    sheet: Sheet, columns: SurvivalColumns, unused: list[int], records: list[Entry]
) -> str:
    text = f"{sheet.name} has no event column that is recognised, so every time"
    if columns.follow_up is not None:
        text += " of death counts as a death, and any other as censored."
    elif any(record.event == 0 for record in records):
        text += " counts as a death, except those marked ALIVE."
    else:
        text += " counts as a death."
    candidates = []
    for at in unused:
        counts = Counter("" if is_missing_number(cell) else cell for cell in sheet.cells(at))
        if 1 < len(counts) <= MOST_CODES and len(counts) < len(sheet.rows):
            candidates.append(f"{sheet.names[at]!r} ({_tally(counts)})")
    if candidates:
        text += (
            " If one of these says who died, name it with --event-column, and its codes for death "
            f"with --event-values: {listed(candidates, limit=60)}."
        )
    return f"{text} If the reading is right, --event-column none ends this warning."


def _tally(counts: Counter[str]) -> str:
    values = (f"{quoted(cell) if cell else 'blank'}: {n:,}" for cell, n in sorted(counts.items()))
    return listed(values)


def _of_events(
    sheet: Sheet, name: str, events: list[tuple[str, Entry]], options: TableOptions
) -> Iterator[str]:
    dead, censored = (Counter(c for c, record in events if record.event == e) for e in (1, 0))
    reading = (
        f"{sheet.name}: the rows of {name!r} were read as deaths ({_tally(dead) or 'none'}) and "
        f"as censored ({_tally(censored) or 'none'})."
    )
    flags = any(yes_or_no(cell) in (0, 1) for cell in dead + censored)
    if options.event_values:
        if not dead:
            yield f"{reading} No cell holds --event-values, so every time counts as censored."
        elif len(set(map(code_key, censored))) > 1:
            yield f"{reading} If another of these means death, add it to --event-values."
    elif options.event_column and flags and not says_one_is_event(name):
        yield (
            f"{reading} The column's name does not show that this is the right way round. "
            "Give the value that means death with --event-values."
        )
    blank = [r for c, r in events if is_missing_number(c) and math.isnan(r.event)]
    if bool(dead) != bool(censored) and (timed := sum(not math.isnan(r.days) for r in blank)):
        yield (
            f"{reading} A blank is unknown, which leaves out {counted(timed, 'row')} with a time. "
            f"If those patients {'are alive' if dead else 'died'}, that biases survival: fill in "
            "their cells."
        )


def _of_the_living(
    sheet: Sheet, columns: SurvivalColumns, unused: list[int], rows: list[tuple[Entry, list[str]]]
) -> Iterator[str]:
    marked = [(record, cells) for record, cells in rows if record.event == 0]
    living = marked or [(record, cells) for record, cells in rows if record.event != 1]
    untimed = [cells for record, cells in living if math.isnan(record.days)]
    among_dead = fmean([math.isnan(record.days) for record, _ in rows if record.event == 1] or [0])
    if len(untimed) <= len(living) * max(0.5, among_dead):
        return
    holders = [
        repr(sheet.names[at])
        for at in unused
        if FOLLOW_UP_WORD.search(words_of(sheet.names[at]))
        and not is_coded(values_of(sheet, at))
        and any(not is_missing_number(cells[at]) for cells in untimed)
    ]
    if not (holders or marked or is_of_the_dead(sheet.names[columns.time])):
        return
    time = sheet.names[columns.time if columns.follow_up is None else columns.follow_up]
    who = f"{len(untimed):,} of the {len(living):,} living patients have no time"
    if len(untimed) == len(living):
        who = "no living patient has a time"
    where = f"may be in {listed(holders)}" if holders else "is needed"
    yield (
        f"{sheet.name}: {who} in {time!r}, so they are left out, which biases survival. Their "
        f"follow-up {where}: name a column of times with --follow-up-column, or dates with "
        "--start-date-column and --last-date-column."
    )
