"""A cohort's run, from its table to its results."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from tumorhet._core import Progress
from tumorhet._roster import Cohort, TableOptions
from tumorhet.cohort._correspondence import align_cohort, pair_files
from tumorhet.cohort._designs import plan_of
from tumorhet.cohort._exclude import without
from tumorhet.cohort._measure import cohort_findings, gather, library_versions
from tumorhet.cohort._provenance import provenance
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.cohort._sound import require_sound
from tumorhet.cohort._store import Results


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
    require_sound(cohort)
    plan = plan_of(cohort, comparing, excluded, table.repeats)
    if obstacle := plan.obstacle(cohort.table["id"]):
        warn_now(f"There will be no verdict, so the scans will only be measured. {obstacle}")
    visits = plan.design.visits if comparing.align_visits else {}
    with ThreadPoolExecutor(1) as meanwhile:
        gathered = gather(
            cohort,
            measuring,
            sensitivity=comparing.sensitivity,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=_part_of(progress, after=len(visits)),
            once_started=lambda: meanwhile.submit(_warm_up),
        )
    aligning = _part_of(progress, before=len(cohort.table)) if visits else None
    aligned = align_cohort(
        visits, gathered, out=out, jobs=jobs, scheduler=scheduler, progress=aligning
    )
    from tumorhet.cohort._analyses import Study, results_of
    from tumorhet.cohort._paths import map_files, shareable

    findings = cohort_findings(cohort.one_for_each_image(gathered.records), measuring)
    warnings = [*cohort.warnings, *plan.warnings]
    warnings += [finding.message for finding in findings if finding.severity != "note"]
    study = Study(cohort, plan, gathered, measuring, comparing, warnings, aligned=aligned)
    results = results_of(
        study, provenance(cohort, gathered, measuring, comparing, table, study.plan)
    )
    maps = map_files(gathered.records) | pair_files(aligned)
    return Run(shareable(results, cohort, source), results.warnings, maps)


def _part_of(progress: Progress | None, *, before: int = 0, after: int = 0) -> Progress | None:
    """The progress of one stage, as part of a count that has other steps before and after it."""
    if progress is None:
        return None
    return lambda done, total: progress(before + done, before + total + after)


def _warm_up() -> None:
    """What the tests will need takes as long to load as a dozen scans take to read."""
    import_module("scipy.stats")
    import_module("tumorhet.cohort._analyses._list")
    library_versions()
