"""Joining a clinical table to the scans, by id."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from tumorhet._core import counted, listed
from tumorhet._roster._cohort import SURVIVAL_COLUMNS, reserved_keys
from tumorhet._roster._entries import Entries, Entry, grouped_by_id, merge, same_value
from tumorhet._roster._findings import Findings
from tumorhet._roster._ids import patient_of, spelling
from tumorhet._roster._options import DAYS_PER_UNIT, TableOptions
from tumorhet._roster._outcomes import check_other_table
from tumorhet._roster._patients import patient_columns, scans_by_patient
from tumorhet._sheets import name_key, unique_name, yes_or_no

# Months rounded to two decimals, or counted as 30.4 days, are not a disagreement.
_SAME_TIME = {"rel_tol": 0.002, "abs_tol": 1.0}


def join(cohort: Entries, clinical: Entries, options: TableOptions, findings: Findings) -> None:
    """Give each scan the survival, the columns and the faults of its clinical row."""
    rows = grouped_by_id(clinical.records)
    if nameless := rows.pop("", []):
        findings.warnings.append(
            f"{clinical.name}: skipped {counted(len(nameless), 'row')} with no id "
            f"({listed(record.rows[0] for record in nameless)})."
        )
    matches = _match(cohort, list(rows))
    if options.repeats != "first":
        for scans in scans_by_patient(cohort).values():
            # Collections such as UCSF-PDGM give the outcome on the row of the first scan.
            if len(own := {tuple(matches[s.id]) for s in scans if s.id in matches}) == 1:
                matches |= {scan.id: list(names) for scan in scans for names in own}
    _report_matches(cohort, clinical.name, list(rows), matches, findings)
    partners = {
        id: merge([record for name in names for record in rows[name]], clinical, strict=False)
        for id, names in matches.items()
    }
    if disputed := {name for partner in partners.values() for name in partner.disputed}:
        findings.warnings.append(
            f"{clinical.name}: some patients have several rows, which were merged. They differ in "
            f"{listed(map(repr, sorted(disputed)))}, so no analysis can use those columns."
        )
    if clinical.has_survival:
        _warn_of_two_survivals(cohort, partners, clinical.name, findings)
        cohort.has_survival, cohort.deaths_assumed = True, clinical.deaths_assumed
    own_columns = list(cohort.columns)
    names = _add_columns(cohort, clinical, partners, findings)
    for record in cohort.records:
        partner = partners.get(record.id, Entry(""))
        record.matched = partner.id
        if clinical.has_survival:
            record.days, record.event, record.caveats = (
                partner.days,
                partner.event,
                list(partner.caveats),
            )
        for name, value in partner.extras.items():
            record.extras.setdefault(names[name], value)
        record.disputed = {names[name] for name in partner.disputed}
        record.problems += [replace(problem, id=record.id) for problem in partner.problems]
    source, other = (clinical, cohort) if clinical.has_survival else (cohort, clinical)
    columns = own_columns if clinical.has_survival else list(names.values())
    check_other_table(cohort.records, other.name, columns, source.deaths_from, options)


def _match(cohort: Entries, clinical_ids: list[str]) -> dict[str, list[str]]:
    """For each scan that has any, the clinical ids that are its patient's."""
    exact = set(clinical_ids)
    scans = {record.id for record in cohort.records}
    spelt: dict[str, list[str]] = {}
    for id in sorted(exact):
        spelt.setdefault(spelling(id), []).append(id)
    columns = patient_columns(cohort)

    def candidates(record: Entry) -> Iterator[list[str]]:
        yield [record.id] if record.id in exact else []
        key = spelling(record.id)
        yield [id for id in spelt.get(key, []) if id not in scans]
        for patient in filter(None, map(record.extras.get, columns)):
            yield [patient] if patient in exact else spelt.get(spelling(patient), [])
        # UCSF-PDGM's bare id names the baseline scan, not the patient.
        if (patient_key := patient_of(record.id)) and not key.startswith("ucsfpdgm"):
            yield spelt.get(patient_key, [])
        if re.fullmatch(r"upenngbm\d+", key):
            yield spelt.get(f"{key}-11", [])

    found = {record.id: next(filter(None, candidates(record)), []) for record in cohort.records}
    return {id: names for id, names in found.items() if names}


