"""The verdict's test again, with one choice of method changed at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tumorhet.cohort._analyses._analysis import Analysis, Cite
from tumorhet.cohort._analyses._comparison import Comparison
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._measure import covers
from tumorhet.cohort._store import BLANK, Percent, Results
from tumorhet.cohort._wording import (
    p_value,
    some_ids,
    variant_name,
)
from tumorhet.errors import InputError


@dataclass(frozen=True, kw_only=True)
class SensitivityRow:
    factor: str
    choice: str
    patients: int
    group: str = ""
    reference: str = ""
    percent: Percent = None
    ratio: float = BLANK
    ci_low: float = BLANK
    ci_high: float = BLANK
    p_value: float = BLANK
    note: str


def _rows(study: Study) -> Iterator[SensitivityRow]:
    if study.compared is None:
        return
    comparison = study.compared[0]
    level = study.comparing.sensitivity
    if level == "none":
        return
    yield from _retested(comparison, study.scores, "chosen", "as set", "")
    # A cached record may hold more variants than this run asks for.
    asked = (
        [v for v in study.gathered.records[patient].first.variants if covers(level, v.level)]
        for patient in comparison.ids
    )
    for versions in zip(*asked, strict=True):
        by_patient = dict(zip(comparison.ids, versions, strict=True))
        lost = {key: v.failure.reason for key, v in by_patient.items() if v.failure}
        note = f"Without {some_ids(lost)}. {next(iter(lost.values()))}" if lost else ""
        usable = {
            key: {s.percent: s.value for s in v.scores}
            for key, v in by_patient.items()
            if not v.failure
        }
        scores = np.log(pd.DataFrame.from_dict(usable, "index", float))
        yield from _retested(comparison, scores, versions[0].factor, versions[0].choice, note)


def _retested(
    comparison: Comparison, scores: pd.DataFrame, factor: str, choice: str, note: str
) -> list[SensitivityRow]:
    patients = int(comparison.ids.isin(scores.index).sum())
    row = SensitivityRow(factor=factor, choice=choice, patients=patients, note=note)
    try:
        comparison = comparison.among(scores.index)
        welch = comparison.welch(scores)
        effects = comparison.ratios(scores.iloc[:, welch.statistic.argmax()])
    except InputError as error:
        return [replace(row, note=note or str(error))]
    return [replace(row, **vars(effect), p_value=welch.pvalue) for effect in effects]


def _finding(results: Results) -> str:
    alpha = results.provenance["settings"]["alpha"]
    rows = results.sensitivity.dropna(subset="p_value").drop_duplicates(["factor", "choice"])
    chosen, others = rows.iloc[0], rows.iloc[1:]
    flipped = others[(others["p_value"] <= alpha) != (chosen["p_value"] <= alpha)]
    low, high = (p_value(p, alpha) for p in others["p_value"].agg(["min", "max"]))
    span = f"p = {low} in each" if low == high else f"p from {low} to {high}"
    if flipped.empty:
        return f"The conclusion is the same under all {len(others)} changes of method ({span})."
    names = ", ".join(
        f"“{variant_name(row.factor, row.choice)}” (p = {p_value(row.p_value, alpha)})"
        for row in flipped.itertuples()
    )
    return (
        f"Of {len(others)} changes of method, {len(flipped)} would alter the conclusion: {names}."
    )


def _method(results: Results, cite: Cite) -> str:
    return "the primary test with one choice of method changed at a time"


SENSITIVITY = Analysis("sensitivity", SensitivityRow, _rows, _finding, _method)
