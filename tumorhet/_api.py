"""The commands as functions. Each argument is the flag of the same name in docs/cohorts.md."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tumorhet.cohort import (
    DEFAULT_PERCENT,
    CompareSettings,
    MeasureSettings,
    as_names,
    as_percentages,
)
from tumorhet.errors import InputError, TumorhetWarning, UsageError
from tumorhet.imaging import ScanOptions

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet._core import Progress
    from tumorhet.cohort import Measurement, Results, TableOptions
    from tumorhet.imaging import Source
    from tumorhet.trees import EdgeRule

PathLike: TypeAlias = str | os.PathLike[str]
Percentages: TypeAlias = float | str | Iterable[float]
Names: TypeAlias = str | Iterable[str] | None
Label: TypeAlias = str | int | Sequence[str | int] | None

_MOST_WARNINGS_RAISED = 20


def analyze(
    cohort: PathLike | pd.DataFrame,
    *,
    out: PathLike | None = None,
    clinical: PathLike | pd.DataFrame | None = None,
    percent: Percentages = DEFAULT_PERCENT,
    cutoff_months: float = 12,
    group: str | None = None,
    strata: str | None = None,
    site: str | None = None,
    adjust: Names = (),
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
    """Measure a cohort, and test whether heterogeneity differs between its groups.

    Parameters
    ----------
    cohort : path or DataFrame
        A cohort table, or a folder of scans.
    out : path, optional
        The folder for the results and the report. A later call reuses the measurements in it.
    clinical : path or DataFrame, optional
        A table of outcomes, joined to the cohort by id.
    percent : number, sequence of numbers, or text with commas
        The percentages of leaves on which L-trees are measured.
    cutoff_months : float
        Short survivors died by this time, and long survivors were followed beyond it.
    group : str, optional
        A column whose levels are compared, in place of survival.
    strata : str, optional
        A column within whose levels the groups are compared.
    site : str, optional
        The column of hospitals or scanners, which is checked for confounding.
    adjust : str or sequence of str
        Covariates for an exploratory adjusted test.
    label : int, str or a sequence of them, optional
        The mask labels that are tumour, by number or name. By default, all that can be.
    slice : "largest", "all" or int
        The axial slice with the most tumour, the whole volume, or a slice's index from 0.
    normalize : {"zscore", "median", "none"}
        Divide intensities by the SD or the median of the tissue outside the mask, or by 1.
    linkage : str
        single, complete, average, weighted, centroid, median or ward.
    edges : {"height", "half-gap"}
        How merge heights become edge lengths.
    variance : {"vertex", "mean"}
        How σ² is estimated in the paper's own test, which never decides.
    permutations : int
        How many times the patients are relabelled.
    alpha : float
        The level of the verdict and of every interval.
    seed : int
        With each patient's id, it fixes every random draw.
    sensitivity : {"none", "quick", "full"}, optional
        How many changes of method are tried. By default quick, or none without a report.
    report : bool
        Whether to write report.html and its figures into `out`.
    scan : ScanOptions, optional
        How scans are read and preprocessed.
    table : TableOptions, optional
        How folders and tables are read.
    jobs : int, optional
        Worker processes: by default one a core, up to 8; -1 for every core.
    scheduler : str, optional
        The address of a Dask scheduler on which to read the scans.
    progress : callable, optional
        Called with the number of scans done and the number in all.

    Returns
    -------
    Results
        A patient whose files fail is listed in `failed`. If the groups cannot be compared,
        `verdict` is None and `summary` says why.

    Examples
    --------
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv", report=False)
    >>> results.verdict.differs
    True
    """
    from tumorhet._roster import TableOptions, load_cohort
    from tumorhet.cohort import prepare, run_cohort, save_results

    measuring = _measuring(percent, label, slice, normalize, linkage, edges, seed, scan)
    comparing = CompareSettings(
        cutoff_months=cutoff_months,
        group=group,
        strata=strata,
        site=site,
        adjust=as_names(adjust),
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
    image: Source,
    mask: Source,
    *,
    percent: Percentages = DEFAULT_PERCENT,
    label: Label = None,
    slice: int | str = "largest",
    normalize: str = "zscore",
    linkage: str = "single",
    edges: EdgeRule = "height",
    seed: int = 0,
    id: str = "",
    scan: ScanOptions | None = None,
    second_mask: Source | None = None,
    mask_image: Source | None = None,
    second_mask_image: Source | None = None,
) -> Measurement:
    """Measure one patient.

    Parameters
    ----------
    image : path, nibabel or SimpleITK image, or array
        The scan. An array is indexed [x, y, z].
    mask : the same
        The tumour's mask.
    percent : number, sequence of numbers, or text with commas
        The percentages of leaves on which L-trees are measured.
    label : int, str or a sequence of them, optional
        The mask labels that are tumour, by number or name. By default, all that can be.
    slice : "largest", "all" or int
        The axial slice with the most tumour, the whole volume, or a slice's index from 0.
    normalize : {"zscore", "median", "none"}
        Divide intensities by the SD or the median of the tissue outside the mask, or by 1.
    linkage : str
        single, complete, average, weighted, centroid, median or ward.
    edges : {"height", "half-gap"}
        How merge heights become edge lengths.
    seed : int
        With each patient's id, it fixes every random draw.
    id : str
        With this id and a cohort's seed, the leaves drawn are those that `analyze` draws.
    scan : ScanOptions, optional
        How scans are read and preprocessed.
    second_mask : the same as mask, optional
        Combined with `mask` as `scan.combine` says.
    mask_image : the same as image, optional
        The sequence on which `mask` was drawn.
    second_mask_image : the same as image, optional
        The sequence on which `second_mask` was drawn.

    Returns
    -------
    Measurement
        The region, its trees and their lengths.

    Examples
    --------
    >>> import tumorhet
    >>> scans = "sample_data/scans/synthetic-01"
    >>> measured = tumorhet.measure(f"{scans}_t2.nii.gz", f"{scans}_mask.nii.gz")
    >>> measured.lengths["percent"].tolist()
    [10, 20, 30, 40]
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
    adjust: Names = (),
    label: Label = None,
    slice: int | str = "largest",
    normalize: str = "zscore",
    scan: ScanOptions | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Read every scan of a cohort and list what is wrong, without running any test.

    Parameters
    ----------
    cohort : path or DataFrame
        A cohort table, or a folder of scans.
    clinical : path or DataFrame, optional
        A table of outcomes, joined to the cohort by id.
    cutoff_months : float
        Short survivors died by this time, and long survivors were followed beyond it.
    group : str, optional
        A column whose levels are compared, in place of survival.
    strata : str, optional
        A column within whose levels the groups are compared.
    site : str, optional
        The column of hospitals or scanners, which is checked for confounding.
    adjust : str or sequence of str
        Covariates for an exploratory adjusted test.
    label : int, str or a sequence of them, optional
        The mask labels that are tumour, by number or name. By default, all that can be.
    slice : "largest", "all" or int
        The axial slice with the most tumour, the whole volume, or a slice's index from 0.
    normalize : {"zscore", "median", "none"}
        Divide intensities by the SD or the median of the tissue outside the mask, or by 1.
    scan : ScanOptions, optional
        How scans are read and preprocessed.
    table : TableOptions, optional
        How folders and tables are read.
    jobs : int, optional
        Worker processes: by default one a core, up to 8; -1 for every core.
    scheduler : str, optional
        The address of a Dask scheduler on which to read the scans.
    progress : callable, optional
        Called with the number of scans done and the number in all.

    Returns
    -------
    DataFrame
        A row for each finding: its `severity` (problem, warning or note), `id` and `message`.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = tumorhet.synthetic_cohort(folder, patients=4)
    ...     found = tumorhet.check(table)
    >>> "problem" in set(found["severity"])
    False
    """
    from tumorhet._roster import TableOptions, load_cohort
    from tumorhet.cohort import check_cohort

    measuring = MeasureSettings(slice=slice, normalize=normalize, scan=_labelled(scan, label))
    comparing = CompareSettings(
        cutoff_months=cutoff_months, group=group, strata=strata, site=site, adjust=as_names(adjust)
    )
    loaded = load_cohort(cohort, clinical=clinical, options=table or TableOptions())
    return check_cohort(
        loaded, measuring, comparing, jobs=jobs, scheduler=scheduler, progress=progress
    )


def write_report(folder: PathLike, *, patient_figures: bool = False) -> Path:
    """Build report.html and its figures from saved results. The scans are not needed.

    Parameters
    ----------
    folder : path
        The `out` folder of a run.
    patient_figures : bool
        Also save each patient's card as a figure.

    Returns
    -------
    Path
        The report.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = tumorhet.synthetic_cohort(folder, patients=4)
    ...     _ = tumorhet.analyze(table, out=folder, report=False)
    ...     tumorhet.write_report(folder).name
    'report.html'
    """
    from tumorhet.cohort import load_results, publish, settled

    folder = Path(folder)
    with settled(folder):
        files = _report_files(load_results(folder), patient_figures)
        _warn(publish(folder, files, outdated=lambda name: False))
    return folder / "report.html"


def _measuring(
    percent: Percentages,
    label: Label,
    slice: int | str,
    normalize: str,
    linkage: str,
    edges: EdgeRule,
    seed: int,
    scan: ScanOptions | None,
) -> MeasureSettings:
    return MeasureSettings(
        percent=as_percentages(percent),
        slice=slice,
        normalize=normalize,
        linkage=linkage,
        edges=edges,
        seed=seed,
        scan=_labelled(scan, label),
    )


def _labelled(scan: ScanOptions | None, label: Label) -> ScanOptions:
    scan = scan or ScanOptions()
    if label is not None and scan.label is not None:
        raise UsageError("Give the label once: as label, or in scan.")
    given: Any = label  # ScanOptions turns every form into text
    return scan if label is None else replace(scan, label=given)


def _report_files(results: Results, patient_figures: bool = False) -> dict[str, bytes]:
    from tumorhet.report import report_files

    return report_files(results, patient_figures=patient_figures)


def _warn(messages: Sequence[str]) -> None:
    shown = list(messages[:_MOST_WARNINGS_RAISED])
    if len(messages) > len(shown):
        shown.append(f"{len(messages) - len(shown)} more warnings are in the results (run.json).")
    for message in shown:
        warnings.warn(message, TumorhetWarning, stacklevel=3)
