"""The verdict on a table of scores."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tumorhet._api._arguments import Names, PathLike, own_folder, reads_settings, settings_of, warn
from tumorhet._core import parts

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet.cohort import Compared, TableOptions


@reads_settings
def compare(
    source: PathLike | pd.DataFrame,
    *,
    scores: Names,
    out: PathLike | None = None,
    clinical: PathLike | pd.DataFrame | None = None,
    cutoff_months: float = 12,
    group: str | None = None,
    group_cut: float | str | None = None,
    outcome: str | None = None,
    strata: str | None = None,
    exclude: Names = (),
    permutations: int = 10_000,
    alpha: float = 0.05,
    seed: int = 0,
    table: TableOptions | None = None,
    settings: PathLike | None = None,
) -> Compared:
    """Run the verdict's test on columns of a table. No scans are needed.

    Parameters
    ----------
    source : path or DataFrame
        A table with a row for each scan, or for each scan and region, such as `features` gives.
    scores : str or sequence of str
        The columns to test as one family; * stands for any text. Tree scores, such as
        t2_patchiness, are tested in logarithms, and any other column as it is.
    out : path, optional
        The folder for comparisons.csv, excluded.csv and run.json, which holds the verdict.
    clinical : path or DataFrame, optional
        A table of outcomes, joined to the cohort by id.
    cutoff_months : float
        Short survivors died by this time, and long survivors were followed beyond it.
    group : str, optional
        A column whose levels are compared, in place of survival.
    group_cut : "median" or float, optional
        Cut a numeric `group` into those at or below this value and those above.
    outcome : str, optional
        "survival", or a column of numbers: test the scores against it, with no cutoff or groups.
    strata : str, optional
        A column within whose levels the groups are compared.
    exclude : str or sequence of str
        Ids to leave out. They are listed in the results.
    permutations : int
        How many times the patients are relabelled.
    alpha : float
        The level of the verdict and of every interval.
    seed : int
        It fixes the relabellings.
    table : TableOptions, optional
        How the tables are read.
    settings : path, optional
        A settings.toml, such as each run writes. Arguments given here override it.

    Returns
    -------
    Compared
        The verdict, and each score's effect.

    Raises
    ------
    InputError
        If a column is not numbers, or the patients cannot be compared.

    Examples
    --------
    >>> import tumorhet
    >>> rows = tumorhet.features("sample_data/cohort.csv")
    >>> found = tumorhet.compare(rows, scores="t2_length_*", clinical="sample_data/cohort.csv")
    >>> found.verdict.differs
    True
    """
    measuring, comparing = settings_of(locals())
    from tumorhet._roster import TableOptions, load_cohort
    from tumorhet.cohort import compare_scores, compared_files, publish

    table = table or TableOptions()
    loaded = load_cohort(
        source,
        clinical=clinical,
        options=table,
        needs_survival=comparing.needs_survival,
        excluded=comparing.exclude,
        scans=False,
    )
    folder = None if out is None else own_folder(out)
    found = compare_scores(loaded, list(map(str, parts(scores))), comparing, table, measuring.seed)
    warn(*found.warnings)
    if folder:
        warn(*publish(folder, compared_files(found), outdated=lambda name: False))
    return found
