"""A cohort or clinical table, as one record for each row."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Literal, TypeAlias

from tumorhet._roster._column_names import FILE_KEYS, file_columns, id_column
from tumorhet._roster._entries import Entries, Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._ids import ids_from_paths
from tumorhet._roster._known_tables import PATIENT_KEYS, known_table
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes import read_survival
from tumorhet._roster._passing import pass_through
from tumorhet._roster._paths import holds_paths, is_path_column, path_in
from tumorhet._roster._regions import widened
from tumorhet._roster._row_ids import keep_apart, number_visits
from tumorhet._sheets import Row, Sheet, code_key, is_missing, unguard_comment, without_point
from tumorhet.errors import InputError

# A table of scores is a cohort table that names no files.
Role: TypeAlias = Literal["cohort", "scores", "clinical"]


def read_table(
    sheet: Sheet, role: Role, options: TableOptions, findings: Findings, *, every_row: bool = False
) -> Entries:
    """Read a table's ids, files, survival and other columns. A row's faults stay with it."""
    layout = known_table(sheet)
    files = file_columns(sheet, options, findings) if role == "cohort" else {}
    ids = id_column(sheet, layout if role == "clinical" else None, options)
    used = {*files.values(), *([] if ids is None else [ids])}
    sheet = _without_missing_codes(sheet, used, options.missing_values)
    records = [Entry("", rows=[row.number], needs_files=role == "cohort") for row in sheet.rows]
    _read_files(sheet, files, ids, records)
    taken = [_read_ids(sheet, role, ids, records)]
    if role != "clinical" and number_visits(sheet, ids, records, options.date_order):
        taken[0] += " and the visit"
    for record in records:
        if record.rows[0] in sheet.overlong:
            record.fault(
                f"{sheet.name}, row {record.rows[0]} has more cells than the header. Put quotation "
                f"marks around any cell that holds {sheet.delimiter!r}, or name every column."
            )

    survival = read_survival(sheet, layout, records, used, options, findings)
    if survival:
        taken.append(survival.description)
        used |= set(survival.consumed)
    elif not options.time_column:
        taken.append("no survival times (--time-column or --start-date-column names them)")
    heading = f"{sheet.name} ({layout.name} layout)" if layout else sheet.name
    findings.notes.append(f"{heading}: {', '.join(taken)}.")

    others = [column for column in range(len(sheet.names)) if column not in used]
    pass_through(sheet, others, records, options, findings)
    for column in others if files else ():
        # The saved table lies elsewhere, and may be used with another --sequence.
        if sheet.keys[column].startswith("image") and holds_paths(sheet.cells(column)):
            name = sheet.names[column]
            for extras in (record.extras for record in records if name in record.extras):
                extras[name] = path_in(extras[name], sheet.folder) or ""
    table = Entries(
        sheet.name,
        records,
        [sheet.names[column] for column in others],
        has_survival=survival is not None,
        unasked_dates=survival.unasked_dates if survival else (),
        deaths_from=survival.deaths_from if survival else "",
        deaths_assumed=bool(survival and survival.deaths_assumed),
    )
    if role == "clinical":
        return table
    if files and [sheet.names[files[name]] for name in ("image", "mask")] == ["Image", "Mask"]:
        _keep_batch_cells(sheet, [ids, *map(files.get, ("image", "mask", "label"))], records)
    if role == "scores":
        table = widened(table)
        records = table.records
    if every_row or (options.repeats == "all" and ids is not None):
        keep_apart(records, lambda record: _measurement(record, by_label=every_row))
    if any(record.patient for record in records):
        table.fill("patient", [record.patient for record in records])
    return table


def _without_missing_codes(sheet: Sheet, kept: set[int], codes: tuple[str, ...]) -> Sheet:
    """The sheet with a blank for each code, except in the columns of ids and files."""
    if not codes:
        return sheet

    def key(cell: str) -> str:
        return without_point(code_key(cell).replace(",", "."))

    missing = set(map(key, codes))
    kept = kept | {at for at, name in enumerate(sheet.keys) if name in PATIENT_KEYS}
    rows = [
        Row(number, ["" if key(c) in missing and at not in kept else c for at, c in enumerate(row)])
        for number, row in sheet.rows
    ]
    return replace(sheet, rows=rows)


def _read_files(sheet: Sheet, files: dict[str, int], ids: int | None, records: list[Entry]) -> None:
    for record, row in zip(records, sheet.rows, strict=True):
        for name, column in files.items():
            if is_missing(cell := row.cells[column]):
                continue
            value = path_in(cell, sheet.folder) if is_path_column(name) else without_point(cell)
            if value is None:
                whose = f"row {row.number}" if ids is None else repr(row.cells[ids])
                raise InputError(
                    f"{sheet.name}: the {name} of {whose} is an object in memory, {cell}. "
                    "Save it to a file, and give the path."
                )
            record.files[name] = str(value)


def _read_ids(sheet: Sheet, role: Role, ids: int | None, records: list[Entry]) -> str:
    """Give each record its id, and say where the ids came from."""
    pairs = [(record.files.get("image", ""), record.files.get("mask", "")) for record in records]
    if ids is None and role == "scores":
        # PyRadiomics' output repeats the paths of its batch file, which needs no ids.
        image, mask = (sheet.find(FILE_KEYS[name]) for name in ("image", "mask"))
        if image is not None and mask is not None:
            paths = [[c.replace("\\", "/") for c in sheet.cells(at)] for at in (image, mask)]
            pairs = list(zip(paths[0], paths[1], strict=True))
    if ids is not None:
        names = [unguard_comment(cell) for cell in sheet.cells(ids)]
    elif role == "cohort" or any(image for image, _ in pairs):
        names = ids_from_paths(pairs)
    else:
        remedy = "Name it" if role == "clinical" else "Call it id or, without --clinical, name it"
        raise InputError(
            f"{sheet.name} has no known column of ids. {remedy} with --id-column. {sheet.listing}"
        )
    for record, name in zip(records, names, strict=True):
        record.id = str(name)
    if ids is None:
        return f"ids such as {max(names)!r} from the image paths"
    return f"id from {sheet.names[ids]!r}"


def _keep_batch_cells(sheet: Sheet, columns: list[int | None], records: list[Entry]) -> None:
    """PyRadiomics copies a batch file's cells to its output, but makes the paths absolute."""
    for record, row in zip(records, sheet.rows, strict=True):
        cells = {sheet.names[at]: str(row.cells[at]) for at in columns if at is not None}
        for name in ("Image", "Mask"):
            # Unlike `sheet.folder`, these paths keep their links.
            path = os.path.join(os.path.dirname(sheet.name), cells[name])
            cells[name] = os.path.abspath(path)
        record.batch_cells = cells


def _measurement(record: Entry, *, by_label: bool) -> Hashable:
    """What makes a row a measurement of its own, and not a copy of another."""
    if not record.needs_files:
        return tuple(sorted(record.extras.items()))
    if by_label:
        return tuple(sorted(record.files.items()))
    return record.files["image"], record.files["mask"]
