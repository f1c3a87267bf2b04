"""The columns that pass through: as plain decimals if they hold numbers alone, else as text."""

from __future__ import annotations

import unicodedata

from tumorhet._core import listed
from tumorhet._roster._entries import Entry, Text
from tumorhet._roster._findings import Findings
from tumorhet._roster._options import TableOptions
from tumorhet._roster._paths import holds_paths
from tumorhet._sheets import Sheet, is_missing, is_missing_number, plain_number, without_point


def pass_through(
    sheet: Sheet,
    columns: list[int],
    records: list[Entry],
    options: TableOptions,
    findings: Findings,
) -> None:
    """Give the record of each row its cells in these columns."""
    unsure = []
    places = [f"{sheet.name}, row {row.number}" for row in sheet.rows]
    for column in columns:
        name, cells = sheet.names[column], sheet.cells(column)
        filled = [cell for cell in set(cells) if not is_missing_number(cell)]
        possible = {cell: {m for m in ".," if plain_number(cell, m)} for cell in filled}
        numbers = [cell for cell in filled if possible[cell]]
        marks = [m for m in ".," if all(m in possible[cell] for cell in numbers)]
        mark = _decimal_mark(sheet, numbers, marks, options) if marks else options.decimal
        numeric = bool(marks and numbers) and len(numbers) == len(filled)
        paths = not numeric and holds_paths(cells)
        if numeric and mark is None:
            unsure.append(repr(name))
        for record, cell, place in zip(records, cells, places, strict=True):
            number = _number(cell, mark) if possible.get(cell) else None
            if numeric and mark:
                if number:
                    record.extras[name] = without_point(number)
            elif not is_missing(cell):
                # macOS may store an accent apart from its letter, which would split a category.
                text = cell if paths else unicodedata.normalize("NFC", cell)
                record.extras[name] = Text(text, number, place)
    if unsure:
        findings.warnings.append(
            f"{sheet.name}: the commas in {listed(unsure)} could mark decimals or thousands, "
            "so the cells stay text. Give --decimal to read them as numbers."
        )


def _number(cell: str, mark: str | None) -> str | None:
    """The cell as a plain decimal. Where the mark is not known, it must make no difference."""
    readings = {plain_number(cell, each) for each in mark or ".,"}
    return readings.pop() if len(readings) == 1 else None


def _decimal_mark(
    sheet: Sheet, numbers: list[str], possible: list[str], options: TableOptions
) -> str | None:
    """The decimal mark of a column whose numbers can all be read under each `possible` mark."""
    if len(possible) == 1:
        return possible[0]
    if options.decimal:
        return options.decimal
    if any("," in cell for cell in numbers):
        continental = sheet.delimiter == ";" and sheet.decimal_mark != "."
        return "," if continental or sheet.decimal_mark == "," else None
    dotted = any("." in cell for cell in numbers)
    return "," if dotted and sheet.delimiter in (";", None) and sheet.decimal_mark == "," else "."
