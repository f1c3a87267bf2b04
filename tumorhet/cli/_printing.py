"""Results as the terminal shows them. Users' text goes through `print`, never through markup."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet.cohort import Results

_MOST_TO_REVIEW = 5


def print_results(results: Results) -> None:
    from tumorhet.cohort import TREES, design_of, findings
    from tumorhet.report import comparison_table, test_table

    run, found = results.provenance, findings(results)
    for note in run["notes"]:
        print(note)
    print(
        f"{len(results.patients)} {design_of(run).row}s "
        f"measured, {len(results.failed)} failed; "
        f"{len(results.excluded)} in no group (see excluded.csv)."
    )
    if "review" in found:
        print(f"\n{found['review']} See review.csv.")
        for row in results.review.head(_MOST_TO_REVIEW).itertuples():
            print(f"  {row.id}: {row.reason}")
    if results.verdict is None:
        return
    if TREES[run["settings"]["tree"]].by_percent:
        _print_table(*test_table(results.tests))
        print("False alarms: how often that F test rejects at 1% when your patients are relabelled")
        print("at random. Do not trust an F test whose rate is far above 1%.")
    _print_table(*comparison_table(results))
    for name in ("comparisons", "adjusted", "sensitivity"):
        if name in found:
            print(f"Exploratory: {found[name]}")
    print(f"\n{results.summary}")


def print_measurement(measured: dict[str, Any]) -> None:
    print(f"slice: {'all' if measured['slice'] is None else measured['slice']}")
    print(f"labels: {', '.join(measured['labels'])}")
    for name in ("pixels", "voxels", "raw_mean", "scale", "tree_length", "spread", "patchiness"):
        if measured[name] is not None:
            print(f"{name}: {measured[name]:.7g}")
    lengths = measured["lengths"]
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
    header = list(header)
    for name in header:
        table.add_column(name.replace(" ", "\n", len(header) > 5))
    for row in rows:
        table.add_row(*row)
    # Wide enough that a narrow terminal never splits a number.
    Console(markup=False, highlight=False, emoji=False, width=200).print(table)
