"""The patients of the verdict, described by group: a paper's first table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import categories_of
from tumorhet.cohort._store import BLANK

_MOST_COLUMNS, _MOST_LEVELS, _FEWEST_NUMBERS = 12, 8, 6
_NAMES_SOMEONE = re.compile(
    r"(?:^|[\W_])(?:id|uid|mrn|name|date|dob|number|patient|subject|visit)(?:$|[\W_])", re.I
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


def _rows(study: Study) -> Iterator[CharacteristicRow]:
    if study.compared is None:
        return
    comparison = study.compared[0]
    members = {level: comparison.ids[comparison.group == level] for level in study.design.groups}
    members[""] = comparison.ids
    for name, values in _columns(study, comparison.ids):
        numeric = pd.api.types.is_numeric_dtype(values)
        for level in [""] if numeric else sorted(set(values.dropna())):
            for group, ids in members.items():
                known = values.loc[ids].dropna()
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
                )


def _columns(study: Study, ids: pd.Index) -> Iterator[tuple[str, pd.Series]]:
    """Numbers or text, blank where unknown."""
    patients, records = study.patients.loc[ids], study.gathered.records
    yield from list(_users_columns(study, ids))[:_MOST_COLUMNS]
    if patients["survival_days"].count():
        yield "Time to death or last contact (days)", patients["survival_days"]
        yield (
            "Status",
            patients["event"].astype(float).map({1: "died", 0: "censored"}).astype(object),
        )
    spacing = pd.DataFrame([records[key].stored_spacing for key in ids], ids)
    area = "Tumour area, all slices" if study.measuring.slice == "all" else "Tumour area"
    yield f"{area} (mm²)", patients["area_mm2"]
    yield "Pixel spacing (mm)", spacing[[0, 1]].max(axis=1)
    yield "Slice thickness (mm)", spacing[2]


def _users_columns(study: Study, ids: pd.Index) -> Iterator[tuple[str, pd.Series]]:
    """Those that the run uses come first. Free text and identifiers describe no group."""
    table, asked = study.cohort.table.set_index("id").loc[ids], study.comparing
    site = None if study.plan.site is None else str(study.plan.site.name)
    used = {name.casefold() for name in (site, asked.strata, *asked.adjust) if name}
    for name in sorted(study.cohort.extra_columns, key=lambda name: name.casefold() not in used):
        is_group = asked.group_cut is None and name.casefold() == (asked.group or "").casefold()
        is_unused_outcome = name.removesuffix("_cohort") in ("survival_days", "event")
        if is_group or is_unused_outcome or name in study.cohort.disputed:
            continue
        if name.casefold() not in used and _NAMES_SOMEONE.search(name):
            continue
        text = categories_of(table[name], []).where(lambda cells: cells != "")
        numbers, levels = pd.to_numeric(text, errors="coerce"), text.nunique()
        if name != site and numbers.count() == text.count() and levels >= _FEWEST_NUMBERS:
            yield name, numbers
        elif 0 < levels <= min(_MOST_LEVELS, text.count() / 2) and text.str.len().max() < 60:
            yield name, text


CHARACTERISTICS = Analysis("characteristics", CharacteristicRow, _rows)
