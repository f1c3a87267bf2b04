"""Running a study by name, and writing its tables and figure."""

import io
import json
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from tumorhet._core import Progress, csv_bytes, explain_write_errors, write_atomically
from tumorhet._version import __version__
from tumorhet.errors import UsageError
from tumorhet.models import check_count
from tumorhet.studies import _convergence, _gamma, _poisson, _rayleigh, _table1, _unconditioned
from tumorhet.studies._tables import markdown
from tumorhet.studies._trials import Settings

_MODULES = {
    "table1": _table1,
    "poisson": _poisson,
    "rayleigh": _rayleigh,
    "gamma": _gamma,
    "convergence": _convergence,
    "unconditioned": _unconditioned,
}
STUDIES = tuple(_MODULES)
"""The names that `run_study` takes."""


def run_study(
    name: str,
    out: str | PathLike[str],
    *,
    full: bool = False,
    trials: int | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, pd.DataFrame]:
    """Run one simulation study, and write its tables and figure.

    Parameters
    ----------
    name : str
        One of `STUDIES`.
    out : str or path-like
        The folder for its CSV tables, Markdown summary, figure and record of settings.
    full : bool, default False
        Use the paper's settings, with fewer trials in the costliest cells. The quick setting
        takes under a minute.
    trials : int, optional
        The number of trials in every cell, in place of the study's own.
    seed : int, default 0
        The seed of every random draw.
    jobs : int or None, default 1
        Worker processes: -1 for every core, None for up to 8. Results do not change.
    scheduler : str, optional
        The address of a Dask scheduler to run the trials on.
    progress : callable, optional
        Called with the number of tasks done and the number in all.

    Returns
    -------
    dict of str to pandas.DataFrame
        The study's tables, by name.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tables = run_study("rayleigh", folder, trials=5)
    >>> "histogram" in tables
    True
    """
    if name not in _MODULES:
        raise UsageError(f"There is no study {name!r}. Choose from {', '.join(STUDIES)}.")
    if trials is not None:
        check_count("trials", trials)
    check_count("seed", seed, least=0)
    folder = Path(out)
    with explain_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)

    study = _MODULES[name]
    tables = study.run(Settings(name, full, trials, seed, jobs, scheduler, progress))
    for title, table in tables.items():
        write_atomically(folder / f"{name}-{title}.csv", csv_bytes(table))
    write_atomically(folder / f"{name}.md", markdown(tables, notes=study.NOTES).encode())
    record = {
        "study": name,
        "full": bool(full),
        "trials": None if trials is None else int(trials),
        "seed": int(seed),
        "versions": {"tumorhet": __version__, "numpy": np.__version__},
    }
    write_atomically(folder / f"{name}.json", json.dumps(record, indent=2).encode() + b"\n")
    picture = io.BytesIO()
    study.figure(tables).savefig(picture, format="png", dpi=100)
    write_atomically(folder / f"{name}.png", picture.getvalue())
    return tables
