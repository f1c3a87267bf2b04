"""CSV text in which a spreadsheet cannot mistake a cell for a formula."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# Text that already starts with apostrophes gets one more, so that guarding can be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def guard_cell(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def unguard_cell(cell: str) -> str:
    """Undo `guard_cell`."""
    return cell[1:] if cell.startswith("'") and guard_cell(cell[1:]) == cell else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as UTF-8 CSV, with floats that read back exactly."""
    guarded = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        guarded[name] = table[name].astype(object).map(guard_cell)
    header = [str(guard_cell(name)) for name in table.columns]
    return guarded.to_csv(index=False, header=header, lineterminator="\r\n").encode()
