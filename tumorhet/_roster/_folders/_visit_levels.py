"""Folders with a level for the visit, whose scans must not pass for separate patients."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath

from tumorhet._roster._folders._pairing import Candidates
from tumorhet._roster._folders._words import VISIT
from tumorhet._roster._ids import patient_of
from tumorhet._roster._sequences import SEQUENCE_NAMES
from tumorhet._sheets import name_key

_NUMBERED = re.compile(r"(?:[tv]|time|scan|exam|study)[-_ ]?\d+|(?:19|20)\d{6}|pre|post", re.I)
_SITE = re.compile(r"site|cent(?:er|re)|hospital|batch|cohort|group|fold|part\b|part\d", re.I)


def names_visit(name: str) -> bool:
    return bool(VISIT.match(name) or _NUMBERED.fullmatch(name))


def visit_level(masks: Sequence[PurePosixPath]) -> int | None:
    """Which of the folders above the first mask is a visit's, counted from the top."""
    for depth in range(len(masks[0].parts) - 1):
        below: dict[tuple[str, ...], set[str]] = defaultdict(set)
        for mask in masks:
            if len(mask.parts) == len(masks[0].parts):
                below[mask.parts[:depth]].add(mask.parts[depth])
        names = {name for own in below.values() for name in own}
        if len(names) < 2 or all(name_key(name) in SEQUENCE_NAMES for name in names):
            continue
        owners = {"".join(above[-1:]): own for above, own in below.items()}
        if all(map(names_visit, names)) or _are_counted(owners):
            return depth
    return None


def link_visits(found: dict[str, Candidates]) -> bool:
    """Give a patient and a visit to ids that are a folder's name and a visit, as P01/P01_t0 is."""
    owned: dict[str, dict[str, Candidates]] = defaultdict(dict)
    for id, scan in found.items():
        if scan.patient or patient_of(id):
            continue
        for folder in (name for part in scan.masks[:1] for name in part.path.parts[:-1]):
            if match := re.fullmatch(rf"{re.escape(folder)}[-_. ]+(.+)", id):
                owned[folder][match[1]] = scan
                break
    visits = [visit for own in owned.values() for visit in own]
    if len(visits) == len(owned) or not (all(map(names_visit, visits)) or _are_counted(owned)):
        return False
    for patient, own in owned.items():
        for visit, scan in own.items():
            scan.patient, scan.visit = patient, visit
    return True


def _are_counted(visits: Mapping[str, Collection[str]]) -> bool:
    """Whether bare numbers count each patient's visits, rather than each site's patients.

    Patients are numbered themselves, and outnumber their visits.
    """
    numbers = {number for own in visits.values() for number in own}
    are_patients = all(re.search(r"\d", name) and not _SITE.search(name) for name in visits)
    are_short = all(re.fullmatch(r"\d\d?", number) for number in numbers)
    return are_patients and are_short and len(numbers) <= len(visits)
