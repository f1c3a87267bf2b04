"""The list of designs, and a cohort set out for the one that suits it."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import pandas as pd

from tumorhet._roster import SURVIVAL_COLUMNS, Cohort
from tumorhet.cohort._designs._change import Change
from tumorhet.cohort._designs._change_between_groups import ChangeBetweenGroups
from tumorhet.cohort._designs._change_with_number import ChangeWithNumber
from tumorhet.cohort._designs._columns import Columns, numbers_of
from tumorhet.cohort._designs._comparison import Comparison
from tumorhet.cohort._designs._design import Design, Outcome
from tumorhet.cohort._designs._groups import Groups
from tumorhet.cohort._designs._number import Number
from tumorhet.cohort._designs._survival import Survival
from tumorhet.cohort._settings import CompareSettings
from tumorhet.errors import InputError, UsageError

DESIGNS: tuple[type[Design], ...] = (
    Survival,
    ChangeWithNumber,
    Number,
    Change,
    ChangeBetweenGroups,
    Groups,
)

MEASURED_COVARIATES = ("area_mm2", "scanner_scale")
_SITE_NAMES = ("site", "centre", "center", "hospital", "institution", "brats_site")


@dataclass(frozen=True)
class Plan:
    """Who is in which group, stratum and site. Series and frames are indexed by id."""

    design: Design
    outcome: Outcome
    strata: pd.Series | None
    site: pd.Series | None
    covariates: pd.DataFrame
    """The table's columns for --adjust: numbers as floats, and categories as text."""
    settings: CompareSettings
    warnings: list[str]
    excluded: tuple[str, ...]

    def comparison(self, patients: pd.Index, seed: int) -> Comparison:
        """Raises `InputError` if these patients cannot be tested."""
        if self.outcome.lacking:
            raise InputError(self.outcome.lacking)
        group, values = self.outcome.group.loc[patients], self.outcome.values
        return Comparison(self.design, group, values, self.strata, self.settings, seed)

    def using(self, usable: Collection[str]) -> "Plan":
        """With only these scans left to be averaged."""
        kept = {
            patient: [key for key in ids if key in usable]
            for patient, ids in self.design.repeats.items()
        }
        repeats = {patient: ids for patient, ids in kept.items() if len(ids) > 1}
        return replace(self, design=replace(self.design, repeats=repeats))

    def sizes(self, measured: Collection[str]) -> dict[str, int]:
        return self.design.sizes(self.outcome.group.loc[self._patients(measured)])

    def obstacle(self, measured: Collection[str]) -> str:
        """Why there could be no verdict with only these scans, if there could not."""
        try:
            self.comparison(self._patients(measured), 0)
        except InputError as error:
            return str(error)
        return ""

    def _patients(self, measured: Collection[str]) -> pd.Index:
        return self.using(set(measured)).design.patients_among(
            key for key in measured if key not in self.outcome.reasons
        )


def design_of(run: Mapping[str, Any]) -> Design:
    """The design that run.json describes."""
    (kind,) = (design for design in DESIGNS if design.name == run["comparison"])
    return kind(**{field.name: run[field.name] for field in fields(kind) if field.name in run})


def plan_of(
    cohort: Cohort, settings: CompareSettings, excluded: tuple[str, ...], repeats: str
) -> Plan:
    _check_outcome(settings, repeats)
    if settings.align_visits and repeats != "change":
        raise UsageError("--align-visits needs --repeats change, and each patient's visits.")
    kind = next(design for design in DESIGNS if design.suits(cohort, settings, repeats))
    columns = Columns(cohort, _several_scans(cohort) if repeats == "all" else {})
    outcome = kind.outcome(columns, settings)
    reasons = outcome.reasons | {
        key: f"No change can be measured: {why}." for key, why in cohort.unpaired.items()
    }
    strata = None if settings.strata is None else columns.categories(settings.strata)
    if strata is not None:
        for patient in strata.index[strata == ""].difference(outcome.reasons.keys(), sort=False):
            reasons[patient] = f"No value for {settings.strata}, the strata."
    site = _site(columns, settings)
    covariates = _covariates(columns, settings, site)
    visits = {
        patient: [{"id": visit.id, "name": visit.name} for visit in visits]
        for patient, visits in cohort.visits.items()
    }
    design = kind(
        settings=asdict(settings), groups=outcome.groups, visits=visits, repeats=columns.repeats
    )
    warnings = list(dict.fromkeys(columns.warnings))
    outcome = replace(outcome, reasons=reasons)
    return Plan(design, outcome, strata, site, covariates, settings, warnings, excluded)


def _check_outcome(settings: CompareSettings, repeats: str) -> None:
    if settings.outcome is None:
        return
    outcome = settings.outcome.strip().casefold()
    of_survival = outcome in ("survival", *SURVIVAL_COLUMNS)
    if of_survival and repeats == "change":
        raise UsageError(
            "Survival cannot be the --outcome with --repeats change, since a patient must live to "
            "be scanned again. Test the first visit with --repeats first."
        )
    for name in settings.adjust:
        if name.strip().casefold() in (SURVIVAL_COLUMNS if of_survival else (outcome,)):
            raise UsageError(f"{name} is the outcome, not a covariate. Take it out of --adjust.")


def _several_scans(cohort: Cohort) -> dict[str, list[str]]:
    scans: dict[str, list[str]] = {}
    for key in cohort.table["id"]:
        scans.setdefault(cohort.patient_of[key], []).append(key)
    return {patient: ids for patient, ids in scans.items() if len(ids) > 1}


def _site(columns: Columns, settings: CompareSettings) -> pd.Series | None:
    cohort = columns.cohort
    sound = {name.casefold() for name in cohort.extra_columns if name not in cohort.disputed}
    name = settings.site or next((name for name in _SITE_NAMES if name in sound), None)
    return None if name is None else columns.categories(name)


def _covariates(
    columns: Columns, settings: CompareSettings, site: pd.Series | None
) -> pd.DataFrame:
    present = {name.casefold() for name in columns.cohort.extra_columns}
    covariates = pd.DataFrame(index=columns.ids)
    for name in settings.adjust:
        if name in MEASURED_COVARIATES and name not in present:
            continue
        column = columns.values(name)
        # Sites are often numbered, but are never a quantity.
        is_site = site is not None and column.name == site.name
        numbers = None if is_site else numbers_of(column, "--adjust")
        covariates[name] = columns.categories(name) if numbers is None else numbers
    return covariates
