"""Several scans of one patient: the first is kept, or all, or they are put in order of visit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from tumorhet._core import counted, listed
from tumorhet._roster._entries import Entries, Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._ids import patient_and_visit, patient_of
from tumorhet._roster._options import TableOptions
from tumorhet._roster._patients import patient_columns, warn_of_look_alikes
from tumorhet._roster._visits import Timeline, Visit
from tumorhet._sheets import UnsettledDates


@dataclass
class Repeats:
    """The fields of `Cohort` that say what became of each patient's scans."""

    patient_of: dict[str, str]
    left_out: dict[str, str] = field(default_factory=dict)
    visits: dict[str, tuple[Visit, ...]] = field(default_factory=dict)
    unpaired: dict[str, str] = field(default_factory=dict)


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


def settle_repeats(
    cohort: Entries,
    patients: dict[str, list[Entry]],
    options: TableOptions,
    findings: Findings,
    *,
    tested: bool,
) -> Repeats:
    """Do as --repeats says. With "first", the later scans are dropped from the cohort."""
    repeats = Repeats({scan.id: name for name, scans in patients.items() for scan in scans})
    if tested:
        warn_of_look_alikes(patients, findings)
    repeated = [scans for scans in patients.values() if len(scans) > 1]
    if not repeated and options.repeats != "change":
        return repeats
    start = f"Several scans belong to one patient, for {counted(len(repeated), 'patient')}"
    for scans in repeated if options.repeats != "first" else ():
        _share_survival(scans)
    if options.repeats == "all":
        examples = listed((" and ".join(scan.id for scan in scans) for scans in repeated), limit=5)
        if tested:
            findings.warnings.append(
                f"{start}: {examples}. With --repeats all, a patient's rows are averaged before "
                "any test."
            )
        return repeats
    timeline = _timeline(cohort, options, findings)
    if options.repeats == "change":
        _pair(cohort, patients, timeline, repeats)
        return repeats
    by_id = [scans for scans in repeated if not _put_first_visit_first(scans, timeline)]
    rule = "by id" if by_id == repeated else "by visit, or else by id," if by_id else "visit"
    examples = listed(
        f"{first.id} (not {listed(scan.id for scan in later)})" for first, *later in repeated
    )
    findings.warnings.append(
        f"{start}. Only the first {rule} is used: {examples}. To use another, list it alone in "
        "a cohort table; --repeats all averages them, and --repeats change compares the visits."
    )
    left_out = {
        scan.id: f"another scan of the same patient, {first.id}, is used"
        for first, *later in repeated
        for scan in later
    }
    cohort.records = [record for record in cohort.records if record.id not in left_out]
    repeats.left_out = dict(sorted(left_out.items()))
    return repeats


def _timeline(cohort: Entries, options: TableOptions, findings: Findings) -> Timeline:
    """Give each record its visit, and find how to order them."""
    column = cohort.column("visit") or ""
    for record in cohort.records:
        record.visit = record.visit or record.extras.get(column, "")
    try:
        return Timeline((record.visit for record in cohort.records), options.date_order)
    except UnsettledDates as doubt:
        tell = findings.refuse if options.repeats == "change" else findings.warnings.append
        tell(f"{cohort.name}: among the visits, {doubt}")
        return Timeline((), None)


def _put_first_visit_first(scans: list[Entry], timeline: Timeline) -> bool:
    """Whether the visits tell which scan is first."""
    usable = [scan for scan in scans if scan.complete]
    times = timeline.times([scan.visit for scan in usable])
    if not times:
        return False
    scans.insert(0, scans.pop(scans.index(usable[times.index(min(times))])))
    return times.count(min(times)) == 1


def _pair(
    cohort: Entries, patients: dict[str, list[Entry]], timeline: Timeline, repeats: Repeats
) -> None:
    for patient, scans in patients.items():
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
            named = [Visit(s.id, s.visit, timeline.day(s.visit)) for s in usable]
            ordered = sorted(zip(times, named, strict=True))
            repeats.visits[patient] = tuple(visit for _, visit in ordered)
            continue
        repeats.unpaired |= {scan.id: f"{patient} has {reason}" for scan in scans}
    cohort.fill("patient", [repeats.patient_of[record.id] for record in cohort.records])


def _share_survival(scans: list[Entry]) -> None:
    """Survival that is written on one of a patient's rows holds for the blank ones."""
    timed = {(scan.days, str(scan.event)) for scan in scans if not math.isnan(scan.days)}
    if len(timed) == 1:
        days, event = timed.pop()
        for scan in scans:
            if math.isnan(scan.days) and math.isnan(scan.event):
                scan.days, scan.event = days, float(event)
