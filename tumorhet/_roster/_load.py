"""The steps from what the user has to a `Cohort`."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from tumorhet._core import Progress, counted, listed
from tumorhet._roster._cohort import CORE_COLUMNS, SURVIVAL_COLUMNS, Cohort, reserved_keys
from tumorhet._roster._entries import Entries, Text
from tumorhet._roster._findings import Findings, told_once
from tumorhet._roster._options import DEFAULT_SEQUENCE, TableOptions, sequences_of
from tumorhet._roster._outcomes import SURVIVAL_DEFAULTS
from tumorhet._roster._paths import holds_paths
from tumorhet._roster._patients import refuse_shared_images, scans_by_patient
from tumorhet._roster._repeats import settle_repeats
from tumorhet._roster._sequences import IMAGE_COLUMNS, column_for
from tumorhet._roster._sources import Sources, TableSource, without_survival
from tumorhet._sheets import name_key, unique_name
from tumorhet.errors import InputError, UsageError

_DEFAULTS = TableOptions()


def load_cohort(
    source: TableSource,
    *,
    clinical: TableSource | None = None,
    options: TableOptions = _DEFAULTS,
    progress: Progress | None = None,
    needs_survival: bool = True,
    excluded: Collection[str] = (),
    every_row: bool = False,
    scans: bool = True,
    trust_masks: bool = False,
) -> Cohort:
    """Build the cohort table. No image is opened, but for the headers of a DICOM archive.

    Parameters
    ----------
    source
        A cohort table's path, a folder of scans, or a DataFrame whose paths are
        relative to the working directory.
    clinical
        A table of outcomes to join by id.
    options
        Choices that the tables or the folder leave open.
    progress
        Called with the number of files done and their total while a DICOM archive is indexed.
    needs_survival
        If false, survival that is faulty or in doubt is left unread, with a warning.
    excluded
        The scans or patients that the caller will leave out. They stay in the result, but
        a fault in their survival is no reason to leave the others' unread.
    every_row
        Keep every scan, whatever `options.repeats` says. Rows that share an id or an image but
        give different regions each get an id of their own.
    scans
        If false, the table names no files to measure, and the result has no columns for them.
    trust_masks
        Different patients may share an image, if each has an outline of their own.

    Raises
    ------
    InputError
        A table or the folder is unusable as a whole. Faults in cells, rows and
        pairings are collected in the result's `problems` instead.
    """
    for given in (source, "" if clinical is None else clinical):
        if not isinstance(given, str | os.PathLike | pd.DataFrame):
            raise UsageError(f"A table must be a path or a DataFrame, not {type(given).__name__}.")
    if every_row:
        options = replace(options, repeats="all")
    sources = Sources(source, clinical, options, progress, scans, every_row, trust_masks)
    if needs_survival:
        return _cohort(sources, options)
    sources.open()
    try:
        cohort = _cohort(sources, options)
    except InputError as error:
        # An option that names no column is the user's slip, and no fault of the table.
        if any(getattr(options, name) for name in SURVIVAL_DEFAULTS):
            raise
        return _unread(_cohort(sources, without_survival(options)), str(error))
    gone = {id for id, patient in cohort.patient_of.items() if patient in excluded}
    fatal = [p for p in told_once(cohort.problems, {*gone, *excluded}) if p.fatal]
    if not (fatal and cohort.has_survival):
        return cohort
    plain = _cohort(sources, without_survival(options))
    staying = told_once(plain.problems, {*gone, *excluded})
    of_survival = [problem for problem in fatal if problem not in staying]
    return _unread(plain, of_survival[0].message) if of_survival else cohort


def _unread(cohort: Cohort, reason: str) -> Cohort:
    warning = f"Survival is not read, and this run can do without it. {reason}"
    return replace(cohort, warnings=(warning, *cohort.warnings))


def _cohort(sources: Sources, options: TableOptions) -> Cohort:
    scans, findings = sources.read(options)
    sequences = sequences_of(options)
    patients = scans_by_patient(scans)
    refuse_shared_images(
        patients, scans, sequences, trusted=sources.trust_masks or sources.every_row
    )
    # A fatal fault may be the very reason that two rows look like one patient.
    fatal = [problem for record in scans.records for problem in record.problems if problem.fatal]
    repeats = settle_repeats(scans, patients, options, findings, tested=not sources.every_row)
    problems = [problem for record in scans.records for problem in record.problems]
    problems += [problem for problem in fatal if problem.id in repeats.left_out]
    _warn_of_caveats(scans, findings)
    cells = _cells(scans, sequences, findings, has_scans=sources.scans)
    table = pd.DataFrame({name: list(map(str, own)) for name, own in cells.items()}, dtype=str)
    table["survival_days"] = np.array([record.days for record in scans.records], dtype=float)
    table["event"] = np.array([record.event for record in scans.records], dtype=float)
    ids = cells["id"]
    cohort = Cohort(
        table=table,
        has_survival=scans.has_survival,
        deaths_assumed=scans.deaths_assumed,
        has_scans=sources.scans,
        notes=tuple(findings.notes),
        warnings=tuple(findings.warnings),
        problems=told_once([*findings.problems, *problems]),
        digests=findings.digests,
        assembled=sources.from_folder or sources.clinical is not None,
        sequences=sequences,
        disputed=_disputed(scans),
        batch_cells={record.id: record.batch_cells for record in scans.records},
        regions=scans.regions,
        texts={
            name: {id: cell for id, cell in zip(ids, own, strict=True) if isinstance(cell, Text)}
            for name, own in cells.items()
        },
        **vars(repeats),
    )
    extra = tuple(name for name in cohort.users_columns if not holds_paths(cells[name]))
    return replace(cohort, extra_columns=extra)


def _warn_of_caveats(scans: Entries, findings: Findings) -> None:
    patients: dict[str, list[str]] = {}
    for record in scans.records:
        for caveat in record.caveats:
            patients.setdefault(caveat, []).append(record.id)
    for caveat, ids in patients.items():
        findings.warnings.append(f"{counted(len(ids), 'patient')} {caveat}: {listed(ids)}.")


def _disputed(scans: Entries) -> dict[str, list[str]]:
    names = sorted({name for record in scans.records for name in record.disputed})
    return {name: [r.id for r in scans.records if name in r.disputed] for name in names}


def _cells(
    scans: Entries, sequences: tuple[str, ...], findings: Findings, *, has_scans: bool
) -> dict[str, list[str]]:
    """The text of each column of the table."""
    records = scans.records
    used = {name for record in records for name in record.files}
    names = dict.fromkeys(CORE_COLUMNS if has_scans else ("id", *SURVIVAL_COLUMNS))
    reserved = set(reserved_keys(has_scans))
    for sequence in sequences if has_scans else ():
        for column in IMAGE_COLUMNS:
            if (name := column_for(column, sequence, sequences)) in used or column == "image":
                names[name] = None
            if sequences != (DEFAULT_SEQUENCE,):
                reserved.add(name_key(column + sequence))
    cells = {name: [record.files.get(name, "") for record in records] for name in names}
    cells["id"] = [record.id for record in records]
    taken = {*names, *(name.casefold() for name in scans.columns)}
    for name in scans.columns:
        free = name
        # Under a core column's name it would be taken for that column when read back.
        if name_key(name) in reserved:
            free = unique_name(f"{name}_cohort", taken)
            findings.notes.append(f"{scans.name}: the unused column {name!r} is kept as {free!r}.")
        cells[free] = [record.extras.get(name, "") for record in records]
    return cells
