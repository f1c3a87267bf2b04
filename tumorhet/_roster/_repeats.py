"""Scans that would count one patient twice."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from tumorhet._core import counted, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._ids import patient_of, scan_order
from tumorhet._roster._known_tables import PATIENT_KEYS
from tumorhet._roster._records import Record, Records
from tumorhet._sheets import name_key, quoted


def patient_columns(table: Records) -> list[str]:
    """The columns that name the patient, in a table whose ids name scans."""
    return [name for name in table.columns if name_key(name) in PATIENT_KEYS]


def settle_repeats(cohort: Records, keep: str, findings: Findings) -> dict[str, str]:
    """Warn of patients with several scans, and drop the later scans if `keep` is "first".

    Gives the reason for each scan dropped, by its id.
    """
    _warn_of_case_twins(cohort.records, findings)
    patients = [sorted(scans, key=_preference) for scans in _patients_with_repeats(cohort)]
    patients.sort(key=lambda scans: scans[0].id)
    if not patients:
        return {}
    start = f"Several scans belong to one patient, for {counted(len(patients), 'patient')}"
    if keep == "all":
        examples = listed(" and ".join(scan.id for scan in scans) for scans in patients)
        findings.warnings.append(
            f"{start}: {examples}. With --repeats all they count as independent patients, "
            "which makes p-values too small."
        )
        return {}
    examples = listed(
        f"{first.id} (not {listed(scan.id for scan in later)})" for first, *later in patients
    )
    findings.warnings.append(
        f"{start}. Only the first by id is used: {examples}. To use another, "
        "list it alone in a cohort table; --repeats all keeps every scan."
    )
    left_out = {
        scan.id: f"another scan of the same patient, {first.id}, is used"
        for first, *later in patients
        for scan in later
    }
    cohort.records = [record for record in cohort.records if record.id not in left_out]
    return dict(sorted(left_out.items()))


def refuse_shared_images(records: list[Record]) -> None:
    """One image under two ids is a fatal problem for each id after the first."""

    def image(record: Record) -> Hashable:
        path = record.files.get("image")
        return path and (path, record.files.get("series", ""))

    for first, *others in _groups(records, image):
        for record in others:
            record.fault(
                f"{quoted(first.id)} and {quoted(record.id)} have the same image, "
                f"{record.files['image']}. Correct the path, or keep one row for the patient."
            )


def _preference(record: Record) -> tuple[bool, tuple[bool, list[str], str]]:
    complete = record.files.get("image") and record.files.get("mask")
    return not complete, scan_order(record.id)


def _groups(records: list[Record], key: Callable[[Record], Hashable]) -> list[list[Record]]:
    """The sets of two or more records that share a key, which must not be blank."""
    groups: dict[Hashable, list[Record]] = {}
    for record in records:
        if value := key(record):
            groups.setdefault(value, []).append(record)
    return [group for group in groups.values() if len(group) > 1]


def _patients_with_repeats(cohort: Records) -> list[list[Record]]:
    """Scans are linked by their ids, by a patient column or by a shared clinical row."""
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
    return _groups(cohort.records, lambda record: root(record.id))


def _warn_of_case_twins(records: list[Record], findings: Findings) -> None:
    if twins := _groups(records, lambda record: record.id.casefold()):
        examples = listed(" and ".join(record.id for record in group) for group in twins)
        findings.warnings.append(
            f"Some ids differ only in letter case: {examples}. "
            "If they are one patient, keep one row."
        )
