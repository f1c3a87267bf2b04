"""Results as the terminal shows them. Users' text goes through `print`, never through markup."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from tumorhet._core import counted

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet.cohort import Compared, Results

_MOST_TO_REVIEW, _MOST_EFFECTS = 3, 8


def print_results(results: Results) -> None:
    """Print a run's summary, ending with who was analysed, the effects and the verdict."""
    from tumorhet.cohort import findings
    from tumorhet.report import comparison_table, published_test, who_was_analysed

    found = findings(results)
    for note in results.provenance["notes"]:
        print(note)
    if "review" in found:
        print(f"{found['review']} See review.csv.")
        for row in results.review.head(_MOST_TO_REVIEW).itertuples():
            print(f"  {row.id}: {row.reason}")
    print("", *who_was_analysed(results), sep="\n")
    if results.verdict is None:
        return
    if results.verdict.events is None:  # the question is not about survival
        found.pop("survival", None)
    header, rows = comparison_table(results)
    _print_effects(header, rows, results.comparisons.query("decides")["p_adjusted"])
    for name in (
        "comparisons",
        "adjusted",
        "survival",
        "sensitivity",
        "agreement",
        "correspondence",
    ):
        if name in found:
            print(f"Exploratory: {found[name]}")
    if published := published_test(results):
        print(published)
    print(f"\n{results.summary}")


def print_compared(compared: Compared) -> None:
    from tumorhet.cohort import interval, p_value

    verdict, table = compared.verdict, compared.comparisons
    for note in compared.provenance["notes"]:
        print(note)
    if len(compared.excluded):
        print(f"{counted(len(compared.excluded), 'row')} left out (see excluded.csv).")
    rows = []
    for row in table.itertuples():
        is_ratio = math.isnan(row.difference)
        sides = f"{row.group} {'/' if is_ratio else '−'} {row.reference}"
        estimate = row.ratio if is_ratio else row.difference
        rows.append(
            [
                row.column,
                sides if row.group else "hazard ratio per SD",
                interval(estimate, row.ci_low, row.ci_high, int(is_ratio)),
                p_value(row.p_adjusted, verdict.alpha),
            ]
        )
    header = ["Score", "Effect", f"Estimate ({100 - 100 * verdict.alpha:g}% CI)", "Adjusted p"]
    _print_effects(header, rows, table["p_adjusted"])
    print(verdict.sentence)


def _print_effects(header: list[str], rows: list[list[str]], p_values: pd.Series) -> None:
    """Of a long table, the rows with the least p-values, in their order."""
    shown = sorted(p_values.to_numpy().argsort(kind="stable")[:_MOST_EFFECTS])
    _print_table(header, (rows[index] for index in shown))
    if len(rows) > len(shown):
        print(f"Those have the least p of the {len(rows)} rows in comparisons.csv.")


def print_measurement(measured: dict[str, Any]) -> None:
    print(f"slice: {'all' if measured['slice'] is None else measured['slice']}")
    print(f"labels: {', '.join(measured['labels'])}")
    sizes = ("pixels", "voxels", "lesions", "raw_mean", "scale")
    for name in (*sizes, "tree_length", "spread", "patchiness", "fragmentation", "rim_share"):
        if measured[name] is not None:
            print(f"{name}: {measured[name]:.7g}")
    if lengths := measured["lengths"]:
        _print_table(lengths[0], ([f"{value:.7g}" for value in row.values()] for row in lengths))


def print_findings(findings: pd.DataFrame) -> int:
    """Print them all, and return the number of problems."""
    for severity, patient, message in findings.itertuples(index=False):
        print(f"{severity}: {patient + ': ' if patient else ''}{message}")
    problems = int((findings["severity"] == "problem").sum())
    print(f"{problems or 'No'} problem{'' if problems == 1 else 's'} found.")
    return problems


def _print_table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, padding=0, pad_edge=False)
    for name in header:
        table.add_column(name)
    for row in rows:
        table.add_row(*row)
    # Wide enough that a narrow terminal never splits a number.
    Console(markup=False, highlight=False, emoji=False, width=200).print(table)
