"""Ids of their own for the rows that share a patient's id: visits, readers and regions."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress

from tumorhet._roster._entries import Entry, grouped_by_id
from tumorhet._roster._ids import stem, visit_ids
from tumorhet._sheets import (
    Sheet,
    UnsettledDates,
    is_missing,
    read_dates,
    unique_name,
    without_point,
)


def number_visits(sheet: Sheet, ids: int | None, records: list[Entry], order: str | None) -> bool:
    """Where the ids name patients and each visit has a row, give each row an id of its own."""
    visit = None if ids is None else sheet.find(["visit"])
    if visit is None or visit == ids:
        return False
    visits = ["" if is_missing(cell) else without_point(cell) for cell in sheet.cells(visit)]
    # An id seeds the random draws, so it must not depend on how a date is written.
    with suppress(UnsettledDates):
        dates = read_dates(visits, order)
        visits = [str(dates.get(visit, visit)) for visit in visits]
    scans = [(r.id, v, r.files.get("image", "")) for r, v in zip(records, visits, strict=True)]
    measured = records[0].needs_files
    told = {(id, sign) for id, visit, image in scans if (sign := image if measured else visit)}
    if len(told) == len({id for id, _ in told}):
        return False
    names = visit_ids(scans)
    for record, scan in zip(records, scans, strict=True):
        record.patient, record.id = record.id, names[scan]
    return True


def keep_apart(records: list[Entry], difference: Callable[[Entry], Hashable]) -> bool:
    """Give each of an id's rows that differ an id of its own. Says whether there were any."""
    groups = grouped_by_id([record for record in records if record.id and record.complete])
    taken = {record.id.casefold() for record in records}
    found = False
    for id in sorted(groups):
        rows = {difference(record): record for record in groups[id]}
        if len(rows) == 1:
            continue
        found, kinds = True, sorted(rows, key=repr)
        endings = _endings([rows[kind] for kind in kinds])
        names = {
            k: unique_name(f"{id}_{end}", taken) for k, end in zip(kinds, endings, strict=True)
        }
        for record in groups[id]:
            record.patient, record.id = record.patient or id, names[difference(record)]
    return found


def _endings(rows: list[Entry]) -> list[str]:
    """What tells the rows apart: their labels, their files' names, their cells, or else numbers."""
    choices = [[row.files.get("label", "all") for row in rows]]
    choices += [[stem(row.files.get(c, "")) for row in rows] for c in ("mask", "image")]
    words = [name for name, cell in rows[0].extras.items() if cell.isidentifier()]
    choices += [[row.extras.get(name, "") for row in rows] for name in sorted(words)]
    numbers = [str(number + 1) for number in range(len(rows))]
    fitting = (ends for ends in choices if len(set(ends) - {""}) == len(rows))
    return next((ends for ends in fitting if not any("/" in end for end in ends)), numbers)
