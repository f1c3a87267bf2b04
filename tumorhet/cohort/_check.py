"""Every problem in a cohort, found in one pass."""

from dataclasses import dataclass

import pandas as pd

from tumorhet._core import Progress
from tumorhet._roster import Cohort
from tumorhet.cohort._analyses import scans_to_review
from tumorhet.cohort._designs import Plan, plan_of
from tumorhet.cohort._exclude import without
from tumorhet.cohort._measure import Record, cohort_findings, gather
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.cohort._store import SavedCard
from tumorhet.cohort._wording import sequence_name
from tumorhet.errors import InputError

_SEVERITIES = ("problem", "warning", "note")


@dataclass(frozen=True)
class Checked:
    findings: pd.DataFrame
    cards: dict[str, SavedCard]
    review: dict[str, str]
    """The reason to look at each doubtful scan, the most doubtful first."""


def check_cohort(
    cohort: Cohort,
    measuring: MeasureSettings,
    comparing: CompareSettings,
    *,
    repeats: str,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Checked:
    cohort, excluded = without(cohort, comparing.exclude)
    rows = [("problem", problem.id or "", problem.message) for problem in cohort.problems]
    rows += [("warning", "", message) for message in cohort.warnings]
    plan = None
    try:
        plan = plan_of(cohort, comparing, excluded, repeats)
    except InputError as error:
        rows.append(("problem", "", str(error)))
    gathered = gather(cohort, measuring, jobs=jobs, scheduler=scheduler, progress=progress)
    records = gathered.records
    rows += [("problem", key, failure.reason) for key, failure in gathered.failures.items()]
    of_cohort = cohort_findings(cohort.one_for_each_image(records), measuring)
    rows += [(found.severity, "", found.message) for found in of_cohort]
    for key, record in records.items():
        rows += [("problem", key, failure.reason) for failure in record.failures.values()]
        rows += [("warning", key, note) for note in record.warnings]
        lacking = set(cohort.sequences) - {*record.sequences, *record.failures}
        rows += [("warning", key, f"No {sequence_name(name)} scan.") for name in sorted(lacking)]
    review = {row.id: row.reason for row in scans_to_review(records, measuring)}
    rows += [("note", key, f"Look at this scan. {reason}") for key, reason in review.items()]
    rows += [("note", "", message) for message in cohort.notes]
    if plan:
        rows += _of_plan(plan, cohort, records)
        if not plan.outcome.lacking:
            rows += [("note", key, why) for key, why in plan.outcome.reasons.items()]
    rows.sort(key=lambda row: (_SEVERITIES.index(row[0]), row[1]))
    findings = pd.DataFrame(dict.fromkeys(rows).keys(), columns=["severity", "id", "message"])
    return Checked(findings, {key: record.card for key, record in records.items()}, review)


def _of_plan(plan: Plan, cohort: Cohort, records: dict[str, Record]) -> list[tuple[str, str, str]]:
    groups = ", ".join(f"{level}: {size}" for level, size in plan.sizes(records).items())
    count = f"{len(records)} of {len(cohort.table)} {plan.design.row}s can be measured ({groups})."
    rows = [("note", "", count), *(("warning", "", message) for message in plan.warnings)]
    if obstacle := plan.obstacle(records):
        rows.append(("warning", "", f"{obstacle} analyze would only measure."))
    return rows
