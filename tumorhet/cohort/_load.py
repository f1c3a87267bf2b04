"""Opening saved results."""

import os
from pathlib import Path

from tumorhet.cohort._analyses import TABLES
from tumorhet.cohort._store import Results, read_results


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results that `analyze` saved, in this release or any earlier one.

    The scans are not needed. A file that was edited after the run raises a warning.

    Parameters
    ----------
    folder : path
        The `out` folder of a run.

    Returns
    -------
    Results
        The same tables and verdict that `analyze` returned.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = tumorhet.synthetic_cohort(folder, patients=4)
    ...     _ = tumorhet.analyze(table, out=folder, report=False)
    ...     len(tumorhet.load_results(folder).patients)
    4
    """
    return read_results(Path(folder), TABLES)
