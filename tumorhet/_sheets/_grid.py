"""Rows of cells from any source: their limits, and where the header is."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tumorhet._core import limits
from tumorhet._sheets._context import Vocabulary
from tumorhet.errors import LimitError

HEADER_SEARCH_ROWS = 100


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


def bounded(rows: Iterable[Row], name: str) -> list[Row]:
    """The rows, refused as soon as they pass a limit."""
    kept: list[Row] = []
    width = 0
    for row in rows:
        width = max(width, len(row.cells))
        check_size(len(kept), width, name)
        kept.append(row)
    return kept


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
    position = max(range(len(scores)), key=rank)
    return position, scores[position]


def cell_text(value: object) -> str:
    """A typed cell of a workbook or a DataFrame, as a CSV file would hold it."""
    if isinstance(value, str):
        return str(value)
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, numbers.Real):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(value)
