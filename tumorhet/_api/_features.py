"""A table of features, with no outcome."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tumorhet._api._arguments import (
    Label,
    Names,
    PathLike,
    Percentages,
    own_folder,
    reads_settings,
    settings_of,
    warn,
)
from tumorhet._core import parts
from tumorhet.cohort import DEFAULT_PERCENT
from tumorhet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet._core import Progress
    from tumorhet.cohort import TableOptions
    from tumorhet.imaging import ScanOptions
    from tumorhet.trees import EdgeRule, Ties


@reads_settings
def features(
    cohort: PathLike | pd.DataFrame,
    *,
    out: PathLike | None = None,
    regions: Label = None,
    columns: Names = (),
    clinical: PathLike | pd.DataFrame | None = None,
    percent: Percentages = DEFAULT_PERCENT,
    label: Label = None,
    slice: int | str = "largest",
    normalize: str = "zscore",
    linkage: str = "single",
    edges: EdgeRule = "height",
    ties: Ties = "spread",
    tree: str = "intensity",
    sigma_mm: float = 2.0,
    spatial_leaves: int = 25,
    exclude: Names = (),
    scan: ScanOptions | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    settings: PathLike | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Measure every scan of a cohort, and give a row of numbers for each. No outcome is needed.

    Parameters
    ----------
    cohort : path or DataFrame
        A cohort table, or a folder of scans.
    out : path, optional
        The folder for features.csv. A later call reuses the measurements in it.
    regions : int, str or a sequence of them, optional
        Labels, by number or name, that each get a row; "1+4" joins two. "lesions" gives a row to
        each separate lesion, the largest first.
    columns : str or sequence of str
        Columns of the tables to add, such as "age,site": as numbers, or else as categories.
    clinical : path or DataFrame, optional
        A table with more `columns`, joined to the cohort by id.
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
    ties : {"spread", "keep"}
        Spread tied intensities over their grey level, or cluster them as stored.
    tree : {"intensity", "spatial", "rank"}
        All are measured. With "rank", a scan with no reference tissue gets a row too.
    sigma_mm : float
        The Gaussian smoothing before the spatial tree is built.
    spatial_leaves : int
        The number of leaves on which the spatial tree is measured.
    exclude : str or sequence of str
        Ids to leave out.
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
    settings : path, optional
        A settings.toml, such as each run writes. Arguments given here override it.
    seed : int
        With each patient's id, it fixes every random draw.

    Returns
    -------
    DataFrame
        Indexed by id, and by region if there are any. The columns are the scores, such as
        t2_length_20 and t2_fragmentation, then size and baselines. A scan that cannot be
        measured has no row: a warning says why, and so does ``attrs["failed"]``.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = tumorhet.features(tumorhet.synthetic_cohort(folder, patients=2))
    >>> table.index.tolist(), table.columns[0]
    (['synthetic-01', 'synthetic-02'], 't2_length_10')
    """
    measuring, comparing = settings_of(locals())
    from tumorhet._core import csv_bytes
    from tumorhet._roster import TableOptions, load_cohort, without_survival
    from tumorhet.cohort import cohort_features, publish

    table, added = table or TableOptions(), parts(columns)
    loaded = load_cohort(
        cohort,
        clinical=clinical,
        options=table if added else without_survival(table),
        progress=progress,
        needs_survival=False,
        every_row=True,
    )
    folder = None if out is None else own_folder(out)
    found = cohort_features(
        loaded,
        measuring,
        regions=list(dict.fromkeys(map(_region, parts(regions)))),
        columns=added,
        exclude=comparing.exclude,
        out=folder,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    warn(*found.warnings)
    if found.table.empty:
        cause = found.warnings[0] if found.failed else "--exclude leaves none."
        raise InputError(f"No scan could be measured. {cause}")
    if folder:
        files = {"features.csv": csv_bytes(found.table)}
        warn(*publish(folder, files, outdated=lambda name: False))
    rows = found.table.set_index(found.keys)
    rows.attrs["failed"] = found.failed
    return rows


def _region(given: object) -> str:
    return given if isinstance(given, str) else "+".join(map(str, parts(given)))
