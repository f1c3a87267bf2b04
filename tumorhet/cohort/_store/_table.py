"""Typed rows to DataFrames. A table's columns are the fields of its row's dataclass."""

import math
from collections.abc import Iterable, Mapping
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
    return {name: _KINDS[hint] for name, hint in get_type_hints(row, include_extras=True).items()}


def make_table(row: type, rows: Iterable[object]) -> pd.DataFrame:
    listed = list(rows)
    return typed(row, {name: [getattr(one, name) for one in listed] for name in columns_of(row)})


def typed(row: type, columns: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Give each column its type, whether it holds values or their text. Unknown ones are text."""
    kinds = columns_of(row)
    return pd.DataFrame({name: _typed(columns[name], kinds.get(name, "text")) for name in columns})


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
