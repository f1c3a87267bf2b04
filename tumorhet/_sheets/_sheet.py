"""A table file or a DataFrame, as named columns of trimmed text."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import pandas as pd

from tumorhet._core import counted, limits, listed, unguard_cell
from tumorhet._sheets._cells import Number, name_key, proven_marks, trimmed
from tumorhet._sheets._context import Remarks, Vocabulary
from tumorhet._sheets._grid import Row, cell_text, check_size, find_header, is_comment
from tumorhet._sheets._stata import STATA_SIGNATURE, read_stata
from tumorhet._sheets._text import decode, split
from tumorhet.errors import InputError, LimitError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected Excel workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it or, if it is from R, use write.csv",
    b"$FL": "an SPSS file. In SPSS, choose File, Export, CSV Data",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS data set. Save it as CSV with PROC EXPORT",
    b"HEADER RECORD*": "a SAS transport file. Save it as CSV with PROC EXPORT",
    b"PAR1": "a Parquet file. Save it as CSV, or read it with pandas and pass the DataFrame",
    b"%PDF": "a PDF document. Save the table as xlsx or CSV",
}
# How exports keep a spreadsheet from dropping leading zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
# A line that is drawn under a header, or that ends a block of code in Markdown.
_RULE = re.compile(r"[-=`]{3,}")


@dataclass
class Sheet:
    """A table whose header has been found.

    Attributes
    ----------
    name
        What messages call it.
    folder
        What its paths are relative to.
    names
        The header, made unique whatever the letter case.
    keys
        `name_key` of each name as it was written.
    rows
        The data, each row as long as the header.
    overlong
        The numbers of the rows that had cells beyond the header.
    delimiter
        None for a workbook or a DataFrame, whose numbers are not ambiguous.
    """

    name: str
    folder: str
    names: list[str]
    keys: list[str]
    rows: list[Row]
    overlong: set[int]
    delimiter: str | None
    list_columns: tuple[str, ...]
    in_workbook: bool = False

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def find(self, keys: Iterable[str]) -> int | None:
        """The column with the first of these keys that the table has."""
        for key in keys:
            found = [column for column, own in enumerate(self.keys) if own == key]
            if any(self.cells(column) != self.cells(found[0]) for column in found[1:]):
                raise InputError(
                    f"{self.name} has {len(found)} different columns called "
                    f"{self.names[found[0]]!r}. Rename or remove all but one."
                )
            if found:
                return found[0]
        return None

    def named(self, name: str, option: str) -> int:
        """The column that an option names."""
        folded = [own.casefold() for own in self.names]
        wanted = name.strip().casefold()
        # With a numbered twin, the header had this name twice, and `find` compares the two.
        if wanted in folded and f"{wanted}_2" not in folded:
            return folded.index(wanted)
        column = self.find([name_key(name)])
        if column is None:
            raise InputError(f"{self.name} has no column {name!r} for {option}. {self.listing}")
        return column

    @property
    def listing(self) -> str:
        return f"Its columns are {listed(map(repr, self.names), limit=60)}."

    @cached_property
    def decimal_mark(self) -> str | None:
        """The table's decimal mark, if its cells prove one and only one."""
        own = [at for at, key in enumerate(self.keys) if not key.endswith(self.list_columns)]
        cells = {cell for column in own for cell in self.cells(column)}
        stored = (str(cell) for cell in cells if isinstance(cell, Number))
        marks = proven_marks(cells) or proven_marks(stored)
        return marks.pop() if len(marks) == 1 else None


class SheetOptions(Protocol):
    @property
    def encoding(self) -> str | None: ...

    @property
    def sheet(self) -> str | None: ...


def read_sheet(
    source: str | os.PathLike[str] | pd.DataFrame,
    role: str,
    options: SheetOptions,
    words: Vocabulary,
    remarks: Remarks,
) -> Sheet:
    """Read a table; `role` says in messages which one it is."""
    delimiter, in_workbook = None, False
    if isinstance(source, pd.DataFrame):
        name, folder = f"The {role} DataFrame", os.getcwd()
        rows = _frame_rows(source, name)
    else:
        name = os.fspath(source)
        data = _read_bytes(name, role)
        # The real folder, so that ".." in a path means what it does to the system.
        folder = os.path.realpath(os.path.dirname(name))
        remarks.digests[os.path.abspath(name)] = hashlib.sha256(data).hexdigest()
        if in_workbook := data.startswith(b"PK\x03\x04"):
            from tumorhet._sheets._workbook import read_workbook

            rows = read_workbook(data, name, options.sheet, words, remarks)
        elif STATA_SIGNATURE.match(data):
            rows = read_stata(data, name)
        else:
            text = decode(data, name, options.encoding, remarks)
            rows, delimiter = split(text, name, words, remarks)
    from_file = not isinstance(source, pd.DataFrame)
    clean = _file_cell if from_file else trimmed
    rows = [Row(number, list(map(clean, cells))) for number, cells in rows]
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InputError(f"{name} is empty. It needs a header and a row for each {words.row}.")
    position, _ = find_header(rows, words)
    header = rows[position].cells
    if header[0].startswith("#") and words.is_heading(header[0]):
        header[0] = header[0].lstrip("# ")
    body = _data_rows(rows[position + 1 :], header, name, from_file, words, remarks)
    if not body:
        raise InputError(
            f"{name} has no {words.row}s below its header ({listed(map(repr, header))}). "
            f"It needs a row for each {words.row}; rows that start with # are skipped."
        )
    if delimiter is None:
        header += [""] * (max(len(row.cells) for row in body) - len(header))
    elif delimiter == " ":
        _refuse_uneven_rows(body, header, name)
    else:
        _warn_of_short_rows(body, header, name, remarks)
    overlong = {row.number for row in body if any(row.cells[len(header) :])}
    names, keys, body = _columns(header, body)
    return Sheet(
        name, folder, names, keys, body, overlong, delimiter, words.list_columns, in_workbook
    )


