"""Rejection rates with their Monte Carlo errors, as tables and as text."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tumorhet._core import Floats
from tumorhet.studies._trials import ALPHAS, Cell, PValues

Tables: TypeAlias = dict[str, pd.DataFrame]

_HISTOGRAM = "histogram"
_ERRORS = "± is a Monte Carlo standard error, and a number in brackets counts the trials."


def wilson(rate: Any, trials: Any, z: float) -> tuple[Any, Any]:
    """The centre and half-width of Wilson's interval, which keeps a width at rates of 0 and 1."""
    weight = z * z / trials
    half_width = np.sqrt(weight * rate * (1 - rate) + weight**2 / 4) / (1 + weight)
    return (rate + weight / 2) / (1 + weight), half_width


def rate_columns(test: str, pvalues: ArrayLike, alpha: float) -> dict[str, float]:
    rejected = np.asarray(pvalues) <= alpha
    rate, trials = rejected.mean(), len(rejected)
    return {test: rate, f"{test}_se": wilson(rate, trials, 1)[1], f"{test}_trials": trials}


def mean_columns(name: str, values: Floats) -> dict[str, float]:
    return {name: values.mean(), f"{name}_se": pd.Series(values).sem()}


def rate_table(results: Iterable[tuple[Cell[PValues], Sequence[PValues]]]) -> pd.DataFrame:
    """A row for each setting and α, with the tests side by side."""
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for cell, outcomes in results:
        for alpha in ALPHAS:
            row = rows.setdefault((alpha, *cell.row.values()), {"alpha": alpha, **cell.row})
            for test in outcomes[0]:
                row |= rate_columns(test, [outcome[test] for outcome in outcomes], alpha)
    return pd.DataFrame(list(rows.values())).sort_values("alpha", kind="stable", ignore_index=True)


def histogram(values: Floats, edges: Floats, **row: Any) -> pd.DataFrame:
    """Densities as shares of all the values, so that any beyond the edges are not hidden."""
    density = np.histogram(values, edges)[0] / len(values) / np.diff(edges)
    return pd.DataFrame({**row, "left": edges[:-1], "right": edges[1:], "density": density})


def markdown(tables: Tables, *, notes: str) -> str:
    parts = [f"{notes}\n{_ERRORS}"]
    for title, table in tables.items():
        if title != _HISTOGRAM:
            names = [name for name in table if not str(name).endswith(("_se", "_trials"))]
            rows = [[_cell(row, name) for name in names] for row in table.to_dict("records")]
            lines = [f"| {' | '.join(cells)} |" for cells in [names, ["---"] * len(names), *rows]]
            parts += [f"## {title}", "\n".join(lines)]
    return "\n\n".join(parts) + "\n"


def _cell(row: dict[Any, Any], name: str) -> str:
    value, error, trials = (row.get(name + end, np.nan) for end in ("", "_se", "_trials"))
    if pd.isna(value):
        return ""
    if pd.isna(error):
        return f"{value:.4g}" if isinstance(value, float) else str(value)
    return f"{value:.3f} ± {max(error, 0.001):.3f}" + (
        "" if pd.isna(trials) else f" ({trials:.0f})"
    )
