"""From measured patients to the tables of results."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tumorhet._roster import CORE_COLUMNS, Cohort
from tumorhet.cohort._analyses import _explore, _survival
from tumorhet.cohort._analyses._compare import (
    Comparison,
    Row,
    by_percent,
    test_rows,
    verdict_cautions,
    verdict_of,
)
from tumorhet.cohort._analyses._confounding import confounding_rows, confounding_warnings
from tumorhet.cohort._design import Design
from tumorhet.cohort._measure import Gathered, cohort_findings, some_ids
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.cohort._store import TABLES, Results, Verdict, make_table, typed
from tumorhet.errors import InputError


@dataclass
class _Findings:
    """The rows of each table and the warnings, as they are found."""

    warnings: list[str]
    rows: dict[str, list[Row]] = field(default_factory=lambda: {name: [] for name in TABLES})

    def explore(self, table: str, analysis: Callable[..., list[Row]], *data: Any) -> None:
        """An exploratory analysis that these data do not allow is skipped, with the reason."""
        try:
            self.rows[table] += analysis(*data)
        except InputError as error:
            self.warnings.append(f"Left out of {table}.csv: {error}")


def results_of(
    cohort: Cohort,
    design: Design,
    gathered: Gathered,
    measuring: MeasureSettings,
    comparing: CompareSettings,
    provenance: dict[str, Any],
) -> Results:
    records = gathered.records
    found = _Findings([*cohort.warnings, *design.warnings, *cohort_findings(records)])
    patients = _patients(cohort, design, gathered, measuring.score_percent)
    lengths = make_table(
        "lengths", ({"id": key} | row for key in records for row in records[key]["lengths"])
    )
    found.rows["excluded"] = _excluded(cohort, design, gathered)
    by_id = patients.set_index("id")
    covariates = _covariates(design, by_id, comparing, found) if comparing.adjust else None
    verdict = None
    try:
        if comparing.group is None and not cohort.has_survival:
            raise InputError(
                "There are no survival times: give --clinical TABLE or --group COLUMN."
            )
        group = design.group.loc[by_id.index]
        comparison = Comparison(
            group[group != ""], design.levels, design.strata, comparing, measuring.seed
        )
        verdict = _compare(comparison, by_id, lengths, found)
    except InputError as error:
        summary = f"No verdict. {error}"
    else:
        summary = verdict.sentence
        _explore_groups(comparison, design, by_id, lengths, gathered, covariates, found)
        score = by_id["score"].rename(measuring.score_percent)
        found.explore("detectable", _explore.detectable_rows, comparison, score)
    _explore_survival(by_id, design, covariates, comparing.alpha, found)

    found.warnings += [f"{key} was not measured: {why}" for key, why in gathered.failures.items()]
    found.warnings += [f"{key}: {note}" for key in records for note in records[key]["warnings"]]
    tables = {name: make_table(name, rows) for name, rows in found.rows.items()}
    return Results(
        **(tables | {"patients": patients, "lengths": lengths}),
        verdict=verdict,
        summary=summary,
        warnings=tuple(dict.fromkeys(found.warnings)),
        provenance=provenance,
        _cards={patient: record["card"] for patient, record in records.items()},
    )


def _patients(cohort: Cohort, design: Design, gathered: Gathered, percent: float) -> pd.DataFrame:
    table = cohort.table[cohort.table["id"].isin(gathered.records.keys())].reset_index(drop=True)
    rows = []
    for row in table[["id", "survival_days", "event"]].to_dict("records"):
        record = gathered.records[row["id"]]
        (expected,) = (d["expected_length"] for d in record["lengths"] if d["percent"] == percent)
        x, y, z = record["spacing"]
        rows.append(
            row
            | record
            | record["features"]
            | {"group": design.group[row["id"]], "score": np.log(expected)}
            | {"area_mm2": record["pixels"] * x * y, "labels_used": ", ".join(record["labels"])}
            | {"spacing_x": x, "spacing_y": y, "spacing_z": z}
        )
    patients = make_table("patients", rows)
    for name in table.columns.difference(CORE_COLUMNS, sort=False):
        free_name = name
        while free_name in patients:
            free_name = f"table_{free_name}"
        patients[free_name] = typed("patients", {free_name: list(table[name])})
    return patients


def _excluded(cohort: Cohort, design: Design, gathered: Gathered) -> list[Row]:
    repeats = {key: f"Not measured: {why}." for key, why in cohort.left_out.items()}
    reasons = {"measured": design.reasons, "failed": gathered.failures, "repeat": repeats}
    rows = {
        key: {"id": key, "reason": why, "status": status}
        for status in reasons
        for key, why in reasons[status].items()
    }
    return [rows[key] for key in sorted(rows)]


def _covariates(
    design: Design, patients: pd.DataFrame, settings: CompareSettings, found: _Findings
) -> pd.DataFrame:
    """The covariates as numbers, for the measured patients who have them all."""
    given = design.covariates.loc[patients.index].copy()
    for name in settings.adjust:
        if name not in given:
            given[name] = np.log(patients[name])
    complete = (given.notna() & (given != "")).all(axis=1)
    if not complete.all():
        found.warnings.append(
            f"The adjusted analyses leave out {some_ids(given.index[~complete])}, who lack a "
            f"value for {' or '.join(settings.adjust)}."
        )
    return pd.get_dummies(given[complete], drop_first=True, dtype=float)


def _compare(
    comparison: Comparison, patients: pd.DataFrame, lengths: pd.DataFrame, found: _Findings
) -> Verdict:
    scores = np.log(by_percent(lengths, "expected_length"))
    rows, welch = test_rows(comparison, lengths, patients[f"w_{comparison.settings.variance}"])
    verdict = verdict_of(comparison, scores, welch)
    found.rows["tests"] = rows
    found.rows["effects"] = [row for q in scores for row in comparison.ratios(scores[q])]
    found.warnings += verdict_cautions(comparison, scores, verdict)
    if len(comparison.levels) > 2:
        found.warnings.append("The published tests compare two groups only, so they are left out.")
    elif not any(row["test"] == "f-published" for row in rows):
        found.warnings.append(
            "The published tests are left out, because their estimate of σ² is not finite for "
            "groups this small. Use --variance mean."
        )
    return verdict


def _explore_groups(
    comparison: Comparison,
    design: Design,
    patients: pd.DataFrame,
    lengths: pd.DataFrame,
    gathered: Gathered,
    covariates: pd.DataFrame | None,
    found: _Findings,
) -> None:
    scores = np.log(by_percent(lengths, "expected_length"))
    scaled_depth = patients[f"w_{comparison.settings.variance}"]
    found.explore("confounding", confounding_rows, comparison, patients, design.site)
    found.warnings += confounding_warnings(found.rows["confounding"], comparison)
    found.explore("sensitivity", _explore.sensitivity_rows, comparison, scores, gathered.records)
    found.explore("controls", _explore.control_rows, comparison, lengths, scaled_depth)
    found.explore("baselines", _explore.baseline_rows, comparison, patients)
    if covariates is not None:
        found.explore("adjusted", _explore.adjusted_rows, comparison, scores, covariates)


def _explore_survival(
    patients: pd.DataFrame,
    design: Design,
    covariates: pd.DataFrame | None,
    alpha: float,
    found: _Findings,
) -> None:
    followed = patients.dropna(subset=["survival_days", "event"])
    if len(followed) < 2:
        return
    found.explore("survival", _survival.cox_rows, followed, design.strata, alpha)
    if covariates is not None:
        found.explore("survival", _survival.cox_rows, followed, design.strata, alpha, covariates)
    found.explore("survival", _survival.log_rank_rows, followed)
    found.explore("survival_curves", _survival.curve_rows, followed)
