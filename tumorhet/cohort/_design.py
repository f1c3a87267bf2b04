"""Who is in which group, stratum and site, and with what covariates."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet._roster import DAYS_PER_UNIT, Cohort
from tumorhet.cohort._settings import CompareSettings
from tumorhet.errors import InputError

MEASURED_COVARIATES = ("area_mm2", "scanner_scale")
_SITE_NAMES = ("site", "centre", "center", "hospital", "institution", "brats_site")


@dataclass(frozen=True)
class Design:
    """Series and frames are indexed by id. A missing level is the empty text."""

    group: pd.Series
    levels: list[str]
    """The groups, with the reference first."""
    reasons: dict[str, str]
    """Why each patient without a group has none."""
    strata: pd.Series | None
    site: pd.Series | None
    covariates: pd.DataFrame
    """The table's columns for --adjust: numbers as floats, and categories as text."""
    warnings: list[str]


def design_of(cohort: Cohort, settings: CompareSettings) -> Design:
    ids = pd.Index(cohort.table["id"])
    warnings: list[str] = []

    def categories(name: str) -> pd.Series:
        return _categories(cohort.column(name).set_axis(ids), warnings)

    if settings.group is None:
        group, reasons = _survival_groups(cohort.table.set_index("id"), settings.cutoff_months)
        levels = ["short", "long"]
    else:
        group = categories(settings.group)
        reasons = dict.fromkeys(ids[group == ""], f"No value for {settings.group}.")
        levels = _ordered(set(group) - {""})

    strata = None if settings.strata is None else categories(settings.strata)
    if strata is not None:
        for patient in ids[(strata == "") & (group != "")]:
            reasons[patient] = f"No value for {settings.strata}, the strata."
        group = group.where(strata != "", "")

    present = {name.casefold() for name in cohort.table.columns}
    site_name = settings.site or next((name for name in _SITE_NAMES if name in present), None)
    site = None if site_name is None else categories(site_name)

    covariates = pd.DataFrame(index=ids)
    for name in settings.adjust:
        if name in MEASURED_COVARIATES and name not in present:
            continue
        column = cohort.column(name).set_axis(ids)
        # Sites are often numbered, but are never a quantity.
        numbers = None if site is not None and column.name == site.name else _numbers(column)
        covariates[name] = categories(name) if numbers is None else numbers
    return Design(group, levels, reasons, strata, site, covariates, list(dict.fromkeys(warnings)))


def _survival_groups(table: pd.DataFrame, months: float) -> tuple[pd.Series, dict[str, str]]:
    days, event = table["survival_days"], table["event"]
    long = days > months * DAYS_PER_UNIT["months"]
    short = days.notna() & ~long & (event == 1)
    group = pd.Series(np.select([short, long], ["short", "long"], ""), table.index, dtype=object)
    reasons = {}
    for patient in table.index[group == ""]:
        state = "Censored" if event[patient] == 0 else "Vital status unknown"
        reasons[patient] = (
            "No survival time."
            if math.isnan(days[patient])
            else f"{state} at {days[patient]:g} days, not past the {months:g}-month cutoff."
        )
    return group, reasons


def _categories(column: pd.Series, warnings: list[str]) -> pd.Series:
    """The column as text, with "Male" and "male" as one level."""
    if pd.api.types.is_numeric_dtype(column):
        column = column.map(lambda number: "" if math.isnan(number) else f"{number:.15g}")
    text = column.astype(object)
    spellings: dict[str, list[str]] = {}
    for level in sorted(set(text)):
        spellings.setdefault(level.casefold(), []).append(level)
    for same in spellings.values():
        if len(same) > 1:
            warnings.append(f"In {column.name}, {' and '.join(same)} are taken as one level.")
    return text.map({level: same[0] for same in spellings.values() for level in same})


def _ordered(levels: set[str]) -> list[str]:
    if {level.casefold() for level in levels} == {"short", "long"}:
        return sorted(levels, key=str.casefold, reverse=True)
    try:
        return sorted(sorted(levels), key=float)
    except ValueError:
        return sorted(levels, key=str.casefold)


def _numbers(column: pd.Series) -> pd.Series | None:
    """The column as floats, or None if it holds categories."""
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    words = column[~np.isfinite(numbers) & column.notna() & (column != "")]
    if words.empty:
        return numbers
    if numbers.nunique() > max(2, words.nunique()):
        raise InputError(
            f"--adjust {column.name}: the column holds numbers, but patient {words.index[0]} has "
            f"{words.iloc[0]!r}. Make that cell a number or leave it empty."
        )
    return None
