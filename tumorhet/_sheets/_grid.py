"""Rows of cells from any source: their limits, and where the header is."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tumorhet._core import limits
from tumorhet._sheets._cells import Held, Number, name_key, plain_number
from tumorhet._sheets._context import Vocabulary
from tumorhet.errors import LimitError

HEADER_SEARCH_ROWS = 100
_CELLS_KEPT_UNCOUNTED = 1_000_000


class Row(NamedTuple):
    """Cells, with the row number that an editor or a spreadsheet shows."""

    number: int
    cells: list[str]


def check_size(rows: int, columns: int, name: str) -> None:
    for count, limit, what in (
        (rows, limits.MAX_TABLE_ROWS, "rows"),
        (columns, limits.MAX_TABLE_COLUMNS, "columns"),
        (rows * columns, limits.MAX_TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise LimitError(
                f"{name} has more than the limit of {limit:,} {what}. "
                "Keep only the rows and columns that are needed."
            )


def bounded(read: Callable[[], Iterable[Row]], name: str) -> list[Row]:
    """The rows that `read` gives. A large table is counted first, so a refusal takes no memory."""
    kept: list[Row] = []
    width = count = 0
    for count, row in enumerate(read(), start=1):
        width = max(width, len(row.cells))
        check_size(count - 1, width, name)
        if count * width <= _CELLS_KEPT_UNCOUNTED:
            kept.append(row)
    return kept if len(kept) == count else list(read())


def is_comment(row: Row) -> bool:
    first = row.cells[0].lstrip()
    return first.startswith("#") and first != "#N/A"


def find_header(rows: list[Row], words: Vocabulary) -> tuple[int, int]:
    """The header's position among the rows, and how many of its names are known."""

    def rank(position: int) -> tuple[bool, bool, int, int]:
        row = rows[position]
        filled = sum(map(bool, row.cells))
        recognised = scores[position] > 0 and filled > 1
        # Comments may hold known names too, but the row after them is the header.
        return recognised, not is_comment(row), min(scores[position], 3), min(filled, 2)

    scores = [sum(map(words.is_heading, row.cells)) for row in rows[:HEADER_SEARCH_ROWS]]
    named = [
        at
        for at, row in enumerate(rows[:HEADER_SEARCH_ROWS] if words.header_key else ())
        if not is_comment(row) and words.header_key in map(name_key, row.cells)
    ]
    position, *others = named or range(len(scores))
    for later in others:
        under_header = rank(position)[:2] == (True, True)
        if rank(later) > rank(position) and not (
            under_header and _is_data(rows[later].cells, rows[position].cells, words)
        ):
            position = later
    return position, scores[position]


def _is_data(cells: list[str], header: list[str], words: Vocabulary) -> bool:
    """Whether a row that has known names is yet data, below a row that could be the header."""
    if any(plain_number(cell, ".") for cell in cells):
        return True
    pairs = list(zip(header, cells, strict=False))
    fits = sum(map(bool, cells[1:])) <= sum(map(bool, header[1:]))
    return fits and any(words.is_heading(name) and not words.is_heading(c) for name, c in pairs)


def cell_text(value: object) -> str:
    """A typed cell of a workbook or a DataFrame, as a CSV file would hold it."""
    if isinstance(value, str):
        return str(value)
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, numbers.Real):
        return Number(str(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    plain = pd.api.types.is_scalar(value) or isinstance(value, os.PathLike)
    return str(value) if plain else Held(value)
