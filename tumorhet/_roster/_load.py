"""The steps from what the user has to a `Cohort`."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from tumorhet._core import Progress, counted, listed
from tumorhet._roster._cohort import CORE_COLUMNS, CORE_KEYS, Cohort
from tumorhet._roster._entries import Entries, grouped_by_id, merge
from tumorhet._roster._findings import Findings
from tumorhet._roster._join import join
from tumorhet._roster._options import DEFAULT_SEQUENCE, TableOptions, sequences_of
from tumorhet._roster._repeats import refuse_shared_images, settle_repeats, state_visits
from tumorhet._roster._sequences import IMAGE_COLUMNS, column_for
from tumorhet._roster._table import TableSource, holds_paths, read_table
from tumorhet._sheets import name_key, unique_name
from tumorhet.errors import UsageError

_DEFAULTS = TableOptions()


def load_cohort(
    source: TableSource,
    *,
    clinical: TableSource | None = None,
    options: TableOptions = _DEFAULTS,
    progress: Progress | None = None,
    needs_survival: bool = True,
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
        If false, dates that no option names and that cannot be read only cause a warning.

    Raises
    ------
    InputError
        A table or the folder is unusable as a whole. Faults in cells, rows and
        pairings are collected in the result's `problems` instead.
    """
    for given in (source, "" if clinical is None else clinical):
        if not isinstance(given, str | os.PathLike | pd.DataFrame):
            raise UsageError(f"A table must be a path or a DataFrame, not {type(given).__name__}.")
    scans, from_folder, findings = _read(source, clinical, options, progress, needs_survival)
    sequences = sequences_of(options)
    refuse_shared_images(scans.records, sequences)
    # A fatal fault may be the very reason that two rows look like one patient.
    fatal = [problem for record in scans.records for problem in record.problems if problem.fatal]
    repeats = settle_repeats(scans, options, findings)
    problems = [problem for record in scans.records for problem in record.problems]
    problems += [problem for problem in fatal if problem.id in repeats.left_out]
    _warn_of_caveats(scans, findings)
    table, extra_columns = _frame(scans, sequences, findings)
    return Cohort(
        table=table,
        has_survival=scans.has_survival,
        deaths_assumed=scans.deaths_assumed,
        notes=tuple(findings.notes),
        warnings=tuple(findings.warnings),
        problems=(*findings.problems, *problems),
        digests=findings.digests,
        assembled=from_folder or clinical is not None,
        sequences=sequences,
        extra_columns=extra_columns,
        disputed=_disputed(scans),
        **vars(repeats),
    )


def _read(
    source: TableSource,
    clinical: TableSource | None,
    options: TableOptions,
    progress: Progress | None,
    needs_survival: bool,
) -> tuple[Entries, bool, Findings]:
    """The scans with their clinical rows, and whether they were found in a folder."""
    findings, outcomes, own = Findings(), None, options
    if clinical is not None:
        outcomes = read_table(
            clinical, "clinical", options, findings, needs_survival=needs_survival
        )
        own = _beside(outcomes, options)
    scans, from_folder = _read_scans(source, own, findings, progress, needs_survival)
    if outcomes and outcomes.unasked_dates and scans.has_survival:
        # Times that the user wrote down come before times that could be derived.
        without = replace(
            options, ignore_columns=(*options.ignore_columns, *outcomes.unasked_dates)
        )
        return _read(source, clinical, without, progress, needs_survival)
    state_visits(scans, options.repeats)
    if outcomes:
        join(scans, outcomes, options, findings)
    return scans, from_folder, findings


def _beside(clinical: Entries, options: TableOptions) -> TableOptions:
    """The options for the scans, where the column options describe a clinical table."""
    has_times = clinical.has_survival and not clinical.unasked_dates
    return TableOptions(
        sequence=options.sequence,
        images=options.images,
        masks=options.masks,
        image_name=options.image_name,
        mask_name=options.mask_name,
        time_column="none" if has_times else options.time_column,
        ignore_columns=options.ignore_columns,
        repeats=options.repeats,
        date_order=options.date_order,
        encoding=options.encoding,
        decimal=options.decimal,
    )


def _read_scans(
    source: TableSource,
    options: TableOptions,
    findings: Findings,
    progress: Progress | None,
    needs_survival: bool,
) -> tuple[Entries, bool]:
    """One record for each id, in order, and whether they were found in a folder."""
    if not isinstance(source, pd.DataFrame) and os.path.isdir(source):
        from tumorhet._roster._folders import read_folder

        found = read_folder(os.fspath(source), options, findings, progress)
        if isinstance(found, Entries):
            return found, True
        source = found
    if options.images:
        raise UsageError("--images and --masks describe a folder: give one in place of the table.")
    if options.image_name or options.mask_name:
        findings.warnings.append(
            "--image-name and --mask-name choose among a folder's files. "
            "They have no effect on a cohort table, which names its own."
        )
    table = read_table(source, "cohort", options, findings, needs_survival=needs_survival)
    return _one_record_each(table, findings), False


def _one_record_each(table: Entries, findings: Findings) -> Entries:
    groups = grouped_by_id(table.records)
    for record in groups.pop("", []):
        findings.refuse(f"{table.name}, row {record.rows[0]} has no id. Add one or remove the row.")
        findings.problems += record.problems
    records = []
    for id in sorted(groups):
        record = merge(groups[id], table, strict=True)
        if blank := [name for name in ("image", "mask") if name not in record.files]:
            record.fault(
                f"{table.name}, row {record.rows[0]} has no {' or '.join(blank)} path. "
                "Add it or remove the row.",
                fatal=False,
            )
        records.append(record)
    if merged := [r.id for r in records if len(r.rows) > 1 and not r.problems]:
        findings.warnings.append(
            f"{table.name}: merged the repeated rows of {counted(len(merged), 'id')}: "
            f"{listed(merged)}."
        )
    return replace(table, records=records)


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


def _frame(
    scans: Entries, sequences: tuple[str, ...], findings: Findings
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The table, and the columns in it that pass through and hold no paths."""
    records = scans.records
    used = {name for record in records for name in record.files}
    names = dict.fromkeys(CORE_COLUMNS) | {
        name: None
        for sequence in sequences
        for column in IMAGE_COLUMNS
        if (name := column_for(column, sequence, sequences)) in used or column == "image"
    }
    text = {name: [record.files.get(name, "") for record in records] for name in names}
    text["id"] = [record.id for record in records]
    reserved = set(CORE_KEYS)
    if sequences != (DEFAULT_SEQUENCE,):
        reserved |= {name_key(column + name) for column in IMAGE_COLUMNS for name in sequences}
    taken = {*names, *(name.casefold() for name in scans.columns)}
    extra = []
    for name in scans.columns:
        free = name
        # Under a core column's name it would be taken for that column when read back.
        if name_key(name) in reserved:
            free = unique_name(f"{name}_cohort", taken)
            findings.notes.append(f"{scans.name}: the unused column {name!r} is kept as {free!r}.")
        text[free] = [record.extras.get(name, "") for record in records]
        if not holds_paths(text[free]):
            extra.append(free)
    table = pd.DataFrame(text, dtype=str)
    table["survival_days"] = np.array([record.days for record in records], dtype=float)
    table["event"] = np.array([record.event for record in records], dtype=float)
    return table, tuple(extra)
