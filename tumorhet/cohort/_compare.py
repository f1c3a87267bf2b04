"""The verdict on scores that are in a table, with no scans."""

import html
import json
import math
from dataclasses import asdict, dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from tumorhet._core import csv_bytes, listed
from tumorhet._roster import SURVIVAL_COLUMNS, Cohort, TableOptions
from tumorhet.cohort._analyses import ComparisonRow, Trial, decide
from tumorhet.cohort._designs import Comparison, Plan, plan_of
from tumorhet.cohort._exclude import without
from tumorhet.cohort._measure import library_versions
from tumorhet.cohort._member import Member
from tumorhet.cohort._settings import CompareSettings
from tumorhet.cohort._sound import require_sound
from tumorhet.cohort._store import FORMAT_VERSION, Verdict, make_table
from tumorhet.cohort._wording import some_ids
from tumorhet.errors import InputError, UsageError
from tumorhet.stats import Family


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Compared:
    """What `compare` found.

    Attributes
    ----------
    verdict : Verdict
        One p-value for all the scores.
    comparisons : DataFrame
        Each score's effect, simultaneous interval and adjusted p-value.
    excluded : DataFrame
        Who was left out, and why.
    warnings : tuple of str
        Every caution.
    provenance : dict
        Settings, seed, library versions and each table's SHA-256, as in run.json.

    Examples
    --------
    >>> import tumorhet
    >>> print(tumorhet.compare("sample_data/cohort.csv", scores="age").comparisons["column"][0])
    age
    """

    verdict: Verdict
    comparisons: pd.DataFrame
    excluded: pd.DataFrame
    warnings: tuple[str, ...]
    provenance: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Compared: {self.verdict}>"

    def _repr_html_(self) -> str:
        table = self.comparisons.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return f"<p><strong>{html.escape(self.verdict.sentence)}</strong></p>{table}"


@dataclass
class _TableTrial(Trial):
    values: pd.DataFrame
    """With the table's own headings."""
    plan: Plan
    comparing: CompareSettings
    given_seed: int
    warnings: list[str] = field(default_factory=list)
    compared: tuple[Comparison, Family] | None = None

    @property
    def seed(self) -> int:
        return self.given_seed

    @cached_property
    def family(self) -> list[Member]:
        return list(map(Member.of_column, self.values))

    @cached_property
    def scan_scores(self) -> pd.DataFrame:
        return self.values.set_axis(self.family, axis=1)

    def lack(self, key: str) -> str:
        return f"No value for {listed(self.values.columns[self.values.loc[key].isna()], limit=4)}."


def compare_scores(
    cohort: Cohort, names: list[str], comparing: CompareSettings, table: TableOptions, seed: int
) -> Compared:
    # The run that wrote the scores may have had the same --exclude, and so left no row.
    known = {*cohort.table["id"], *cohort.patient_of, *cohort.patient_of.values()}
    cohort, excluded = without(cohort, tuple(name for name in comparing.exclude if name in known))
    require_sound(cohort)
    plan = plan_of(cohort, comparing, excluded, table.repeats)
    warnings = [*cohort.warnings, *plan.warnings]
    if absent := [name for name in comparing.exclude if name not in known]:
        warnings.append(f"--exclude names {some_ids(absent)}, with no row of scores to leave out.")
    values = _scores(cohort, names, comparing, warnings)
    trial = _TableTrial(values, plan, comparing, seed, warnings)
    verdict = decide(trial)
    reasons = trial.reasons | dict.fromkeys(excluded, "Left out by --exclude.")
    reasons |= {key: f"Not used: {why}." for key, why in cohort.left_out.items()}
    provenance = {
        "seed": seed,
        "settings": asdict(comparing) | {"scores": list(values), "table": asdict(table)},
        "comparison": plan.design.name,
        "notes": cohort.notes,
        "versions": library_versions(),
        "inputs": [{"path": Path(p).name, "sha256": d} for p, d in cohort.digests.items()],
    }
    return Compared(
        verdict=verdict,
        comparisons=_comparisons(trial),
        excluded=pd.DataFrame(sorted(reasons.items()), columns=["id", "reason"], dtype=str),
        warnings=tuple(dict.fromkeys(trial.warnings)),
        provenance=json.loads(json.dumps(provenance)),
    )


