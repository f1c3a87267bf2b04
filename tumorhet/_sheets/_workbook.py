"""One sheet of an xlsx workbook, as rows of cells."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import openpyxl

from tumorhet._core import limits, listed
from tumorhet._sheets._cells import name_key
from tumorhet._sheets._context import Remarks, Vocabulary
from tumorhet._sheets._grid import (
    HEADER_SEARCH_ROWS,
    Row,
    bounded,
    cell_text,
    check_size,
    find_header,
)
from tumorhet.errors import InputError, LimitError, TumorhetError

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

# A formula that no spreadsheet has evaluated. One that gave empty text is marked t="str".
_UNEVALUATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(
    data: bytes, name: str, sheet: str | None, words: Vocabulary, remarks: Remarks
) -> list[Row]:
    try:
        _inspect_archive(data, name, remarks)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that have no bearing on the values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen = _choose_sheet(book.worksheets, name, sheet, words, remarks)
            return bounded(lambda: _rows(chosen, name), name)
    except TumorhetError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything in openpyxl.
        raise InputError(
            f"{name} is damaged or is not an xlsx workbook ({error}). "
            "Unpack it if it is a zip archive, or save it again as xlsx or CSV."
        ) from error


def _inspect_archive(data: bytes, name: str, remarks: Remarks) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_TABLE_BYTES:
            raise LimitError(
                f"{name} unpacks to more than the limit of {limits.MAX_TABLE_BYTES:,} bytes. "
                "Save only the sheet that is needed."
            )
        if "content.xml" in archive.namelist():
            raise InputError(f"{name} is an OpenDocument file (ods). Save it as xlsx or CSV.")
        sheets = [part for part in archive.namelist() if part.startswith("xl/worksheets/")]
        if any(_UNEVALUATED.search(archive.read(part)) for part in sheets):
            remarks.warnings.append(
                f"{name} has formulas without stored results, which were read as blank. "
                "Open it in a spreadsheet and save it again."
            )


def _choose_sheet(
    sheets: list[ReadOnlyWorksheet],
    name: str,
    wanted: str | None,
    words: Vocabulary,
    remarks: Remarks,
) -> ReadOnlyWorksheet:
    titles = listed(repr(sheet.title) for sheet in sheets)
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == wanted.strip().casefold():
                return sheet
        raise InputError(f"{name} has no sheet {wanted!r}. Give --sheet one of {titles}.")
    if len(sheets) == 1:
        return sheets[0]

    def is_table(sheet: ReadOnlyWorksheet) -> bool:
        rows = list(islice(_rows(sheet, name), HEADER_SEARCH_ROWS))
        return bool(rows) and find_header(rows, words)[1] > 0

    tables = [sheet for sheet in sheets if name_key(sheet.title) in words.main_sheets] or [
        sheet for sheet in sheets if sheet.sheet_state == "visible" and is_table(sheet)
    ]
    if len(tables) != 1:
        raise InputError(
            f"{name} has the sheets {titles}. Choose one with --sheet, or save it on its own. "
            "If both tables are workbooks, --sheet is for the clinical one."
        )
    remarks.notes.append(f"{name}: read the sheet {tables[0].title!r}.")
    return tables[0]


def _rows(sheet: ReadOnlyWorksheet, name: str) -> Iterator[Row]:
    # Some writers record too small an extent, which would hide rows.
    sheet.reset_dimensions()
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = ["" if value is None else cell_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)
        elif number > 2**20:  # Beyond Excel's last row, only a forged file goes on.
            check_size(number, 0, name)
