"""Which scans are one patient's, and the signs that two ids may be one patient."""

from __future__ import annotations

import re
from collections.abc import Hashable

from tumorhet._core import listed
from tumorhet._roster._entries import Entries, Entry
from tumorhet._roster._findings import Findings, Problem
from tumorhet._roster._ids import patient_and_visit, patient_of, scan_order
from tumorhet._roster._known_tables import PATIENT_KEYS
from tumorhet._roster._sequences import IMAGE_COLUMNS, column_for
from tumorhet._roster._visits import Timeline
from tumorhet._sheets import name_key, quoted, unique_name

# Rows with one image are compared with this many, so that a column of one path is quick.
_MOST_RIVALS = 100
_LAST_PART = re.compile(r"(.+?)[-_. /]+((?:[^\W\d_]+[-_]?)?\d+|[^\W\d_]+)")


def patient_columns(table: Entries) -> list[str]:
    """The columns that name the patient, in a table whose ids name scans."""
    return [name for name in table.columns if name_key(name) in PATIENT_KEYS]


def scans_by_patient(cohort: Entries) -> dict[str, list[Entry]]:
    """Each patient's scans, in the order of their ids and with the incomplete ones last.

    Scans are linked by their ids, by a patient column or by a shared clinical row.
    """
    columns = patient_columns(cohort)
    parents: dict[Hashable, Hashable] = {}

    def root(node: Hashable) -> Hashable:
        while (parent := parents.setdefault(node, node)) != node:
            parents[node] = parents[parent]
            node = parent
        return node

    for record in cohort.records:
        names = [patient_of(record.id), record.matched]
        names += [record.extras.get(column, "").casefold() for column in columns]
        for link in enumerate(names):
            if link[1]:
                parents[root(record.id)] = root(link)
    linked: dict[Hashable, list[Entry]] = {}
    for record in sorted(cohort.records, key=lambda r: (not r.complete, scan_order(r.id))):
        linked.setdefault(root(record.id), []).append(record)
    groups = sorted(linked.values(), key=lambda scans: scans[0].id)
    given = [_given_name(scans, columns) for scans in groups]
    taken = {scans[0].id.casefold() for scans, name in zip(groups, given, strict=True) if not name}
    return {
        unique_name(name, taken) if name else scans[0].id: scans
        for scans, name in zip(groups, given, strict=True)
    }


def _given_name(scans: list[Entry], columns: list[str]) -> str:
    """What the tables or the ids call the patient; "" if only a scan's id is known."""
    names = [scan.extras.get(column, "") for column in columns for scan in scans]
    if len(scans) > 1:
        names += [patient_and_visit(scans[0].id)[0], scans[0].matched]
    return str(next(filter(None, names), ""))


def refuse_shared_images(
    patients: dict[str, list[Entry]], cohort: Entries, sequences: tuple[str, ...], *, trusted: bool
) -> None:
    """An image is one sequence of one patient at one visit, though it may have several outlines.

    If `trusted`, those outlines may be of different subjects, such as mice scanned side by side.
    """
    visits = cohort.column("visit") or ""
    patient = {scan.id: name for name, scans in patients.items() for scan in scans}
    users: dict[tuple[str, ...], list[tuple[Entry, str]]] = {}

    def scan_of(record: Entry, sequence: str) -> tuple[str, str, str]:
        return patient[record.id], record.visit or record.extras.get(visits, ""), sequence

    def name(record: Entry, sequence: str) -> str:
        return quoted(record.id) + (f" ({sequence})" if len(sequences) > 1 else "")

    for record in cohort.records:
        for sequence in sequences:
            columns = [column_for(column, sequence, sequences) for column in IMAGE_COLUMNS]
            image = tuple(record.files.get(column, "") for column in columns)
            earlier = users.setdefault(image, []) if image[0] else []
            rivals = [
                other
                for other in earlier[:_MOST_RIVALS]
                if other[0].files == record.files
                or not (trusted or scan_of(*other) == scan_of(record, sequence))
            ]
            earlier.append((record, sequence))
            if not rivals:
                continue
            remedy = "Correct the path, or keep one row for the patient."
            if rivals[0][0].files != record.files:
                remedy = (
                    "If they are two outlines of one scan, give them one value in a column called "
                    "patient, and the same visit if any. If the image shows several subjects, "
                    "give --trust-masks. Otherwise correct the path."
                )
            both = f"{name(*rivals[0])} and {name(record, sequence)}"
            record.problems.append(
                Problem(
                    record.id,
                    f"{both} have the same image, {image[0]}. {remedy}",
                    fatal=True,
                    others=tuple(other.id for other, _ in rivals),
                )
            )


def warn_of_look_alikes(patients: dict[str, list[Entry]], findings: Findings) -> None:
    """Ids that count as different patients, but may be one."""
    folded: dict[str, list[str]] = {}
    stems: dict[str, dict[str, str]] = {}
    endings = set()
    for patient, scans in patients.items():
        for scan in scans:
            folded.setdefault(scan.id.casefold(), []).append(scan.id)
            if scan.id == patient and (parts := _LAST_PART.fullmatch(scan.id)):
                stems.setdefault(parts[1], {})[scan.id] = parts[2]
                endings.add(parts[2])
    if twins := [" and ".join(sorted(ids)) for ids in folded.values() if len(ids) > 1]:
        findings.warnings.append(
            f"Some ids differ only in letter case: {listed(twins)}. "
            "If they are one patient, keep one row."
        )
    # Patients outnumber visits, whereas in siteA_01 and siteA_02 the endings outnumber the stems.
    timeline = Timeline((), None)
    visits = [ids for ids in stems.values() if len(ids) > 1 and timeline.times([*ids.values()])]
    if visits and len(endings) <= len(stems):
        findings.warnings.append(
            "Some ids differ only in an ending that may be a visit: "
            f"{listed((' and '.join(ids) for ids in visits), limit=3)}. They count as different "
            "patients. If they are not, say whose they are in a column called patient."
        )