def compared_files(compared: Compared) -> dict[str, bytes]:
    # JSON has neither NaN nor infinity.
    verdict = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in asdict(compared.verdict).items()
    }
    run = {
        "format_version": FORMAT_VERSION,
        "command": "compare",
        "summary": compared.verdict.sentence,
        "verdict": verdict,
        "warnings": compared.warnings,
        **compared.provenance,
    }
    return {
        "comparisons.csv": csv_bytes(compared.comparisons),
        "excluded.csv": csv_bytes(compared.excluded),
        "run.json": json.dumps(run, indent=1).encode() + b"\n",
    }


def _scores(
    cohort: Cohort, names: list[str], comparing: CompareSettings, warnings: list[str]
) -> pd.DataFrame:
    """A column that can be no score is refused if it was named, and passed over if it matched."""
    columns, passed_over = {}, []
    for name in names:
        for heading in _headings(cohort, name):
            column = cohort.column(heading)
            fault = _fault(column, comparing)
            if fault and "*" in name:
                passed_over.append(str(column.name))
                continue
            columns[str(column.name)] = cohort.numbers(heading)
            if fault:
                raise fault
    if not columns:
        raise UsageError("--scores names no column of scores. Give some, such as t2_patchiness.")
    if passed_over:
        warnings.append(
            f"--scores passes over {some_ids(dict.fromkeys(passed_over))}: a score must be numbers "
            "that vary, and no part of the question."
        )
    values = pd.DataFrame(columns).set_axis(pd.Index(cohort.table["id"], dtype=object))
    for name, column in values.items():
        if Member.of_column(name).is_ours and (column <= 0).any():
            raise InputError(
                f"{name} is {column.min():g} for {column.idxmin()}. A column with that name is "
                "tested in logarithms; to test it as it is, rename it."
            )
    if (blank := values.isna()).any(axis=None):
        warnings.append(
            f"The verdict leaves out {some_ids(values.index[blank.any(axis=1)])}, for want of a "
            f"value in {some_ids(values.columns[blank.any()])}."
        )
    return values


def _fault(column: pd.Series, comparing: CompareSettings) -> ValueError | None:
    name = str(column.name)
    asked = {given.strip().casefold() for given in (comparing.asked, comparing.strata or "")}
    if name.casefold() in {*asked, *SURVIVAL_COLUMNS, "patient", "visit"}:
        return UsageError(
            f"{name} is an outcome or a part of the design, not a score. Take it out of --scores."
        )
    if column[column.astype(str).str.match(r"\W{0,2}\d")].nunique() < 2:
        return InputError(f"The column {name!r} never varies. Take it out of --scores.")
    return None


def _headings(cohort: Cohort, name: str) -> list[str]:
    """The columns that one name stands for: itself, itself in each region, or a pattern's."""
    patterns = [name, *(f"{region}_{name}" for region in cohort.regions)]
    wanted = [pattern.casefold().replace("[", "[[]") for pattern in patterns]
    found = [c for c in cohort.extra_columns if any(fnmatchcase(c.casefold(), w) for w in wanted)]
    return found or [name]


def _comparisons(trial: _TableTrial) -> pd.DataFrame:
    """As a run's comparisons.csv, with each score's heading, and a difference if it is no ratio."""
    assert trial.compared
    comparison, family = trial.compared
    effects = comparison.effects(family, trial.family)
    rows = make_table(
        ComparisonRow,
        (ComparisonRow(**vars(e), decides=True, patients=len(comparison.ids)) for e in effects),
    )
    pairs = len(effects) // len(trial.family)
    is_ratio = pd.Index(map(trial.design.is_ratio, trial.family)).repeat(pairs).to_numpy(bool)
    return rows.assign(
        column=trial.values.columns.repeat(pairs),
        difference=rows["ratio"].mask(is_ratio),
        ratio=rows["ratio"].where(is_ratio),
    )
