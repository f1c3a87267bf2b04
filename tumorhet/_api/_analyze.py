"""Analysing a cohort."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from tumorhet._api._arguments import (
    Label,
    Names,
    PathLike,
    Percentages,
    cohort_to_test,
    reads_settings,
    settings_of,
    warn,
)
from tumorhet.cohort import (
    DEFAULT_PERCENT,
)
from tumorhet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet._core import Progress
    from tumorhet.cohort import Results, TableOptions
    from tumorhet.imaging import ScanOptions
    from tumorhet.trees import EdgeRule, Ties


@reads_settings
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
    ties: Ties = "spread",
    tree: str = "intensity",
    sigma_mm: float = 2.0,
    spatial_leaves: int = 25,
    save_maps: bool = False,
    group_cut: float | str | None = None,
    exclude: Names = (),
    settings: PathLike | None = None,
    outcome: str | None = None,
    align_visits: bool = False,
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
    ties : {"spread", "keep"}
        Spread tied intensities over their grey level, or cluster them as stored.
    tree : {"intensity", "spatial", "rank"}
        The tree whose scores decide. The others are reported as exploratory.
    sigma_mm : float
        The Gaussian smoothing before the spatial tree is built.
    spatial_leaves : int
        The number of leaves on which the spatial tree is measured.
    save_maps : bool
        Save each patch map as NIfTI, in the folder `maps` of `out`.
    group_cut : "median" or float, optional
        Cut a numeric `group` into those at or below this value and those above.
    exclude : str or sequence of str
        Ids to leave out. They are listed in the results.
    settings : path, optional
        A settings.toml, such as each run writes. Arguments given here override it.
    outcome : str, optional
        "survival", or a column of numbers: test the scores against it, with no cutoff or groups.
    align_visits : bool
        With ``repeats="change"``, register each patient's last visit to the first, and describe
        what stayed and what grew in `correspondence`. The verdict does not change.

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
    measuring, comparing = settings_of(locals())
    from tumorhet._roster import TableOptions
    from tumorhet.cohort import grouped, prepare, run_cohort, save_results, settings_toml

    table = table or TableOptions()
    loaded = cohort_to_test(cohort, clinical, table, measuring, comparing, progress)
    folder = None if out is None else Path(out)
    if folder:
        prepare(folder)
    source = os.fspath(cohort) if isinstance(cohort, str | os.PathLike) else None
    run = run_cohort(
        loaded,
        measuring,
        comparing,
        table,
        source=source,
        out=folder,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        warn_now=warn,
    )
    results, messages = run.results, []
    if folder:
        inputs = {"cohort": cohort, "clinical": clinical}
        files = run.maps | {
            "settings.toml": settings_toml(measuring, comparing, table, inputs, folder)
        }
        if report and len(results.patients):
            from tumorhet.report import report_files

            files |= report_files(results, jobs=jobs)
        messages = save_results(results, loaded, folder, files)
    warn(*messages, *grouped(run.warnings, set(loaded.table["id"])))
    if results.patients.empty:
        raise InputError("No patient could be measured. Run tumorhet check to list every cause.")
    return results
