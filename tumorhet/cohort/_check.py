"""Every problem in a cohort, found in one pass."""

import pandas as pd

from tumorhet._core import Progress
from tumorhet._roster import Cohort
from tumorhet.cohort._design import design_of
from tumorhet.cohort._measure import cohort_findings, gather
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.errors import InputError
from tumorhet.stats import FEWEST_IN_GROUP


def check_cohort(
    cohort: Cohort,
    measuring: MeasureSettings,
    comparing: CompareSettings,
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> pd.DataFrame:
    gathered = gather(cohort, measuring, jobs=jobs, scheduler=scheduler, progress=progress)
    records = gathered.records
    rows = [("problem", problem.id or "", problem.message) for problem in cohort.problems]
    rows += [("problem", key, failure.reason) for key, failure in gathered.failures.items()]
    rows += [("problem", "", finding) for finding in cohort_findings(records)]
    warnings, notes = list(cohort.warnings), list(cohort.notes)
    try:
        design = design_of(cohort, comparing)
    except InputError as error:
        rows.append(("problem", "", str(error)))
    else:
        sizes = {level: sum(design.group[list(records)] == level) for level in design.levels}
        groups = ", ".join(f"{level}: {size}" for level, size in sizes.items())
        notes.append(f"{len(records)} of {len(cohort.table)} patients can be measured ({groups}).")
        warnings += design.warnings
        if len(sizes) < 2 or min(sizes.values()) < FEWEST_IN_GROUP:
            warnings.append("Too few patients have a group for a test: analyze would only measure.")
        if cohort.has_survival or comparing.group:
            rows += [("note", patient, why) for patient, why in design.reasons.items()]
    rows += [("warning", "", message) for message in warnings]
    rows += [("warning", key, note) for key in records for note in records[key].warnings]
    rows += [("note", "", message) for message in notes]
    rows.sort(key=lambda row: (("problem", "warning", "note").index(row[0]), row[1]))
    return pd.DataFrame(dict.fromkeys(rows).keys(), columns=["severity", "id", "message"])
