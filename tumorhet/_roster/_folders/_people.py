"""Telling apart the people who share a Patient ID in an archive."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from typing import TYPE_CHECKING, TypeAlias

from tumorhet._core import listed
from tumorhet._roster._findings import Findings
from tumorhet._sheets import unique_name

if TYPE_CHECKING:
    from tumorhet.imaging import DicomMask, DicomSeries

Header: TypeAlias = "DicomSeries | DicomMask"
_TRAITS = ("name", "born", "sex")


def name_people(scans: Iterable[tuple[str, Header]], findings: Findings) -> dict[Header, str]:
    """Whose each header is, from its Patient ID. Only an ID that people share is changed."""
    by_id: dict[str, list[Header]] = defaultdict(list)
    for id, header in scans:
        by_id[id].append(header)
    names: dict[Header, str] = {}
    shared, doubtful = [], []
    taken = {id.casefold() for id in by_id}
    for id, headers in sorted(by_id.items()):
        headers.sort(key=lambda header: (header.study_date, header.study_uid, header.person))
        people = _people(list({header.person: header for header in headers}.values()))
        own = [id]
        if len(people) > 1:
            issuers = [person[0].person.issuer for person in people]
            if "" in issuers or len(set(issuers)) < len(people):
                issuers = [f"person{number}" for number in range(1, len(people) + 1)]
            own = [unique_name(f"{id}_{issuer}", taken) for issuer in issuers]
            shared.append(" and ".join(own))
        named = {h.person: name for name, person in zip(own, people, strict=True) for h in person}
        names |= {header: named[header.person] for header in headers}
        if any(_differences(*pair) for person in people for pair in combinations(person, 2)):
            doubtful.append(id)
    if shared:
        findings.warnings.append(
            f"Different people share a Patient ID, and are kept apart: {listed(shared)}. Use these "
            "ids in a clinical table. If they are one person, say so in a cohort table's column "
            "called patient."
        )
    if doubtful:
        findings.warnings.append(
            f"The name, birth date or sex is not the same in all the scans of {listed(doubtful)}. "
            "Each ID counts as one patient. To keep two people apart, list them in a cohort table."
        )
    return names


def _people(headers: list[Header]) -> list[list[Header]]:
    people: list[list[Header]] = []
    for header in headers:
        home = next((own for own in people if not any(_are_two(header, h) for h in own)), None)
        if home is None:
            people.append(home := [])
        home.append(header)
    return people


def _are_two(first: Header, second: Header) -> bool:
    """One difference may be a slip of the keyboard, or a marriage."""
    one, other = first.person, second.person
    is_same = one.name and one.born and (one.name, one.born) == (other.name, other.born)
    issuers = {one.issuer.casefold(), other.issuer.casefold()} - {""}
    return _differences(first, second) > 1 or (len(issuers) > 1 and not is_same)


def _differences(first: Header, second: Header) -> int:
    pairs = ({getattr(header.person, trait) for header in (first, second)} for trait in _TRAITS)
    return sum(len(pair - {""}) > 1 for pair in pairs)
