"""Measuring every patient of a cohort, from the cache or in workers."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tumorhet._core import Crash, Progress, run_isolated
from tumorhet._roster import Cohort
from tumorhet.cohort._measure._cache import read_cached, write_cached
from tumorhet.cohort._measure._record import Failure, Record
from tumorhet.cohort._measure._variants import covers
from tumorhet.cohort._measure._worker import PatientTask, measure_patient
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._wording import some_ids
from tumorhet.errors import InputError, TumorhetError
from tumorhet.imaging import source_digest

_FILE_COLUMNS = ("image", "mask", "second_mask", "mask_image", "second_mask_image")
_OPTION_COLUMNS = ("label", "second_label", "series")
_PRELOAD = ("tumorhet.imaging._load", "fastcluster")
_SPACING_TOLERANCE = 0.02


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
    sequence: str = "t2",
    sensitivity: str = "none",
    out: Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    once_started: Callable[[], object] | None = None,
) -> Gathered:
    """`once_started` is called when the first scan is back: by then the workers are forked."""
    rows = cohort.table.to_dict("records")
    unpaired = {
        problem.id: Failure(problem.message) for problem in cohort.problems if not problem.fatal
    }
    outcomes: dict[str, Record | Failure] = {}
    gathered = Gathered()

    def plan(row: Mapping[str, str]) -> PatientTask | Failure:
        try:
            return unpaired.get(row["id"]) or _task(row, sequence, settings, sensitivity)
        except TumorhetError as error:
            return Failure(str(error))

    with ThreadPoolExecutor(4) as threads:  # hashing files leaves the interpreter free
        for row, task in zip(rows, threads.map(plan, rows), strict=True):
            if isinstance(task, Failure):
                outcomes[row["id"]] = task
                continue
            gathered.tasks[task.id] = task
            cached = read_cached(out, task) if out else None
            if cached and covers(cached.sensitivity, sensitivity):
                outcomes[task.id] = cached

    due = [task for task in gathered.tasks.values() if task.id not in outcomes]
    finished = run_isolated(measure_patient, due, jobs=jobs, scheduler=scheduler, preload=_PRELOAD)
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
        elif out and not isinstance(outcome, Failure):
            write_cached(out, task, outcome)
        outcomes[task.id] = outcome
        if progress:
            progress(len(outcomes), len(rows))

    for patient in cohort.table["id"]:
        result = outcomes[patient]
        if isinstance(result, Failure):
            gathered.failures[patient] = result
        else:
            gathered.records[patient] = result
    return gathered


def _task(
    row: Mapping[str, str], sequence: str, settings: MeasureSettings, sensitivity: str
) -> PatientTask:
    files = {role: row[role] for role in _FILE_COLUMNS if row[role]}
    digests, faults = {}, []
    for role, path in files.items():
        try:
            digests[role] = source_digest(path)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(" ".join(faults))
    own: dict = {name: row[name] for name in _OPTION_COLUMNS if row[name]}
    settings = replace(settings, scan=replace(settings.scan, **own))
    return PatientTask(row["id"], sequence, files, digests, settings, sensitivity)


def cohort_findings(records: Mapping[str, Record]) -> list[str]:
    """What is wrong only when the patients are seen side by side."""
    findings = []
    for twins in _ids_by(records, lambda record: record.first.content).values():
        if len(twins) > 1:
            findings.append(
                f"{some_ids(twins)} have the same scan, but would count as independent "
                "patients. Keep one row, or correct the paths."
            )
    in_plane = np.array([record.spacing[:2] for record in records.values()])
    if len(records) > 1 and np.any(np.ptp(np.log(in_plane), axis=0) > _SPACING_TOLERANCE):
        findings.append(
            f"Pixel spacing is mixed, from {in_plane.min():.3g} to {in_plane.max():.3g} mm, and "
            "lengths grow with the number of pixels. Use --resample."
        )
    kinds = _ids_by(records, lambda record: record.first.reference)
    if kinds["non-zero"] and kinds["head"]:
        findings.append(
            f"Some scans are skull-stripped ({some_ids(kinds['non-zero'])}) and others are not "
            f"({some_ids(kinds['head'])}), so their scales differ. Strip every skull or none."
        )
    return findings


def _ids_by(
    records: Mapping[str, Record], key: Callable[[Record], str | None]
) -> defaultdict[str | None, list[str]]:
    ids = defaultdict(list)
    for patient, record in records.items():
        ids[key(record)].append(patient)
    return ids
