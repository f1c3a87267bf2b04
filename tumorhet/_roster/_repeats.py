"""Several scans of one patient: the first is kept, or all, or they are put in order of visit."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from tumorhet._core import counted, listed
from tumorhet._roster._entries import Entries, Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._ids import patient_and_visit, patient_of, scan_order
from tumorhet._roster._known_tables import PATIENT_KEYS
from tumorhet._roster._options import TableOptions
from tumorhet._roster._sequences import IMAGE_COLUMNS, column_for
from tumorhet._roster._visits import Timeline, Visit
from tumorhet._sheets import UnsettledDates, name_key, quoted, unique_name


@dataclass
class Repeats:
    """The fields of `Cohort` that say what became of each patient's scans."""

    left_out: dict[str, str] = field(default_factory=dict)
    visits: dict[str, tuple[Visit, ...]] = field(default_factory=dict)
    unpaired: dict[str, str] = field(default_factory=dict)


def patient_columns(table: Entries) -> list[str]:
    """The columns that name the patient, in a table whose ids name scans."""
    return [name for name in table.columns if name_key(name) in PATIENT_KEYS]


def state_visits(scans: Entries, repeats: str) -> None:
    """Add the columns patient and visit where the saved table will need them."""
    records = scans.records
    in_ids = [patient_and_visit(record.id) for record in records]
    untold = any(r.patient not in ("", r.id) and not patient_of(r.id) for r in records)
    if repeats == "change" or untold:
        both = list(zip(records, in_ids, strict=True))
        patients = [record.patient or patient for record, (patient, _) in both]
        visits = [record.visit or visit for record, (_, visit) in both]
        if any(patients) and not patient_columns(scans):
            scans.fill("patient", patients)
        if any(visits) and not scans.column("visit"):
            scans.fill("visit", visits)


def settle_repeats(cohort: Entries, options: TableOptions, findings: Findings) -> Repeats:
    """Do as --repeats says. With "first", the later scans are dropped from the cohort."""
    _warn_of_case_twins(cohort.records, findings)
    patients = scans_by_patient(cohort)
    repeated = [scans for scans in patients if len(scans) > 1]
    if not repeated and options.repeats != "change":
        return Repeats()
    start = f"Several scans belong to one patient, for {counted(len(repeated), 'patient')}"
    if options.repeats == "all":
        examples = listed(" and ".join(scan.id for scan in scans) for scans in repeated)
        findings.warnings.append(
            f"{start}: {examples}. With --repeats all they count as independent patients, "
            "which makes p-values too small."
        )
        return Repeats()
    timeline = _timeline(cohort, options, findings)
    if options.repeats == "change":
        return _pair(cohort, patients, timeline)
    by_id = [scans for scans in repeated if not _put_first_visit_first(scans, timeline)]
    rule = "by id" if by_id == repeated else "by visit, or else by id," if by_id else "visit"
    examples = listed(
        f"{first.id} (not {listed(scan.id for scan in later)})" for first, *later in repeated
    )
    findings.warnings.append(
        f"{start}. Only the first {rule} is used: {examples}. To use another, list it alone in "
        "a cohort table; --repeats change compares the visits."
    )
    left_out = {
        scan.id: f"another scan of the same patient, {first.id}, is used"
        for first, *later in repeated
        for scan in later
    }
    cohort.records = [record for record in cohort.records if record.id not in left_out]
    return Repeats(left_out=dict(sorted(left_out.items())))


def _timeline(cohort: Entries, options: TableOptions, findings: Findings) -> Timeline:
    """Give each record its visit, and find how to order them."""
    column = cohort.column("visit") or ""
    for record in cohort.records:
        record.visit = record.visit or record.extras.get(column, "")
    try:
        return Timeline((record.visit for record in cohort.records), options.date_order)
    except UnsettledDates as doubt:
        tell = findings.refuse if options.repeats == "change" else findings.warnings.append
        tell(f"{cohort.name}: among the visits, {doubt}. Give --date-order dmy, mdy or ymd.")
        return Timeline((), None)


