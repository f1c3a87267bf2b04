"""The patients of the verdict, described by group beside those left out: a paper's first table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._intervals import unequal_intervals, visit_intervals
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import categories_of
from tumorhet.cohort._store import BLANK
from tumorhet.cohort._wording import on_sequence

_MOST_COLUMNS, _MOST_LEVELS, _FEWEST_NUMBERS = 12, 8, 6
LEFT_OUT = "(left out)"
"""The `group` of the patients who are not in the verdict."""

_BETWEEN_WORDS = re.compile(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_NAMES_SOMEONE = re.compile(
    r"\b(?:id|uid|mrn|name|dob|visit|accession|zip|postcode|phone)\b"
    r"|birth|date\b|number\b(?! of\b)|\b(?:no|nr|num)$"
    r"|\b(?:patient|subject)(?! ?(?:age|sex|gender|weight|height|size)\b)"
)


@dataclass(frozen=True, kw_only=True)
class CharacteristicRow:
    """A category has a row for each level, with `count`; a quantity has its quartiles."""

    characteristic: str
    level: str = ""
    group: str
    known: int
    count: int | None = None
    median: float = BLANK
    q1: float = BLANK
    q3: float = BLANK
    patients: int


def _rows(study: Study) -> Iterator[CharacteristicRow]:
    if study.compared is None:
        return
    comparison = study.compared[0]
    members = {level: comparison.ids[comparison.group == level] for level in study.design.groups}
    members[""] = everyone = comparison.ids
    if len(others := _left_out(study, comparison.ids)):
        members[LEFT_OUT], everyone = others, everyone.append(others)
    columns = list(_columns(study, everyone))
    if intervals := visit_intervals(study):
        columns.append(intervals)
        if warning := unequal_intervals(*intervals, comparison.group):
            study.warnings.append(warning)
    for name, values in columns:
        numeric = pd.api.types.is_numeric_dtype(values)
        for level in [""] if numeric else sorted(set(values.dropna())):
            for group, ids in members.items():
                known = values.reindex(ids).dropna()
                q1, median, q3 = known.quantile([0.25, 0.5, 0.75]) if numeric else [BLANK] * 3
                yield CharacteristicRow(
                    characteristic=name,
                    level=level,
                    group=group,
                    known=len(known),
                    count=None if numeric else int((known == level).sum()),
                    median=median,
                    q1=q1,
                    q3=q3,
                    patients=len(ids),
                )


def _left_out(study: Study, analysed: pd.Index) -> pd.Index:
    """One scan of each patient in the table who is not in the verdict: the first, if measured."""
    cohort = study.cohort
    firsts = [visits[0].id for visits in cohort.visits.values()]
    scans = pd.Index([*analysed, *firsts, *study.scores.index, *cohort.table["id"]], dtype=object)
    return scans[~scans.map(cohort.patient_of).duplicated()][len(analysed) :]


def _columns(study: Study, ids: pd.Index) -> Iterator[tuple[str, pd.Series]]:
    """Numbers or text, blank where unknown."""
    table, records = study.cohort.table.set_index("id"), study.gathered.records
    if study.design.repeats:
        # A value may be written on any one of a patient's rows.
        patients = table.index.map(study.cohort.patient_of)
        table = table.where(table != "").groupby(patients).transform("first")
    table = table.loc[ids]
    yield from _covariates(study, ids)
    yield from list(_users_columns(study, table))[:_MOST_COLUMNS]
    if table["survival_days"].count():
        yield "Time to death or last contact (days)", table["survival_days"].astype(float)
        yield "Status", table["event"].astype(float).map({1: "died", 0: "censored"}).astype(object)
    area = "Tumour area, all slices" if study.measuring.slice == "all" else "Tumour area"
    yield f"{area} (mm²)", _of_patients(study, study.patients["area_mm2"])
    spacing = pd.DataFrame([record.stored_spacing for record in records.values()], list(records))
    yield "Pixel spacing (mm)", spacing[[0, 1]].max(axis=1)
    yield "Slice thickness (mm)", spacing[2]


def _of_patients(study: Study, by_scan: pd.Series) -> pd.Series:
    """The geometric mean of the scans that are averaged. Of visits, the first is described."""
    return study.design.compared(by_scan) if study.design.repeats else by_scan


def _covariates(study: Study, ids: pd.Index) -> Iterator[tuple[str, pd.Series]]:
    """The covariates of --adjust, all described whatever their names or numbers of levels."""
    given, sequences = study.plan.covariates.loc[ids], study.cohort.sequences
    for name, values in given.items():
        quantity = pd.api.types.is_numeric_dtype(values) and values.nunique() >= _FEWEST_NUMBERS
        yield str(study.cohort.column(name).name), values if quantity else _text(values)
    if "scanner_scale" in study.comparing.adjust and "scanner_scale" not in given:
        for sequence in sequences:
            scale = study.each_scan(sequence, lambda scan: scan.scanner_scale)
            on = on_sequence(sequence, sequences)
            yield f"Scanner scale{on}", _of_patients(study, scale)


def _text(values: pd.Series) -> pd.Series:
    filled = values if pd.api.types.is_numeric_dtype(values) else values.fillna("")
    return categories_of(filled, []).astype(object).where(lambda cells: cells != "")


def _names_someone(heading: str) -> bool:
    return bool(_NAMES_SOMEONE.search(_BETWEEN_WORDS.sub(" ", heading).strip().casefold()))


def _users_columns(study: Study, table: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """The user's columns, without free text and identifiers. Those the run uses come first."""
    asked, site = study.comparing, None if study.plan.site is None else str(study.plan.site.name)
    used = {name.strip().casefold() for name in (site, asked.strata, asked.outcome) if name}
    adjusted = {study.cohort.column(name).name for name in study.plan.covariates}
    others = [name for name in study.cohort.extra_columns if name not in adjusted]
    for name in sorted(others, key=lambda name: name.casefold() not in used):
        is_group = asked.group_cut is None and name.casefold() == (asked.group or "").casefold()
        is_unused_outcome = name.removesuffix("_cohort") in ("survival_days", "event")
        if is_group or is_unused_outcome or name in study.cohort.disputed:
            continue
        if name.casefold() not in used and _names_someone(name):
            continue
        text = _text(table[name])
        numbers, levels = pd.to_numeric(text, errors="coerce"), text.nunique()
        if name != site and numbers.count() == text.count() and levels >= _FEWEST_NUMBERS:
            yield name, numbers
        elif 0 < levels <= min(_MOST_LEVELS, text.count() / 2) and text.str.len().max() < 60:
            yield name, text


CHARACTERISTICS = Analysis("characteristics", CharacteristicRow, _rows)
