"""The columns of every saved table. Columns may be added; none is renamed or removed."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

_TEST = "test:text percent:text statistic df1 df2 p_value false_alarm_rate"
_RATIO = "group:text reference:text percent:number ratio ci_low ci_high"

# A column holds floats unless it is marked.
_COLUMNS = {
    "patients": "id:text group:text survival_days event:whole slice:whole pixels:whole scale "
    "tree_length score voxels:whole raw_mean area_mm2 scanner_scale spacing_x spacing_y spacing_z "
    "obliquity dropped:whole labels_used:text sd range skewness kurtosis entropy w_vertex w_mean",
    "lengths": "id:text percent:number leaves:whole length expected_length",
    "tests": _TEST,
    "effects": _RATIO,
    "excluded": "id:text reason:text status:text",
    "sensitivity": f"factor:text choice:text patients:whole {_RATIO} p_value note:text",
    "controls": f"group:text {_TEST}",
    "confounding": "factor:text patients:whole measure:text association score_p group_p "
    "matters:flag",
    "adjusted": f"covariates:text patients:whole {_RATIO} statistic p_value",
    "survival": "test:text patients:whole deaths:whole hazard_ratio ci_low ci_high statistic "
    "p_value",
    "survival_curves": "half:text days survival at_risk:whole deaths:whole censored:whole",
    "baselines": "feature:text group:text reference:text measure:text effect ci_low ci_high "
    "p_value p_holm spearman_with_tree tree_p_given_feature",
    "detectable": "group:text reference:text percent:number alpha power ratio",
}

TABLES = {
    table: {name: kind for name, _, kind in (word.partition(":") for word in columns.split())}
    for table, columns in _COLUMNS.items()
}


def make_table(table: str, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    listed = list(rows)
    return typed(table, {name: [row.get(name) for row in listed] for name in TABLES[table]})


def typed(table: str, columns: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Give each column its type, whether it holds values or their text. Unknown ones are text."""
    kinds = TABLES[table]
    return pd.DataFrame({name: _typed(columns[name], kinds.get(name, "text")) for name in columns})


def _typed(cells: list[Any], kind: str) -> Any:
    if kind == "text":
        return pd.Series([cell or "" for cell in cells], dtype=str)
    if kind == "flag":
        return np.array([str(cell) == "True" for cell in cells], bool)
    numbers = np.array([np.nan if cell in (None, "") else float(cell) for cell in cells])
    blank = np.isnan(numbers)
    if kind and np.all(numbers[~blank] % 1 == 0):
        return pd.array(numbers, "Int64") if blank.any() else numbers.astype(np.int64)
    return numbers
