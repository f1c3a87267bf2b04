"""The verdict's test again, with one choice of method changed at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tumorhet._core import counted
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study, score_frame
from tumorhet.cohort._designs import Comparison
from tumorhet.cohort._measure import covers
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import BLANK, Percent, Results
from tumorhet.cohort._wording import (
    Cite,
    format_p,
    joined,
    number,
    score_name,
    some_ids,
    variant_name,
)
from tumorhet.errors import InputError

_HAZARD_NOTE = "This is the hazard ratio for one SD. Above 1, it agrees with a ratio below 1."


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
    sequence: str = ""
    score: str = ""
    p_overall: float = BLANK


def _rows(study: Study) -> Iterator[SensitivityRow]:
    level = study.comparing.sensitivity
    if study.compared is None or level == "none":
        return
    comparison = study.compared[0]
    yield from _retested(comparison, study.scores[study.family], "chosen", "as set", "")
    scores: dict[tuple[str, str], dict[str, dict[Member, float]]] = {}
    lost: dict[tuple[str, str], dict[str, str]] = {}
    for key in study.design.scans_of(comparison.ids):
        for sequence, measured in study.gathered.records[key].sequences.items():
            # A cached record may hold more variants than this run asks for.
            for variant in (v for v in measured.variants if covers(level, v.level)):
                change = variant.factor, variant.choice
                row = scores.setdefault(change, {}).setdefault(key, {})
                row |= {Member(sequence, s.measure, s.percent): s.value for s in variant.scores}
                if variant.failure:
                    lost.setdefault(change, {})[key] = variant.failure.reason
    for change, rows in scores.items():
        gone = lost.get(change, {})
        if len(gone) == len(rows):  # as with the next slice, where scans have only one
            continue
        note = f"Without {some_ids(gone)}. {next(iter(gone.values()))}" if gone else ""
        members = list(dict.fromkeys(member for row in rows.values() for member in row))
        frame = score_frame({key: rows[key] for key in rows if key not in gone}, members)
        yield from _retested(comparison, study.design.per_patient(np.log(frame)), *change, note)
    yield from _asked_otherwise(study, comparison)


def _asked_otherwise(study: Study, comparison: Comparison) -> Iterator[SensitivityRow]:
    """The verdict under other designs, such as other cutoffs, that have enough patients."""
    scores, strata = study.scores[study.family].dropna(), comparison.strata
    usable = scores.index if strata is None else scores.index[strata.loc[scores.index] != ""]
    for factor, choice, design, group in study.design.alternatives(study.plan.outcome):
        with suppress(InputError):
            other = replace(comparison, design=design, group=group[group.index.isin(usable)])
            for row in _retested(other, scores, factor, choice, ""):
                yield row if design is study.design or row.note else replace(row, note=_HAZARD_NOTE)


def _retested(
    comparison: Comparison, scores: pd.DataFrame, factor: str, choice: str, note: str
) -> list[SensitivityRow]:
    patients = int(comparison.ids.isin(scores.index).sum())
    row = SensitivityRow(factor=factor, choice=choice, patients=patients, note=note)
    try:
        comparison = comparison.among(scores.index)
        family = comparison.test(scores)
    except InputError as error:
        return [replace(row, note=note or str(error))]
    return [
        replace(
            row,
            patients=len(comparison.ids),
            group=effect.group,
            reference=effect.reference,
            percent=effect.percent,
            ratio=effect.ratio,
            ci_low=effect.ci_low,
            ci_high=effect.ci_high,
            p_value=family.pvalue,
            sequence=effect.sequence,
            score=effect.measure,
            p_overall=effect.p_overall,
        )
        for effect in comparison.strongest(family, list(scores))
    ]


def _finding(results: Results) -> str:
    alpha = results.provenance["settings"]["alpha"]
    several = len(results.provenance["sequences"]) > 1
    (_, chosen), *tried = results.sensitivity.groupby(["factor", "choice"], sort=False)
    others = {variant_name(*change): rows for change, rows in tried if rows["p_value"].count()}
    verdict = _differing(chosen, alpha)
    reversing, altering = [], []
    for name, rows in others.items():
        # Without the cutoff the effect is a hazard ratio, which runs the other way.
        is_hazard = rows["reference"].iloc[0] != chosen["reference"].iloc[0]
        p, found = rows["p_value"].iloc[0], _differing(rows, alpha, -1 if is_hazard else 1)
        detail = f"p = {format_p(p, alpha)}"
        if turned := [key for key in found if key in verdict and _turns(verdict[key], found[key])]:
            was, now = verdict[turned[0]], found[turned[0]]
            if len(now) == 2:
                ratio = (
                    f"hazard ratio {number(1 / now[1])}" if is_hazard else f"ratio {number(now[1])}"
                )
                detail = f"{ratio} against the verdict's {number(was[1])}, {detail}"
            reversing.append(f"“{name}” ({detail})")
        elif found.keys() != verdict.keys():
            if found and verdict:
                detail += f", in {joined(score_name(*key, several) for key in found)}"
            altering.append(f"“{name}” ({detail})")
    failed = len(tried) - len(others)
    unrun = f" Another {failed} could not be run." if failed else ""
    changes = f"{counted(len(others), 'change')} of method"
    if not others:
        return "No change of method could be run."
    if not reversing and not altering:
        p_values = [rows["p_value"].iloc[0] for rows in others.values()]
        low, high = format_p(min(p_values), alpha), format_p(max(p_values), alpha)
        span = f"p = {low} in each" if low == high else f"p from {low} to {high}"
        return f"The conclusion is the same under all {changes} ({span}).{unrun}"
    parts = [
        f"{len(names)} would {verb} the conclusion: {', '.join(names)}"
        for verb, names in (("reverse", reversing), ("alter", altering))
        if names
    ]
    reversal = " A reversal is a difference in the opposite direction." if reversing else ""
    return f"Of {changes}, {'; and '.join(parts)}.{reversal}{unrun}"


def _differing(
    rows: pd.DataFrame, alpha: float, power: int = 1
) -> dict[tuple[str, str], np.ndarray]:
    """For each score that differs, every group's ratio to the first, itself included."""
    found = rows[rows["p_overall"] <= alpha].groupby(["sequence", "score"], sort=False)
    return {key: np.append(1.0, score["ratio"] ** power) for key, score in found}


def _turns(was: np.ndarray, now: np.ndarray) -> bool:
    """Whether the highest and the lowest group have changed places."""
    return bool(now[was.argmax()] < now[was.argmin()])


def _method(results: Results, cite: Cite) -> str:
    return "the primary test with one choice of method changed at a time"


SENSITIVITY = Analysis("sensitivity", SensitivityRow, _rows, _finding, _method)
