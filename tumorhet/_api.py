"""The commands as functions. Each argument is the flag of the same name in docs/cohorts.md."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tumorhet.cohort import DEFAULT_PERCENT, CompareSettings, MeasureSettings
from tumorhet.errors import InputError, TumorhetWarning, UsageError
from tumorhet.imaging import ScanOptions

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet._core import Progress
    from tumorhet.cohort import Measurement, Results, TableOptions
    from tumorhet.trees import EdgeRule

PathLike: TypeAlias = str | os.PathLike[str]
Label: TypeAlias = str | int | Sequence[str | int] | None

_MOST_WARNINGS_RAISED = 20


def analyze(
    cohort: PathLike | pd.DataFrame,
    *,
    out: PathLike | None = None,
    clinical: PathLike | pd.DataFrame | None = None,
    percent: Any = DEFAULT_PERCENT,
    cutoff_months: float = 12,
    group: str | None = None,
    strata: str | None = None,
    site: str | None = None,
    adjust: Any = (),
    label: Label = None,
    slice: int | str = "largest",
    normalize: str = "zscore",
    linkage: str = "single",
    edges: EdgeRule = "height",
    variance: str = "vertex",
    permutations: int = 10_000,
    alpha: float = 0.05,
    seed: int = 0,
    sensitivity: str | None = None,
    report: bool = True,
    scan: ScanOptions | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Measure a cohort and test whether heterogeneity differs between its groups.

    `cohort` is a table, a DataFrame, or a BraTS or BIDS folder. With `out`, results and the report
    are saved there, and a later call reuses each patient's measurement. `percent` and `adjust`
    take one value, a sequence, or text with commas. A patient whose files fail is listed in
    `failed`. If the groups cannot be compared, `verdict` is None and `summary` says why.
    """
    from tumorhet._roster import TableOptions, load_cohort
    from tumorhet.cohort import prepare, run_cohort, save_results

    measuring = _measuring(percent, label, slice, normalize, linkage, edges, seed, scan)
    comparing = CompareSettings(
        cutoff_months=cutoff_months,
        group=group,
        strata=strata,
        site=site,
        adjust=adjust,
        permutations=permutations,
        alpha=alpha,
        variance=variance,
        sensitivity=sensitivity or ("quick" if report else "none"),
    )
    table = table or TableOptions()
    loaded = load_cohort(cohort, clinical=clinical, options=table)
    folder = None if out is None else Path(out)
    if folder:
        prepare(folder)
    results = run_cohort(
        loaded,
        measuring,
        comparing,
        table,
        out=folder,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    messages = list(results.warnings)
    if folder:
        drawn = _report_files(results) if report and len(results.patients) else {}
        messages[:0] = save_results(results, loaded, folder, drawn)
    _warn(messages)
    if results.patients.empty:
        raise InputError("No patient could be measured. Run tumorhet check to list every cause.")
    return results


def measure(
    image: Any,
    mask: Any,
    *,
    percent: Any = DEFAULT_PERCENT,
    label: Label = None,
    slice: int | str = "largest",
    normalize: str = "zscore",
    linkage: str = "single",
    edges: EdgeRule = "height",
    seed: int = 0,
    id: str = "",
    scan: ScanOptions | None = None,
    second_mask: Any = None,
    mask_image: Any = None,
    second_mask_image: Any = None,
) -> Measurement:
    """Measure one patient, given as paths, nibabel or SimpleITK images, or arrays.

    With a cohort's seed and this patient's `id`, the leaves drawn are the same as in `analyze`.
    """
    from tumorhet.cohort import measure_sources

    settings = _measuring(percent, label, slice, normalize, linkage, edges, seed, scan)
    sources = {"image": image, "mask": mask, "second_mask": second_mask}
    sources |= {"mask_image": mask_image, "second_mask_image": second_mask_image}
    measured = measure_sources(sources, settings, str(id))[1]
    _warn(measured.warnings)
    return measured


def check(
    cohort: PathLike | pd.DataFrame,
    *,
    clinical: PathLike | pd.DataFrame | None = None,
    cutoff_months: float = 12,
    group: str | None = None,
    strata: str | None = None,
    site: str | None = None,
    adjust: Any = (),
    label: Label = None,
    slice: int | str = "largest",
    normalize: str = "zscore",
    scan: ScanOptions | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Everything found in a cohort: its `severity` (problem, warning, note), `id` and `message`."""
    from tumorhet._roster import TableOptions, load_cohort
    from tumorhet.cohort import check_cohort

    measuring = MeasureSettings(slice=slice, normalize=normalize, scan=_labelled(scan, label))
    comparing = CompareSettings(
        cutoff_months=cutoff_months, group=group, strata=strata, site=site, adjust=adjust
    )
    loaded = load_cohort(cohort, clinical=clinical, options=table or TableOptions())
    return check_cohort(
        loaded, measuring, comparing, jobs=jobs, scheduler=scheduler, progress=progress
    )


def write_report(folder: PathLike, *, patient_figures: bool = False) -> Path:
    """Build report.html and its figures from the results saved in `folder`; return its path."""
    from tumorhet.cohort import load_results, publish, settled

    folder = Path(folder)
    with settled(folder):
        files = _report_files(load_results(folder), patient_figures)
        _warn(publish(folder, files, outdated=lambda name: False))
    return folder / "report.html"


def _measuring(
    percent: Any,
    label: Label,
    slice: int | str,
    normalize: str,
    linkage: str,
    edges: EdgeRule,
    seed: int,
    scan: ScanOptions | None,
) -> MeasureSettings:
    return MeasureSettings(
        percent=percent,
        slice=slice,
        normalize=normalize,
        linkage=linkage,
        edges=edges,
        seed=seed,
        scan=_labelled(scan, label),
    )


def _labelled(scan: ScanOptions | None, label: Any) -> ScanOptions:
    scan = scan or ScanOptions()
    if label is not None and scan.label is not None:
        raise UsageError("Give the label once: as label, or in scan.")
    return scan if label is None else replace(scan, label=label)


def _report_files(results: Results, patient_figures: bool = False) -> dict[str, bytes]:
    from tumorhet.report import report_files

    return report_files(results, patient_figures=patient_figures)


def _warn(messages: Sequence[str]) -> None:
    shown = list(messages[:_MOST_WARNINGS_RAISED])
    if len(messages) > len(shown):
        shown.append(f"{len(messages) - len(shown)} more warnings are in the results (run.json).")
    for message in shown:
        warnings.warn(message, TumorhetWarning, stacklevel=3)
