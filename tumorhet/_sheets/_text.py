"""The bytes of a delimited text file, as rows of cells."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from tumorhet._core import counted, listed
from tumorhet._sheets._context import Remarks, Vocabulary
from tumorhet._sheets._grid import HEADER_SEARCH_ROWS, Row, bounded, find_header
from tumorhet.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DELIMITERS = ",\t;|"
_SNIFFED_CHARACTERS = 2**20
# Unlike StringIO, this makes no copy of the text at four bytes a character.
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(data: bytes, name: str, encoding: str | None, remarks: Remarks) -> str:
    """The file's text. Unicode is recognised; anything else is `encoding` or Windows-1252."""
    marked = _marked_encoding(data)
    if not (marked or encoding or data.isascii()):
        data = _mend_stray_bytes(data, name, remarks)
    legacy = encoding or "cp1252"
    for attempt in [marked] if marked else ["utf-8", legacy]:
        try:
            text = data.decode(attempt)
        except UnicodeError:
            continue
        if "\0" in text or re.search("[\ud800-\udfff]", text):
            break
        if attempt == "cp1252" and not encoding:
            example = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
            remarks.warnings.append(
                f"{name} is not UTF-8, and was read as Windows-1252. "
                f"If {example and example[0]!r} is misspelt, give --encoding."
            )
        return text.lstrip("\ufeff")
    tried = marked or f"UTF-8 or {legacy}"
    raise InputError(
        f"{name} is not a text table in the encoding {tried}: it is damaged, or of another kind. "
        "Save it as UTF-8 CSV or as xlsx, or give its --encoding."
    )


def _mend_stray_bytes(data: bytes, name: str, remarks: Remarks) -> bytes:
    """A few pasted Windows characters must not turn a UTF-8 file's other letters to nonsense."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    if not 0 < stray <= len(re.findall(r"[^\0-\x7f]", text)) - stray:
        return data
    remarks.warnings.append(
        f"{name} is UTF-8 but for {counted(stray, 'byte')}, read as Windows-1252. "
        "If it is in another encoding, give --encoding."
    )
    return _STRAY_BYTE.sub(
        lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    ).encode()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of a Latin header is zero.
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def split(text: str, name: str, words: Vocabulary, remarks: Remarks) -> tuple[list[Row], str]:
    """The rows, and the delimiter under which the header makes most sense."""
    start = text[:_SNIFFED_CHARACTERS]

    def sense(delimiter: str) -> tuple[int, int]:
        rows: list[Row] = []
        try:
            for row in islice(_rows(start, delimiter, strict=False), HEADER_SEARCH_ROWS):
                rows.append(row)
        except csv.Error:
            pass  # Judged by the rows before the fault, which the full reading reports.
        if not rows:
            return 0, 0
        position, score = find_header(rows, words)
        return score, len(rows[position].cells)

    delimiter = max(_DELIMITERS, key=sense)
    # Names hold spaces too, so spaces separate only where nothing else does.
    if not sense(delimiter)[0] and re.match(r"[^,\t;|]*[\r\n]", start) and sense(" ")[0]:
        delimiter = " "
        text = re.sub(r"(?m) +(?=\r?$)", "", text)
    rows = _all_rows(text, delimiter, name)
    if _has_row_names(rows, text, delimiter):
        rows[0].cells.insert(0, "")
        remarks.notes.append(
            f"{name}: the first column has no heading, as R's row names have none."
        )
    if '"' in text and (numbers := [row.number for row in rows if _holds_rows(row, delimiter)]):
        remarks.warnings.append(
            f"{name}, row {listed(numbers)}: a quoted cell seems to hold whole rows. "
            "If rows are missing, remove the stray quotation marks."
        )
    return rows, delimiter


def _has_row_names(rows: list[Row], text: str, delimiter: str) -> bool:
    """R's write.table starts each row with a name of its own, for which the header has no cell."""
    body = [row.cells for row in rows[1:]]
    if {len(cells) for cells in body} != {len(rows[0].cells) + 1 if rows else 0}:
        return False
    names = [cells[0] for cells in body]
    # With commas, one decimal comma in each row would look the same.
    counting = delimiter != "," and names == [str(number + 1) for number in range(len(names))]
    quoted = text.startswith('"') and len(set(names)) == len(names)
    return (counting or quoted) and any(cells[-1] for cells in body)


def _holds_rows(row: Row, delimiter: str) -> bool:
    """Two ditto marks quote everything between them."""
    return any(
        ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= max(len(row.cells) - 1, 1)
        for cell in row.cells
    )


def _all_rows(text: str, delimiter: str, name: str) -> list[Row]:
    try:
        return bounded(partial(_rows, text, delimiter, strict=True), name)
    except csv.Error as error:
        fault = str(error)
    # A stray quotation mark is harmless if it takes no line break into a cell. Portals that
    # write tabs do not quote at all.
    for quote in ('"', None) if delimiter == "\t" else ('"',):
        try:
            rows = bounded(partial(_rows, text, delimiter, strict=False, quote=quote), name)
        except csv.Error:
            continue
        if not any("\n" in cell or "\r" in cell for row in rows for cell in row.cells):
            return rows
    raise InputError(
        f"{name}, {fault}. A quotation mark is probably left open there: close or remove it."
    )


def _rows(text: str, delimiter: str, *, strict: bool, quote: str | None = '"') -> Iterator[Row]:
    reader = csv.reader(
        (line[0] for line in _LINE.finditer(text)),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=strict,
        quoting=csv.QUOTE_MINIMAL if quote else csv.QUOTE_NONE,
    )
    line = 1
    try:
        for cells in reader:
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"row {line}: {error}") from None
