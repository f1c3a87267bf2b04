"""Typed rows to DataFrames. A table's columns are the fields of its row's dataclass."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import cache
from typing import Annotated, Any, TypeAlias, get_type_hints

import numpy as np
import pandas as pd

Percent: TypeAlias = Annotated[float | None, "whole where every one is"]
BLANK = math.nan

_KINDS: dict[object, str] = {
    str: "text",
    bool: "flag",
    float: "float",
    int: "whole",
    int | None: "whole",
    Percent: "whole",
}


@cache
def columns_of(row: type) -> dict[str, str]:
    """Each column's name and kind."""
    hints = get_type_hints(row, include_extras=True)
    return {field.name: _KINDS[hints[field.name]] for field in fields(row)}


def make_table(row: type, rows: Iterable[object]) -> pd.DataFrame:
    """A table whose columns depend on the run comes ready made."""
    if isinstance(rows, pd.DataFrame):
        return rows
    listed = list(rows)
    return typed(row, {name: [getattr(one, name) for one in listed] for name in columns_of(row)})


def typed(row: type, columns: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Give each column its type, whether it holds values or their text.

    A column that is no field is text, unless the row's `other_columns` names another kind.
    """
    kinds, other = columns_of(row), getattr(row, "other_columns", "text")
    return pd.DataFrame({name: _typed(columns[name], kinds.get(name, other)) for name in columns})


def _typed(cells: list[Any], kind: str) -> Any:
    if kind == "text":
        return pd.Series([cell or "" for cell in cells], dtype=str)
    if kind == "flag":
        return np.array([str(cell) == "True" for cell in cells], bool)
    numbers = np.array([BLANK if cell in (None, "") else float(cell) for cell in cells])
    blank = np.isnan(numbers)
    if kind == "whole" and np.all(numbers[~blank] % 1 == 0):
        return pd.array(numbers, "Int64") if blank.any() else numbers.astype(np.int64)
    return numbers
