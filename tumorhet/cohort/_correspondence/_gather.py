"""Aligning the visits of every patient of a cohort, from the cache or in workers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tumorhet import imaging
from tumorhet._core import Crash, Progress, keyed_rng, run_isolated
from tumorhet.cohort._correspondence._compare import compare_visits
from tumorhet.cohort._correspondence._record import PairRecord
from tumorhet.cohort._measure import (
    CacheEntry,
    Failure,
    Gathered,
    PatientTask,
    guarded,
    start_worker,
)
from tumorhet.cohort._wording import file_stem

_PRELOAD = ("tumorhet.imaging._load", "scipy.ndimage", "scipy.stats")
_LABELS, _TRANSFORM = "_kept_new_lost.nii.gz", "_last_to_first.tfm"


@dataclass(frozen=True)
class Pair:
    """One patient's first and last visits, by their ids, and what came of aligning them."""

    first: str
    last: str
    outcome: PairRecord | Failure
    files: dict[str, bytes] = field(default_factory=dict)
    """By the endings of their names, if maps are to be saved."""


@dataclass(frozen=True)
class _PairTask:
    patient: str
    first: PatientTask
    last: PatientTask

    def entry(self, out: Path | None) -> CacheEntry:
        return CacheEntry.of(out, ["visits", self.patient, self.first.key, self.last.key], {})

    def gave(self, outcome: PairRecord | Failure, files: dict[str, bytes] | None = None) -> Pair:
        return Pair(self.first.id, self.last.id, outcome, files or {})


def align_cohort(
    visits: Mapping[str, Sequence[Mapping[str, str]]],
    gathered: Gathered,
    *,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> dict[str, Pair]:
    """By patient, in the order of `visits`. `progress` counts patients."""
    pairs: dict[str, Pair] = {}
    due = []
    for patient, every in visits.items():
        first, last = every[0]["id"], every[-1]["id"]
        if lacking := [key for key in (first, last) if key not in gathered.records]:
            pairs[patient] = Pair(first, last, Failure(f"{lacking[0]} was not measured."))
            continue
        task = _PairTask(patient, *(_first_sequence(gathered.tasks[key]) for key in (first, last)))
        if cached := _cached(task, out):
            pairs[patient] = cached
        else:
            due.append(task)
    finished = run_isolated(
        _align, due, jobs=jobs, scheduler=scheduler, preload=_PRELOAD, on_start=start_worker
    )
    if progress:
        progress(len(pairs), len(visits))
    for index, pair in finished:
        task = due[index]
        if isinstance(pair, Crash):
            pair = task.gave(Failure("The worker died. Check that memory did not run out."))
        elif isinstance(pair.outcome, PairRecord):
            if pair.files:
                task.entry(out).write_files(pair.files)
            task.entry(out).write(pair.outcome)
        pairs[task.patient] = pair
        if progress:
            progress(len(pairs), len(visits))
    return {patient: pairs[patient] for patient in visits}


def pair_files(pairs: Mapping[str, Pair]) -> dict[str, bytes]:
    """The label maps and transforms, by their place in the output folder."""
    return {
        f"maps/{file_stem(number, patient)}{ending}": data
        for number, (patient, pair) in enumerate(pairs.items(), 1)
        for ending, data in pair.files.items()
    }


def _first_sequence(task: PatientTask) -> PatientTask:
    """The task with its first sequence alone, since no other is aligned."""
    later = {sequence.role for sequence in task.sequences[1:]}
    files = {role: path for role, path in task.files.items() if role not in later}
    digests = {role: task.digests[role] for role in files}
    return replace(task, sequences=task.sequences[:1], files=files, digests=digests)


def _cached(task: _PairTask, out: Path | None) -> Pair | None:
    entry = task.entry(out)
    record = entry.read(PairRecord)
    files = entry.read_files() if task.first.settings.save_maps else {}
    return None if record is None or files is None else task.gave(record, files)


def _align(task: _PairTask) -> Pair:
    settings = task.first.settings

    def work() -> Pair:
        (first,), (last,) = task.first.scans(), task.last.scans()
        assert isinstance(first, imaging.Scan) and isinstance(last, imaging.Scan)
        aligned = imaging.align_scans(first, last, keyed_rng(settings.seed, "visits", task.patient))
        record = compare_visits(aligned, settings)
        if not settings.save_maps:
            return task.gave(record)
        return task.gave(
            record, {_LABELS: aligned.labels_nifti(), _TRANSFORM: aligned.itk_transform()}
        )

    pair = guarded(work, task.first, task.last)
    return task.gave(pair) if isinstance(pair, Failure) else pair
