"""What each of the three trees finds in the real test cohorts, and what else its scores follow.

    python benchmarks/choosing.py DATA [--jobs N]

DATA is the folder that TUMORHET_TEST_DATA names. The tables are those of docs/choosing.md.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import tumorhet

TREES = {"intensity": ["length"], "spatial": ["spread", "patchiness"], "rank": ["fragmentation"]}
SCORES = ["length_20", "spread", "patchiness", "fragmentation"]
BOTH = tumorhet.TableOptions(sequence="t2,t1ce")
QUESTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "meningioma against glioma": ("types", {"group": "tumour"}),
    "low against high grade": ("grade", {"group": "grade", "table": BOTH}),
    "the same, in the volume": ("grade", {"group": "grade", "table": BOTH, "slice": "all"}),
    "glioma, survival past a year": ("brats", {}),
    "glioma, survival time": ("brats", {"outcome": "survival"}),
    "breast, time to recurrence": ("breast", {"outcome": "survival"}),
    "breast, complete response": ("breast", {"group": "pcr"}),
    "glioblastoma, change": ("follow_up", {"table": tumorhet.TableOptions(repeats="change")}),
    "sarcoma": ("sarcoma", {}),
}
DESCRIBED = (
    *("meningioma against glioma", "low against high grade", "the same, in the volume"),
    *("breast, time to recurrence", "glioblastoma, change", "sarcoma"),
)


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def strongest(results: tumorhet.Results, measures: Iterable[str]) -> str:
    """The effect and the p-value that would be the verdict if that tree decided."""
    rows = results.comparisons[results.comparisons["measure"].isin(measures)]
    if rows.empty:
        return "not measured"
    row = rows.loc[rows["statistic"].idxmax()]
    score = f"{row.sequence} " * (rows["sequence"].nunique() > 1) + row.measure
    return f"{score} {row.ratio:.2f}, p = {row.p_adjusted:.2g} (statistic {row.statistic:.4g})"


def first_sequence(results: tumorhet.Results, names: list[str]) -> pd.DataFrame:
    sequence = results.provenance["sequences"][0]
    return results.features[[f"{sequence}_{name}" for name in names]].set_axis(names, axis=1)


def print_separation(results: tumorhet.Results, column: str) -> None:
    values = first_sequence(results, [*SCORES, "mean"]).assign(
        brightness=results.patients["raw_mean"], area=results.patients["area_mm2"]
    )
    print_heading("Number", "AUC")
    for name in values:
        one, other = (part.dropna() for _, part in values[name].groupby(results.patients[column]))
        area = stats.mannwhitneyu(one, other).statistic / (len(one) * len(other))
        print_row(name, f"{max(area, 1 - area):.2f}")


def print_adjusted(results: tumorhet.Results, folder: Path, column: str, jobs: int | None) -> None:
    table = pd.read_csv(folder / "cohort.csv").assign(brightness=results.patients["raw_mean"])
    for role in ("image", "mask"):
        table[role] = [str(folder / name) for name in table[role]]
    for tree in ("spatial", "rank"):
        for covariates in ("area_mm2", "area_mm2,brightness"):
            asked = {"tree": tree, "group": column, "adjust": covariates}
            adjusted = tumorhet.analyze(table, **asked, report=False, jobs=jobs).adjusted
            print(f"\n{tree}, given {covariates}\n{adjusted.to_string(index=False)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        usual = {"out": out, "tree": "rank", "report": False, "jobs": options.jobs}
        runs = {
            name: tumorhet.analyze(options.data / folder / "cohort.csv", **usual, **asked)
            for name, (folder, asked) in QUESTIONS.items()
        }

    print_heading("Question", "Patients", *TREES)
    for name, results in runs.items():
        if results.verdict:
            patients = "/".join(map(str, results.comparisons["patients"].unique()))
            print_row(name, patients, *(strongest(results, one) for one in TREES.values()))

    print_heading("Spearman with size", "Scans", *SCORES)
    for name in DESCRIBED:
        rho = first_sequence(runs[name], SCORES).corrwith(
            runs[name].patients["area_mm2"], method="spearman"
        )
        print_row(name, len(runs[name].patients), *(f"{value:.2f}" for value in rho))

    print_heading("Cohort", "Masks with several lesions", "Warned of", "Median rim share")
    for name in DESCRIBED:
        patients, notes = runs[name].patients, runs[name].warnings
        warned = sum("separate lesions" in note for note in notes)
        several = np.count_nonzero(patients["lesions"] > 1)
        print_row(name, several, warned, f"{patients['rim_share'].median():.2f}")
    noisy = sum("mostly noise" in note for run in runs.values() for note in run.warnings)
    print(f"\nRegions that are mostly noise: {noisy}")
    print_separation(runs["meningioma against glioma"], "tumour")
    print_adjusted(
        runs["meningioma against glioma"], options.data / "types", "tumour", options.jobs
    )


if __name__ == "__main__":
    main()
