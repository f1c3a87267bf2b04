"""Measuring every patient of a cohort, from the cache or in workers."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from tumorhet import imaging
from tumorhet._core import Crash, Progress, run_isolated
from tumorhet._roster import Cohort
from tumorhet.cohort._measure._cache import CacheEntry
from tumorhet.cohort._measure._digests import Digests
from tumorhet.cohort._measure._record import Failure, Record
from tumorhet.cohort._measure._task import PatientTask, SequenceTask
from tumorhet.cohort._measure._variants import covers
from tumorhet.cohort._measure._worker import (
    measure_patient,
    start_worker,
)
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.errors import InputError, TumorhetError

_MASK_COLUMNS = ("mask", "second_mask", "mask_image", "second_mask_image", "reference_mask")
_OUTLINES = ("mask", "second_mask", "reference_mask")
_LABEL_COLUMNS = ("label", "second_label")
_PRELOAD = ("tumorhet.imaging._load", "scipy.ndimage")


@dataclass
class Gathered:
    """By patient's id, in the cohort's order."""

    records: dict[str, Record] = field(default_factory=dict)
    failures: dict[str, Failure] = field(default_factory=dict)
    tasks: dict[str, PatientTask] = field(default_factory=dict)


def gather(
    cohort: Cohort,
    settings: MeasureSettings,
    *,
    sensitivity: str = "none",
    out: Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    once_started: Callable[[], object] | None = None,
) -> Gathered:
    """`once_started` is called when the first scan is back: by then the workers are forked."""
    rows = cohort.table.to_dict("records")
    labels = [(row["mask"], row["label"] or settings.scan.label) for row in rows if row["mask"]]
    imaging.require_label_scheme(labels, settings.scan.label_scheme)
    unpaired = {problem.id: problem.message for problem in cohort.problems if not problem.fatal}
    outcomes: dict[str, Record | Failure] = {}
    unreadable: dict[str, dict[str, Failure]] = {}
    lacking_files: dict[str, Record] = {}
    gathered = Gathered()
    digest = Digests(out)

    def plan(row: Mapping[str, str]) -> PatientTask | Failure:
        if row["id"] in unpaired:
            return Failure(unpaired[row["id"]])
        try:
            task, unreadable[row["id"]] = _task(cohort, row, settings, sensitivity, digest)
        except TumorhetError as error:
            return Failure(str(error))
        return task

    with ThreadPoolExecutor(4) as threads:  # hashing files leaves the interpreter free
        for row, task in zip(rows, threads.map(plan, rows), strict=True):
            if isinstance(task, Failure):
                outcomes[row["id"]] = task
                continue
            gathered.tasks[task.id] = task
            entry = _entry(out, task)
            cached = entry.read(Record)
            if cached and covers(cached.sensitivity, sensitivity):
                files = entry.read_files() if settings.save_maps else {}
                if files is None:
                    lacking_files[task.id] = cached
                else:
                    outcomes[task.id] = replace(cached, files=files)
    digest.save()

    due = [
        replace(task, sensitivity="none") if key in lacking_files else task
        for key, task in gathered.tasks.items()
        if key not in outcomes
    ]
    finished = run_isolated(
        measure_patient,
        due,
        jobs=jobs,
        scheduler=scheduler,
        preload=_PRELOAD,
        on_start=start_worker,
    )
    if progress:
        progress(len(outcomes), len(rows))
    for count, (index, outcome) in enumerate(finished):
        if once_started and count == 0:
            once_started()
        task = due[index]
        if isinstance(outcome, Crash):
            outcome = Failure(
                f"The worker died while reading {task.files['image']} and {task.files['mask']}. "
                "Check that both open in a viewer, and that memory did not run out."
            )
        elif isinstance(outcome, Record):
            outcome = _stored(out, task, outcome, lacking_files.get(task.id))
        outcomes[task.id] = outcome
        if progress:
            progress(len(outcomes), len(rows))

    for patient in cohort.table["id"]:
        result = outcomes[patient]
        if isinstance(result, Failure):
            gathered.failures[patient] = result
        else:
            failures = result.failures | unreadable[patient]
            gathered.records[patient] = replace(result, failures=failures)
    return gathered


def _entry(out: Path | None, task: PatientTask) -> CacheEntry:
    return CacheEntry.of(out, task.key, task.files)


def _stored(out: Path | None, task: PatientTask, new: Record, cached: Record | None) -> Record:
    """Cache a record with no failures. If only its files were wanted, the cached one stands."""
    if not new.failures:
        entry = _entry(out, task)
        if task.settings.save_maps:
            entry.write_files(new.files)
        if not cached:
            entry.write(replace(new, files={}))
    lost = [f"A map was not saved. {failure.reason}" for failure in new.failures.values()]
    return replace(cached, files=new.files, warnings=(*cached.warnings, *lost)) if cached else new


def files_of(cohort: Cohort, row: Mapping[str, str]) -> dict[str, str]:
    """A patient's paths by their role."""
    files = {_role(cohort, name): image.path for name, image in cohort.images(row).items()}
    files |= {role: row.get(role, "") for role in _MASK_COLUMNS}
    return {role: path for role, path in files.items() if path}


def _role(cohort: Cohort, sequence: str) -> str:
    return "image" if sequence == cohort.sequences[0] else f"image_{sequence}"


def _task(
    cohort: Cohort,
    row: Mapping[str, str],
    settings: MeasureSettings,
    sensitivity: str,
    digest: Digests,
) -> tuple[PatientTask, dict[str, Failure]]:
    """The task, and the later sequences whose files cannot even be opened."""
    files, digests, faults = files_of(cohort, row), {}, {}
    for role, path in files.items():
        try:
            digests[role] = digest(path, afresh=role in _OUTLINES)
        except InputError as error:
            faults[role] = str(error)
    later = {_role(cohort, name): name for name in cohort.sequences[1:]}
    if faults.keys() - later:
        raise InputError(" ".join(faults.values()))
    labels: dict = {name: row[name] for name in _LABEL_COLUMNS if row[name]}
    scan, sequences = replace(settings.scan, **labels), []
    for name, image in cohort.images(row).items():
        if _role(cohort, name) in digests:
            own: dict = {"series": image.series} if image.series else {}
            own |= {"volume_index": int(image.volume_index)} if image.volume_index else {}
            chosen = replace(scan, **own)
            sequences.append(
                SequenceTask(name, _role(cohort, name), chosen.series, chosen.volume_index)
            )
    files = {role: files[role] for role in digests}
    settings = replace(settings, scan=scan)
    stamps = {role: digest.stamps[path] for role, path in files.items() if path in digest.stamps}
    task = PatientTask(row["id"], tuple(sequences), files, digests, settings, sensitivity, stamps)
    return task, {later[role]: Failure(fault) for role, fault in faults.items()}
