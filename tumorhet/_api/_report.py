"""Making the report again."""

from __future__ import annotations

from pathlib import Path

from tumorhet._api._arguments import (
    PathLike,
    warn,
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
    from tumorhet.report import report_files

    folder = Path(folder)
    with settled(folder):
        files = report_files(load_results(folder), patient_figures=patient_figures)
        warn(*publish(folder, files, outdated=lambda name: False))
    return folder / "report.html"
