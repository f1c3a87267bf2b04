"""A cohort's run, from its table to its results."""

from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from tumorhet._core import Progress
from tumorhet._roster import Cohort, TableOptions
from tumorhet.cohort._design import design_of
from tumorhet.cohort._measure import cohort_findings, gather
from tumorhet.cohort._provenance import library_versions, provenance
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.cohort._store import Results
from tumorhet.errors import InputError

_MOST_PROBLEMS_LISTED = 20


def run_cohort(
    cohort: Cohort,
    measuring: MeasureSettings,
    comparing: CompareSettings,
    table: TableOptions,
    *,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Results:
    fatal = [(f"{p.id}: " if p.id else "") + p.message for p in cohort.problems if p.fatal]
    if len(fatal) > _MOST_PROBLEMS_LISTED:
        fatal[_MOST_PROBLEMS_LISTED:] = [f"tumorhet check lists all {len(fatal)} problems."]
    if fatal:
        raise InputError("\n".join(fatal))
    design = design_of(cohort, comparing)
    with ThreadPoolExecutor(1) as meanwhile:
        gathered = gather(
            cohort,
            measuring,
            sequence=table.sequence,
            sensitivity=comparing.sensitivity,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            once_started=lambda: meanwhile.submit(_warm_up),
        )
    from tumorhet.cohort._analyses import Study, results_of

    described = provenance(cohort, gathered, measuring, comparing, table, design.levels)
    warnings = [*cohort.warnings, *design.warnings, *cohort_findings(gathered.records)]
    return results_of(Study(cohort, design, gathered, measuring, comparing, warnings), described)


def _warm_up() -> None:
    """What the tests will need takes as long to load as a dozen scans take to read."""
    import_module("statsmodels.duration.hazard_regression")
    import_module("tumorhet.cohort._analyses._list")
    library_versions()
