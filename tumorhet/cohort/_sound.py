"""Stopping a run on a cohort whose table has faults."""

from tumorhet._roster import Cohort
from tumorhet.errors import InputError

_MOST_PROBLEMS_LISTED = 20


def require_sound(cohort: Cohort) -> None:
    fatal = [(f"{p.id}: " if p.id else "") + p.message for p in cohort.problems if p.fatal]
    if len(fatal) > _MOST_PROBLEMS_LISTED:
        fatal[_MOST_PROBLEMS_LISTED:] = [f"tumorhet check lists all {len(fatal)} problems."]
    if fatal:
        raise InputError("\n".join(fatal))
