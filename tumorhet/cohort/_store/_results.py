"""A run's results."""

import html
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tumorhet._core import counted
from tumorhet.cohort._store._card import SavedCard
from tumorhet.cohort._store._pair_card import PairCard
from tumorhet.cohort._store._verdict import Verdict

_MOST_WARNINGS_SHOWN = 4


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """Everything that a run found.

    Each DataFrame is saved as the CSV file of the same name, and the manual's page on outputs
    lists its columns. An analysis that did not run has a table with no rows.

    Attributes
    ----------
    verdict : Verdict or None
        None if the groups could not be compared.
    summary : str
        The verdict's sentence, or why there is none.
    warnings : tuple of str
        Every repair and caution.
    provenance : dict
        Settings, seed, library versions and each input's SHA-256, as in run.json.
    patients, lengths, excluded : DataFrame
        Who was measured, what was measured, and who is in no group.
    scores, changes : DataFrame
        Every score of every scan, and each patient's change between visits.
    comparisons : DataFrame
        Each score's ratio, simultaneous interval and adjusted p-value.
    review, characteristics : DataFrame
        The scans to look at first, and the patients described by group.
    tests, effects : DataFrame
        The dendrogram's tests and ratios at each percentage.
    sensitivity, controls, confounding, adjusted, baselines, detectable : DataFrame
        Exploratory checks of the verdict.
    survival, survival_curves : DataFrame
        Exploratory analyses of survival with no cutoff.
    cox, discrimination, follow_up : DataFrame
        Every coefficient of the Cox models; the C-index or AUC, and what the score adds to the
        covariates; median survival and follow-up.
    agreement : DataFrame
        Each score's ICC between a patient's rows, with ``repeats="all"``.
    features : DataFrame
        A row for each scan, as `tumorhet.features` gives.
    references : DataFrame
        Each sequence's scale and reference tissue.
    patches, correspondence : DataFrame
        With `save_maps`, each patch; with `align_visits`, what stayed and grew between visits.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = tumorhet.synthetic_cohort(folder, patients=4)
    ...     results = tumorhet.analyze(table, report=False)
    >>> len(results.patients), len(results.failed)
    (4, 0)
    """

    verdict: Verdict | None
    summary: str
    warnings: tuple[str, ...]
    provenance: dict[str, Any]
    patients: pd.DataFrame
    lengths: pd.DataFrame
    tests: pd.DataFrame
    effects: pd.DataFrame
    excluded: pd.DataFrame
    sensitivity: pd.DataFrame
    controls: pd.DataFrame
    confounding: pd.DataFrame
    adjusted: pd.DataFrame
    survival: pd.DataFrame
    survival_curves: pd.DataFrame
    baselines: pd.DataFrame
    detectable: pd.DataFrame
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    comparisons: pd.DataFrame = field(default_factory=pd.DataFrame)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    review: pd.DataFrame = field(default_factory=pd.DataFrame)
    characteristics: pd.DataFrame = field(default_factory=pd.DataFrame)
    features: pd.DataFrame = field(default_factory=pd.DataFrame)
    patches: pd.DataFrame = field(default_factory=pd.DataFrame)
    correspondence: pd.DataFrame = field(default_factory=pd.DataFrame)
    cox: pd.DataFrame = field(default_factory=pd.DataFrame)
    discrimination: pd.DataFrame = field(default_factory=pd.DataFrame)
    follow_up: pd.DataFrame = field(default_factory=pd.DataFrame)
    agreement: pd.DataFrame = field(default_factory=pd.DataFrame)
    references: pd.DataFrame = field(default_factory=pd.DataFrame)
    _cards: dict[str, SavedCard] = field(default_factory=dict)
    _pair_cards: dict[str, PairCard] = field(default_factory=dict)

    @property
    def failed(self) -> pd.DataFrame:
        """The patients with a file that could not be measured, and why."""
        return self.excluded[self.excluded["status"].isin(["failed", "partly failed"])]

    def __repr__(self) -> str:
        return f"<Results for {len(self.patients)} patients: {self.summary}>"

    def _repr_html_(self) -> str:
        page = f"<p><strong>{html.escape(self.summary)}</strong></p>"
        if len(self.comparisons):
            rows = self.comparisons.query("decides").drop(columns="decides")
            rows = rows.dropna(axis="columns", how="all")
            page += rows.to_html(index=False, na_rep="", float_format="{:.3g}".format)
        if self.warnings:
            items = "".join(f"<li>{html.escape(message)}</li>" for message in self.warnings)
            shown = " open" * (len(self.warnings) <= _MOST_WARNINGS_SHOWN)
            title = f"<summary>{counted(len(self.warnings), 'warning')}</summary>"
            page += f"<details{shown}>{title}<ul>{items}</ul></details>"
        return page