def _report_matches(
    cohort: Entries,
    name: str,
    clinical_ids: list[str],
    matches: dict[str, list[str]],
    findings: Findings,
) -> None:
    lone_scans = [record.id for record in cohort.records if record.id not in matches]
    lone_rows = sorted(set(clinical_ids).difference(*matches.values()))
    unpadded = {_unpadded(id): id for id in lone_rows}
    near = [(id, unpadded[_unpadded(id)]) for id in lone_scans if _unpadded(id) in unpadded]
    hint = ""
    if near:
        hint = f" Ids are text, so {near[0][0]!r} is not {near[0][1]!r}: restore the leading zeros."
    findings.notes.append(
        f"{name}: matched {len(matches):,} of {counted(len(cohort.records), 'scan')}."
    )
    if not matches:
        findings.refuse(
            f"No id in {name} ({listed(lone_rows, limit=3)}) matches a scan "
            f"({listed(lone_scans, limit=3)}). Check the table, or choose its --id-column.{hint}"
        )
        return
    columns = patient_columns(cohort)
    own = {record.id: {record.id, *map(record.extras.get, columns)} for record in cohort.records}
    if loose := [f"{id} = {names[0]}" for id, names in matches.items() if set(names) - own[id]]:
        findings.warnings.append(
            f"{name}: matched {counted(len(loose), 'scan')} to an id that is written "
            f"differently: {listed(loose, limit=5)}."
        )
    if lone_scans:
        findings.warnings.append(
            f"{name} has no row for {counted(len(lone_scans), 'scan')}: "
            f"{listed(lone_scans, limit=100)}.{hint}"
        )
    if lone_rows:
        findings.warnings.append(
            f"{name} has {counted(len(lone_rows), 'id')} with no scan: {listed(lone_rows)}."
        )


def _unpadded(id: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", spelling(id))


def _warn_of_two_survivals(
    cohort: Entries, partners: dict[str, Entry], name: str, findings: Findings
) -> None:
    own = {name_key(column): column for column in cohort.columns}
    unit = next((unit for unit in ("days", "months") if f"survival{unit}" in own), None)
    if unit is None:
        return

    def differs(record: Entry) -> bool:
        partner = partners.get(record.id, Entry(""))
        time = same_value(record.extras.get(own[f"survival{unit}"], ""))
        event = yes_or_no(record.extras.get(own.get("event", ""), ""))
        return isinstance(time, float) and not (
            math.isclose(time * DAYS_PER_UNIT[unit], partner.days, **_SAME_TIME)
            and (math.isnan(event) or event == partner.event)
        )

    message = f"Both tables have survival times, and only those of {name} are used."
    if changed := [record.id for record in cohort.records if differs(record)]:
        message += f" They differ for {counted(len(changed), 'scan')}: {listed(changed)}."
    findings.warnings.append(message)


def _add_columns(
    cohort: Entries, clinical: Entries, partners: dict[str, Entry], findings: Findings
) -> dict[str, str]:
    """Add the clinical columns to the cohort's, and give the name that each has there."""
    own = {column.casefold(): column for column in cohort.columns}
    taken = {*own, *(column.casefold() for column in clinical.columns)}

    def agrees(own_name: str, name: str) -> bool:
        return all(
            same_value(record.extras[own_name]) == same_value(partners[record.id].extras[name])
            for record in cohort.records
            if own_name in record.extras
            and record.id in partners
            and name in partners[record.id].extras
        )

    names = {}
    reserved = reserved_keys(any(record.needs_files for record in cohort.records))
    for name in clinical.columns:
        twin = own.get(name.casefold())
        if twin is not None and agrees(twin, name):
            names[name] = twin
            continue
        names[name] = name
        if twin is not None or name_key(name) in reserved:
            names[name] = unique_name(f"{name}_clinical", taken)
            (findings.notes if name in SURVIVAL_COLUMNS else findings.warnings).append(
                f"{clinical.name}: the cohort has another column called {name!r}, "
                f"so this one is kept as {names[name]!r}."
            )
        cohort.columns.append(names[name])
    return names
