"""A cohort or clinical table, as one record for each row."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from typing import TypeAlias

import pandas as pd

from tumorhet._core import listed
from tumorhet._roster._column_names import file_columns, id_column, vocabulary
from tumorhet._roster._entries import Entries, Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._ids import SCAN_EXTENSION, ids_from_paths, visit_ids
from tumorhet._roster._known_tables import KnownTable, known_table
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes import Survival, read_survival
from tumorhet._sheets import (
    Sheet,
    UnsettledDates,
    is_missing,
    is_missing_number,
    plain_number,
    read_dates,
    read_sheet,
    unguard_comment,
    without_point,
)
from tumorhet.errors import InputError

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_PATH_COLUMNS = ("image", "mask", "second_mask", "reference_mask")
_ABSOLUTE = re.compile(r"~?/[^/]+/|[A-Za-z]:[\\/]|\\\\\w")


def read_table(
    source: TableSource,
    role: str,
    options: TableOptions,
    findings: Findings,
    *,
    needs_survival: bool,
) -> Entries:
    """Read the "cohort" or the "clinical" table. Faults in a row stay with its record."""
    sheet = read_sheet(source, role, options, vocabulary(options), findings)
    layout = known_table(sheet)
    files = file_columns(sheet, options, findings) if role == "cohort" else {}
    ids = id_column(sheet, layout if role == "clinical" else None, options)
    if ids is None and role == "clinical":
        raise InputError(
            f"{sheet.name} has no known column of ids. Name it with --id-column. {sheet.listing}"
        )
    records = [Entry("", rows=[row.number]) for row in sheet.rows]
    for name, column in files.items():
        for record, cell in zip(records, sheet.cells(column), strict=True):
            if not is_missing(cell):
                record.files[name] = _file_value(name, cell, sheet.folder)
    if ids is None:
        pairs = [
            (record.files.get("image", ""), record.files.get("mask", "")) for record in records
        ]
        names = ids_from_paths(pairs)
        taken = [f"ids such as {max(names)!r} from the image paths"]
    else:
        names = [unguard_comment(cell) for cell in sheet.cells(ids)]
        taken = [f"id from {sheet.names[ids]!r}"]
    for record, name in zip(records, names, strict=True):
        record.id = str(name)
    by_visit = ids is not None and _number_visits(sheet, ids, records, options.date_order)
    if by_visit:
        taken[0] += " and the visit"

    for record in records:
        if record.rows[0] in sheet.overlong:
            record.fault(
                f"{sheet.name}, row {record.rows[0]} has more cells than the header. Put quotation "
                f"marks around any cell that holds {sheet.delimiter!r}, or name every column."
            )
    survival = _survival(sheet, layout, records, options, findings, needs_survival)
    if survival:
        taken.append(survival.description)
    elif not options.time_column:
        taken.append("no survival times (--time-column or --start-date-column names them)")
    used = {ids, *files.values(), *(survival.consumed if survival else ())}
    heading = f"{sheet.name} ({layout.name} layout)" if layout else sheet.name
    findings.notes.append(f"{heading}: {', '.join(taken)}.")

    others = [column for column in range(len(sheet.names)) if column not in used]
    _pass_through(sheet, others, records, options, findings)
    for column in others if files else ():
        # The saved table lies elsewhere, and may be used with another --sequence.
        if sheet.keys[column].startswith("image") and holds_paths(sheet.cells(column)):
            name = sheet.names[column]
            for extras in (record.extras for record in records if name in record.extras):
                extras[name] = _file_value("image", extras[name], sheet.folder)
    table = Entries(
        sheet.name,
        records,
        [sheet.names[column] for column in others],
        has_survival=survival is not None,
        unasked_dates=survival.unasked_dates if survival else (),
        deaths_assumed=bool(survival and survival.deaths_assumed),
        deaths_from=survival.deaths_from if survival else "",
    )
    if by_visit:
        table.fill("patient", [record.patient for record in records])
    return table


def holds_paths(cells: list[str]) -> bool:
    return any(_ABSOLUTE.match(cell) or SCAN_EXTENSION.search(cell) for cell in set(cells))


def _survival(
    sheet: Sheet,
    layout: KnownTable | None,
    records: list[Entry],
    options: TableOptions,
    findings: Findings,
    needed: bool,
) -> Survival | None:
    """Dates that nobody asked for must not stop an analysis that can do without survival."""
    if not needed:
        trial, blank = Findings(), [Entry(record.id, record.rows) for record in records]
        survival = read_survival(sheet, layout, blank, options, trial)
        problems = trial.problems + [problem for record in blank for problem in record.problems]
        if survival and survival.unasked_dates and problems:
            findings.warnings.append(f"Survival is not read. {problems[0].message}")
            return None
    return read_survival(sheet, layout, records, options, findings)


def _number_visits(sheet: Sheet, ids: int, records: list[Entry], order: str | None) -> bool:
    """Where the ids name patients and each visit has a row, give each row an id of its own."""
    visit = sheet.find(["visit"])
    images = {(record.id, record.files["image"]) for record in records if "image" in record.files}
    if visit is None or visit == ids or len(images) == len({id for id, _ in images}):
        return False
    visits = ["" if is_missing(cell) else without_point(cell) for cell in sheet.cells(visit)]
    # An id seeds the random draws, so it must not depend on how a date is written.
    with suppress(UnsettledDates):
        dates = read_dates(visits, order)
        visits = [str(dates.get(visit, visit)) for visit in visits]
    scans = [(r.id, v, r.files.get("image", "")) for r, v in zip(records, visits, strict=True)]
    names = visit_ids(scans)
    for record, scan in zip(records, scans, strict=True):
        record.patient, record.id = record.id, names[scan]
    return True


def _file_value(name: str, cell: str, folder: str) -> str:
    if not name.startswith(_PATH_COLUMNS):
        return str(without_point(cell))
    path = cell.replace("\\", "/")
    if path.startswith("~/"):
        path = os.path.expanduser(path)
    return os.path.normpath(os.path.join(folder, path))


def _pass_through(
    sheet: Sheet,
    columns: list[int],
    records: list[Entry],
    options: TableOptions,
    findings: Findings,
) -> None:
    unsure = []
    for column in columns:
        name, cells = sheet.names[column], sheet.cells(column)
        values = {cell: str(cell) for cell in set(cells) if not is_missing(cell)}
        numbers = [cell for cell in values if not is_missing_number(cell)]
        marks = [m for m in ".," if all(plain_number(cell, m) is not None for cell in numbers)]
        if numbers and marks:
            mark = _decimal_mark(sheet, numbers, marks, options)
            if mark is None:
                unsure.append(repr(name))
            else:
                values = {
                    cell: str(without_point(plain_number(cell, mark) or cell)) for cell in numbers
                }
        for record, cell in zip(records, cells, strict=True):
            if cell in values:
                record.extras[name] = values[cell]
    if unsure:
        findings.warnings.append(
            f"{sheet.name}: the commas in {listed(unsure)} could mark decimals or thousands, "
            "so the cells stay text. Give --decimal to read them as numbers."
        )


def _decimal_mark(
    sheet: Sheet, numbers: list[str], possible: list[str], options: TableOptions
) -> str | None:
    """The decimal mark of a column whose every cell is a number under each `possible` mark."""
    if len(possible) == 1:
        return possible[0]
    if options.decimal:
        return options.decimal
    if any("," in cell for cell in numbers):
        continental = sheet.delimiter == ";" and sheet.decimal_mark != "."
        return "," if continental or sheet.decimal_mark == "," else None
    dotted = any("." in cell for cell in numbers)
    return "," if dotted and sheet.delimiter in (";", None) and sheet.decimal_mark == "," else "."
