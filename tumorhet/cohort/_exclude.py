"""Leaving out the patients or scans that the user names."""

from dataclasses import replace
from difflib import get_close_matches

from tumorhet._roster import Cohort
from tumorhet.errors import InputError


def without(cohort: Cohort, names: tuple[str, ...]) -> tuple[Cohort, tuple[str, ...]]:
    """The cohort without those scans, or those patients' visits, and the ids that went."""
    if not names:
        return cohort, ()
    scans = {patient: [visit.id for visit in visits] for patient, visits in cohort.visits.items()}
    scans |= {key: [key] for key in [*cohort.table["id"], *cohort.left_out]}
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
    smaller = replace(
        cohort,
        table=cohort.table[~cohort.table["id"].isin(gone)].reset_index(drop=True),
        problems=tuple(problem for problem in cohort.problems if problem.id not in gone),
        visits=visits,
        unpaired=unpaired,
    )
    return smaller, tuple(sorted(gone))
