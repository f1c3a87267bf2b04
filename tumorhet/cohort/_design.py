"""Who is in which group, stratum and site, and with what covariates."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tumorhet._core import listed
from tumorhet._roster import DAYS_PER_UNIT, Cohort, Visit
from tumorhet.cohort._settings import CompareSettings
from tumorhet.errors import InputError
from tumorhet.stats import FEWEST_IN_GROUP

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
    excluded: tuple[str, ...]
    cut: float | None
    """Where a numeric --group was cut."""
    visits: dict[str, tuple[Visit, ...]] | None
    """Each patient's visits, if their change is what is tested."""
    paired: bool
    """Whether change is tested against none, for want of groups."""
    hopeless: str = ""
    """Why there can be no verdict even if every scan is measured."""

    def sizes(self, measured: Collection[str]) -> dict[str, int]:
        group = self._groups(measured)
        return {level: len(group) if self.paired else sum(group == level) for level in self.levels}

    def obstacle(self, measured: Collection[str]) -> str:
        try:
            check_comparable(self._groups(measured), self.sizes(measured), self.strata)
        except InputError as error:
            return str(error)
        return ""

    def _groups(self, measured: Collection[str]) -> pd.Series:
        ids = list(measured)
        if self.visits is not None:
            ids = [
                v[0].id
                for v in self.visits.values()
                if v[0].id in measured and v[-1].id in measured
            ]
        return self.group.loc[[key for key in ids if key not in self.reasons]]


def check_comparable(group: pd.Series, sizes: dict[str, int], strata: pd.Series | None) -> None:
    if len(sizes) < 2 or min(sizes.values()) < FEWEST_IN_GROUP:
        counts = listed(f"{level}: {size}" for level, size in sizes.items())
        advice = " To split a column of numbers in two, give --group-cut median."
        raise InputError(
            f"Too few patients to compare ({counts or 'none has a group'}): a test needs two "
            f"or more groups with at least {FEWEST_IN_GROUP} in each."
            + advice
            * (len(sizes) > 2 and _are_numbers(sizes))
        )
    if strata is not None and group.groupby(strata.loc[group.index]).nunique().max() == 1:
        raise InputError(
            f"Every level of {strata.name} holds one group only, so nothing can be "
            "compared within strata."
        )


def design_of(
    cohort: Cohort, settings: CompareSettings, excluded: tuple[str, ...], *, over_time: bool
) -> Design:
    ids = pd.Index(cohort.table["id"])
    warnings: list[str] = []
    # A patient's group and covariates are those of the first visit.
    first = {visit.id: visits[0].id for visits in cohort.visits.values() for visit in visits}

    def at_first_visit(values: pd.Series) -> pd.Series:
        return values.set_axis(ids).loc[[first.get(key, key) for key in ids]].set_axis(ids)

    def categories(name: str) -> pd.Series:
        return categories_of(at_first_visit(cohort.column(name)), warnings)

    paired, cut = over_time and settings.group is None and not cohort.has_survival, None
    reasons: dict[str, str]
    if paired:
        if settings.strata:
            raise InputError("--strata needs groups to compare. Give --group, or leave it out.")
        group, reasons, levels = pd.Series("", ids, dtype=object), {}, ["first", "last"]
    elif settings.group is None:
        days, event = (at_first_visit(cohort.table[name]) for name in ("survival_days", "event"))
        group, reasons = _survival_groups(days, event, settings.cutoff_months)
        levels = ["short", "long"]
    else:
        if settings.group_cut is None:
            group = categories(settings.group)
            levels = _ordered(set(group) - {""})
        else:
            column = at_first_visit(cohort.column(settings.group))
            counted = set(first.values()) if over_time else set(ids)
            group, levels, cut = _cut_in_two(column, settings.group_cut, counted)
        reasons = dict.fromkeys(ids[group == ""], f"No value for {settings.group}.")
    reasons |= {key: f"No change can be measured: {why}." for key, why in cohort.unpaired.items()}

    strata = None if settings.strata is None else categories(settings.strata)
    if strata is not None:
        for patient in ids[(strata == "") & (group != "")]:
            reasons[patient] = f"No value for {settings.strata}, the strata."
        group = group.where(strata != "", "")

    present = {name.casefold() for name in cohort.extra_columns}
    sound = present - {name.casefold() for name in cohort.disputed}
    site_name = settings.site or next((name for name in _SITE_NAMES if name in sound), None)
    site = None if site_name is None else categories(site_name)

    covariates = pd.DataFrame(index=ids)
    for name in settings.adjust:
        if name in MEASURED_COVARIATES and name not in present:
            continue
        column = at_first_visit(cohort.column(name))
        # Sites are often numbered, but are never a quantity.
        numbers = (
            None if site is not None and column.name == site.name else _numbers(column, "--adjust")
        )
        covariates[name] = categories(name) if numbers is None else numbers
    design = Design(
        group,
        levels,
        reasons,
        strata,
        site,
        covariates,
        list(dict.fromkeys(warnings)),
        excluded,
        cut,
        cohort.visits if over_time else None,
        paired,
    )
    if settings.group is None and not cohort.has_survival and not paired:
        return replace(
            design, hopeless="There are no survival times: give --clinical TABLE or --group COLUMN."
        )
    return replace(design, hopeless=design.obstacle(set(ids)))


def _survival_groups(
    days: pd.Series, event: pd.Series, months: float
) -> tuple[pd.Series, dict[str, str]]:
    long = days > months * DAYS_PER_UNIT["months"]
    short = days.notna() & ~long & (event == 1)
    group = pd.Series(np.select([short, long], ["short", "long"], ""), days.index, dtype=object)
    reasons = {}
    for patient in days.index[group == ""]:
        state = "Censored" if event[patient] == 0 else "Vital status unknown"
        reasons[patient] = (
            "No survival time."
            if math.isnan(days[patient])
            else f"{state} at {days[patient]:g} days, not past the {months:g}-month cutoff."
        )
    return group, reasons


def categories_of(column: pd.Series, warnings: list[str]) -> pd.Series:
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
    return sorted(sorted(levels), key=float if _are_numbers(levels) else str.casefold)


def _are_numbers(levels: Iterable[str]) -> bool:
    return bool(pd.to_numeric(pd.Series(list(levels), dtype=object), errors="coerce").notna().all())


def _cut_in_two(
    column: pd.Series, where: float | str, counted: set[str]
) -> tuple[pd.Series, list[str], float]:
    numbers = _numbers(column, "--group")
    if numbers is None or not numbers.count():
        raise InputError(f"--group-cut needs numbers, and the column {column.name} has none.")
    cut = float(numbers[numbers.index.isin(counted)].median() if where == "median" else where)
    levels = [f"<={cut:.10g}", f">{cut:.10g}"]
    group = np.select([numbers <= cut, numbers > cut], levels, "")
    return pd.Series(group, column.index, dtype=object), levels, cut


def _numbers(column: pd.Series, flag: str) -> pd.Series | None:
    """The column as floats, or None if it holds categories."""
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    words = column[~np.isfinite(numbers) & column.notna() & (column != "")]
    if words.empty:
        return numbers
    if numbers.nunique() > max(2, words.nunique()):
        raise InputError(
            f"{flag} {column.name}: the column holds numbers, but patient {words.index[0]} has "
            f"{words.iloc[0]!r}. Make that cell a number or leave it empty."
        )
    return None
