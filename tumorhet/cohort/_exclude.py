"""Leaving out the patients or scans that the user names."""

from dataclasses import replace
from difflib import get_close_matches

from tumorhet._core import listed
from tumorhet._roster import Cohort, told_once
from tumorhet.errors import InputError


def without(cohort: Cohort, names: tuple[str, ...]) -> tuple[Cohort, tuple[str, ...]]:
    """The cohort without those scans, or all of those patients' scans, and the ids that went."""
    if not names:
        return cohort, ()
    patients: dict[str, list[str]] = {}
    for key, patient in cohort.patient_of.items():
        patients.setdefault(patient, []).append(key)
    scans = patients | {key: [key] for key in cohort.table["id"]}
    scans = {key: [key] for key in cohort.left_out} | scans
    for name in names:
        if name not in scans:
            nearest = get_close_matches(name, scans, 1)
            advice = f"Did you mean {nearest[0]!r}?" if nearest else "Give ids as in patients.csv."
            raise InputError(f"--exclude names {name!r}, who is not in the cohort. {advice}")
    gone = {key for name in names for key in scans[name]}
    unpaired = {key: why for key, why in cohort.unpaired.items() if key not in gone}
    visits = {}
    for patient, every in cohort.visits.items():
        kept = tuple(visit for visit in every if visit.id not in gone)
        if len(kept) > 1:
            visits[patient] = kept
        elif kept:
            unpaired[kept[0].id] = f"--exclude leaves {patient} only one visit"
    table = cohort.table[~cohort.table["id"].isin(gone)].reset_index(drop=True)
    staying = set(table["id"])
    measured = {cohort.patient_of.get(key) for key in staying}
    left_out = {
        key: why if cohort.patient_of[key] in measured else "--exclude names the first scan"
        for key, why in cohort.left_out.items()
        if key not in gone
    }
    disputed = {
        name: [key for key in ids if key in staying] for name, ids in cohort.disputed.items()
    }
    warnings = [
        f"--exclude {name} leaves out the scan of that name, but not the patient's other scans: "
        f"{listed(rest)}."
        for name in names
        if (rest := [key for key in patients.get(name, ()) if key in staying])
    ]
    smaller = replace(
        cohort,
        table=table,
        warnings=(*cohort.warnings, *warnings),
        problems=told_once(cohort.problems, gone),
        patient_of={key: name for key, name in cohort.patient_of.items() if key not in gone},
        left_out=left_out,
        disputed={name: ids for name, ids in disputed.items() if ids},
        visits=visits,
        unpaired=unpaired,
    )
    return smaller, tuple(sorted(gone))