def unique_name(name: str, taken: set[str]) -> str:
    """The name, numbered if `taken` has it in any letter case. It is added to `taken`."""
    candidate, number = name, 1
    while candidate.casefold() in taken:
        number += 1
        candidate = f"{name}_{number}"
    taken.add(candidate.casefold())
    return candidate


def _read_bytes(path: str, role: str) -> bytes:
    limit = limits.MAX_TABLE_BYTES
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size to ask for.
            data = b"" if size > limit else file.read(size or limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read the {role} table {path}: {cause}. Check the path."
        ) from error
    if max(size, len(data)) > limit:
        raise LimitError(
            f"{path} is larger than the limit of {limit:,} bytes for a table. "
            "Keep only the rows and columns that are needed."
        )
    for start, advice in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{path} is {advice}.")
    return data


def _frame_rows(frame: pd.DataFrame, name: str) -> list[Row]:
    check_size(len(frame), len(frame.columns), name)
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    if levels:
        frame = frame.reset_index(levels, allow_duplicates=True)
    lines = [frame.columns, *frame.itertuples(index=False, name=None)]
    return [Row(number, list(map(cell_text, line))) for number, line in enumerate(lines)]


def _file_cell(cell: str) -> str:
    cell = trimmed(cell)
    if cell.startswith('="') and (text := _TEXT_FORMULA.fullmatch(cell)):
        return trimmed(text[1])
    return trimmed(unguard_cell(cell)) if cell.startswith("'") else cell


def _data_rows(
    rows: list[Row],
    header: list[str],
    name: str,
    from_file: bool,
    words: Vocabulary,
    remarks: Remarks,
) -> list[Row]:
    known = {column: name_key(cell) for column, cell in enumerate(header) if words.is_heading(cell)}

    def is_header(cells: list[str]) -> bool:
        same = sum(name_key(cells[at]) == key for at, key in known.items() if at < len(cells))
        return same > 1 or cells == header or cells[0].startswith(words.header_codes)

    kept, commented = [], []
    for row in rows:
        if from_file and is_comment(row):
            if sum(map(bool, row.cells)) > 1:
                commented.append(row.number)
        elif not (is_header(row.cells) or _RULE.fullmatch("".join(row.cells))):
            kept.append(row)
    if commented:
        remarks.warnings.append(
            f"{name}: skipped {counted(len(commented), 'row')} starting with # "
            f"({listed(commented)}). Write '# if an id starts with that sign."
        )
    return kept


def _refuse_uneven_rows(rows: list[Row], header: list[str], name: str) -> None:
    if uneven := [row.number for row in rows if len(row.cells) != len(header)]:
        raise InputError(
            f"{name} is separated by spaces, but row {listed(uneven)} does not have "
            f"{len(header)} cells as the header does. Write NA in blank cells and put quotation "
            "marks around text with spaces, or save the table as CSV."
        )


def _warn_of_short_rows(rows: list[Row], header: list[str], name: str, remarks: Remarks) -> None:
    width = max(column for column, cell in enumerate(header, start=1) if cell or column == 1)
    if short := [row.number for row in rows if len(row.cells) < width]:
        remarks.warnings.append(
            f"{name} has {counted(len(short), 'row')} shorter than the header ({listed(short)}). "
            "The last cells were taken as blank: check that nothing is cut off or shifted."
        )


def _columns(header: list[str], rows: list[Row]) -> tuple[list[str], list[str], list[Row]]:
    """Names, keys and even rows, without the columns that have neither a name nor a value."""
    for row in rows:
        row.cells.extend([""] * (len(header) - len(row.cells)))
    used = [at for at, name in enumerate(header) if name or any(row.cells[at] for row in rows)]
    taken: set[str] = set()
    names = [unique_name(header[at] or f"column_{at + 1}", taken) for at in used]
    keys = [name_key(header[at]) for at in used]
    return names, keys, [Row(number, [cells[at] for at in used]) for number, cells in rows]