def _put_first_visit_first(scans: list[Entry], timeline: Timeline) -> bool:
    """Whether the visits tell which scan is first."""
    usable = [scan for scan in scans if scan.complete]
    times = timeline.times([scan.visit for scan in usable])
    if not times:
        return False
    scans.insert(0, scans.pop(scans.index(usable[times.index(min(times))])))
    return times.count(min(times)) == 1


def _pair(cohort: Entries, patients: list[list[Entry]], timeline: Timeline) -> Repeats:
    repeats = Repeats()
    columns = patient_columns(cohort)
    taken: set[str] = set()
    for scans in patients:
        _share_survival(scans)
        names = [scan.extras.get(column) for column in columns for scan in scans]
        patient = unique_name(next(filter(None, names), scans[0].matched or scans[0].id), taken)
        for scan in scans:
            scan.patient = patient
        usable = [scan for scan in scans if scan.complete]
        visits = [scan.visit for scan in usable]
        times = timeline.times(visits)
        if len(scans) == 1:
            reason = "only one visit"
        elif len(usable) < 2:
            reason = "fewer than two visits with both an image and a mask"
        elif not all(visits):
            reason = "a scan with no visit, so the order cannot be told"
        elif times is None:
            reason = f"visits whose order cannot be told ({listed(visits)}); number or date them"
        elif len(set(times)) < len(times):
            same = [visit for visit, at in zip(visits, times, strict=True) if times.count(at) > 1]
            reason = f"two scans of the same date or visit ({listed(dict.fromkeys(same))})"
        else:
            ordered = sorted(zip(times, (Visit(s.id, s.visit) for s in usable), strict=True))
            repeats.visits[patient] = tuple(visit for _, visit in ordered)
            continue
        repeats.unpaired |= {scan.id: f"{patient} has {reason}" for scan in scans}
    cohort.fill("patient", [record.patient for record in cohort.records])
    return repeats


def _share_survival(scans: list[Entry]) -> None:
    """Survival that is written on one of a patient's rows holds for the blank ones."""
    timed = {(scan.days, str(scan.event)) for scan in scans if not math.isnan(scan.days)}
    if len(timed) == 1:
        days, event = timed.pop()
        for scan in scans:
            if math.isnan(scan.days) and math.isnan(scan.event):
                scan.days, scan.event = days, float(event)


def refuse_shared_images(records: list[Entry], sequences: tuple[str, ...]) -> None:
    """One image under two ids, or for two sequences, is a fatal problem."""
    owners: dict[tuple[str, ...], str] = {}
    for record in records:
        for sequence in sequences:
            names = [column_for(column, sequence, sequences) for column in IMAGE_COLUMNS]
            image = tuple(record.files.get(name, "") for name in names)
            own = quoted(record.id) + (f" ({sequence})" if len(sequences) > 1 else "")
            if image[0] and (owner := owners.setdefault(image, own)) != own:
                record.fault(
                    f"{owner} and {own} have the same image, {image[0]}. "
                    "Correct the path, or keep one row for the patient."
                )


def scans_by_patient(cohort: Entries) -> list[list[Entry]]:
    """Scans are linked by their ids, by a patient column or by a shared clinical row.

    A patient's scans are in the order of their ids, with the incomplete ones last.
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
    patients: dict[Hashable, list[Entry]] = {}
    for record in sorted(cohort.records, key=lambda r: (not r.complete, scan_order(r.id))):
        patients.setdefault(root(record.id), []).append(record)
    return sorted(patients.values(), key=lambda scans: scans[0].id)


def _warn_of_case_twins(records: list[Entry], findings: Findings) -> None:
    folded: dict[str, list[Entry]] = {}
    for record in records:
        folded.setdefault(record.id.casefold(), []).append(record)
    if twins := [group for group in folded.values() if len(group) > 1]:
        examples = listed(" and ".join(record.id for record in group) for group in twins)
        findings.warnings.append(
            f"Some ids differ only in letter case: {examples}. "
            "If they are one patient, keep one row."
        )
