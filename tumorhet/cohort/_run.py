"""A cohort's run, from its table to its results."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from tumorhet._core import Progress
from tumorhet._roster import Cohort, TableOptions
from tumorhet.cohort._designs import plan_of
from tumorhet.cohort._exclude import without
from tumorhet.cohort._measure import cohort_findings, gather, library_versions
from tumorhet.cohort._provenance import provenance
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.cohort._store import Results
from tumorhet.errors import InputError

_MOST_PROBLEMS_LISTED = 20


@dataclass(frozen=True)
class Run:
    results: Results
    """They name files from the cohort's folder down, so that they can be shared."""
    warnings: tuple[str, ...]
    """With whole paths, for the person at this machine."""
    maps: dict[str, bytes]


def run_cohort(
    cohort: Cohort,
    measuring: MeasureSettings,
    comparing: CompareSettings,
    table: TableOptions,
    *,
    source: str | None,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    warn_now: Callable[[str], None],
) -> Run:
    cohort, excluded = without(cohort, comparing.exclude)
    fatal = [(f"{p.id}: " if p.id else "") + p.message for p in cohort.problems if p.fatal]
    if len(fatal) > _MOST_PROBLEMS_LISTED:
        fatal[_MOST_PROBLEMS_LISTED:] = [f"tumorhet check lists all {len(fatal)} problems."]
    if fatal:
        raise InputError("\n".join(fatal))
    plan = plan_of(cohort, comparing, excluded, table.repeats)
    if obstacle := plan.obstacle(cohort.table["id"]):
        warn_now(f"There will be no verdict, so the scans will only be measured. {obstacle}")
    with ThreadPoolExecutor(1) as meanwhile:
        gathered = gather(
            cohort,
            measuring,
            sensitivity=comparing.sensitivity,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            once_started=lambda: meanwhile.submit(_warm_up),
        )
    from tumorhet.cohort._analyses import Study, results_of
    from tumorhet.cohort._paths import map_files, shareable

    findings = cohort_findings(gathered.records, measuring)
    warnings = [*cohort.warnings, *plan.warnings]
    warnings += [finding.message for finding in findings if finding.severity != "note"]
    study = Study(cohort, plan, gathered, measuring, comparing, warnings)
    results = results_of(
        study, provenance(cohort, gathered, measuring, comparing, table, study.plan)
    )
    return Run(shareable(results, cohort, source), results.warnings, map_files(gathered.records))


def _warm_up() -> None:
    """What the tests will need takes as long to load as a dozen scans take to read."""
    import_module("scipy.stats")
    import_module("tumorhet.cohort._analyses._list")
    library_versions()
