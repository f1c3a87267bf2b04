"""Checking a cohort."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from tumorhet._api._arguments import (
    Label,
    Names,
    PathLike,
    cohort_to_test,
    reads_settings,
    settings_of,
)
from tumorhet._core import explain_write_errors, write_atomically
from tumorhet.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet._core import Progress
    from tumorhet._roster import Cohort
    from tumorhet.cohort import TableOptions
    from tumorhet.imaging import ScanOptions
    from tumorhet.trees import Ties

_SHEET_SUFFIXES = (".html", ".pdf", ".png")


@reads_settings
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
    ties: Ties = "spread",
    tree: str = "intensity",
    group_cut: float | str | None = None,
    exclude: Names = (),
    contact_sheet: PathLike | None = None,
    settings: PathLike | None = None,
    outcome: str | None = None,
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
    ties : {"spread", "keep"}
        Spread tied intensities over their grey level, or cluster them as stored.
    tree : {"intensity", "spatial", "rank"}
        The tree whose scores decide. The others are reported as exploratory.
    group_cut : "median" or float, optional
        Cut a numeric `group` into those at or below this value and those above.
    exclude : str or sequence of str
        Ids to leave out. They are listed in the results.
    contact_sheet : path, optional
        An .html, .pdf or .png file in which to draw every tumour's outline on its slice, the
        doubtful ones first. It shows no group or score.
    settings : path, optional
        A settings.toml, such as each run writes. Arguments given here override it.
    outcome : str, optional
        "survival", or a column of numbers: test the scores against it, with no cutoff or groups.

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
    measuring, comparing = settings_of(locals())
    from tumorhet._roster import TableOptions
    from tumorhet.cohort import check_cohort

    table = table or TableOptions()
    sheet = None if contact_sheet is None else _writable_sheet(Path(contact_sheet))
    loaded = cohort_to_test(cohort, clinical, table, measuring, comparing, progress)
    if sheet:
        _refuse_input(sheet, loaded)
    checked = check_cohort(
        loaded,
        measuring,
        comparing,
        repeats=table.repeats,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    if sheet:
        from tumorhet import report

        drawn = report.contact_sheet(checked.cards, checked.review, sheet.suffix.lower())
        write_atomically(sheet, drawn)
    return checked.findings


def _writable_sheet(path: Path) -> Path:
    """Find out now, and not after every scan is read."""
    if path.suffix.lower() not in _SHEET_SUFFIXES:
        raise UsageError(
            f"--contact-sheet is {path}. Give a file whose name ends in .html, .pdf or .png."
        )
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
        if path.exists():
            path.open("r+b").close()
    return path


def _refuse_input(sheet: Path, cohort: Cohort) -> None:
    from tumorhet.cohort import files_of

    rows = cohort.table.to_dict("records") if sheet.exists() else []
    inputs = [*cohort.digests, *(path for row in rows for path in files_of(cohort, row).values())]
    if sheet.exists() and any(os.path.exists(path) and sheet.samefile(path) for path in inputs):
        raise UsageError(
            f"--contact-sheet is {sheet}, which is one of the cohort's own files. Choose another."
        )
