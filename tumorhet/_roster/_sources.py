"""The user's tables or folder, as one record for each scan with its clinical row."""

from __future__ import annotations

import os
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from tumorhet._core import Progress, counted, listed
from tumorhet._roster._column_names import listed_sequence, vocabulary
from tumorhet._roster._entries import Entries, grouped_by_id, merge
from tumorhet._roster._findings import Findings
from tumorhet._roster._join import join
from tumorhet._roster._options import TableOptions
from tumorhet._roster._outcomes import SURVIVAL_DEFAULTS, NoTimes
from tumorhet._roster._repeats import state_visits
from tumorhet._roster._table import Role, read_table
from tumorhet._sheets import Sheet, read_sheet
from tumorhet.errors import InputError, UsageError

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def without_survival(options: TableOptions) -> TableOptions:
    blank: dict[str, Any] = SURVIVAL_DEFAULTS | {"time_column": "none"}
    return replace(options, **blank)


@dataclass
class Sources:
    """Files and folders are opened once, however often `read` is called."""

    cohort: TableSource
    clinical: TableSource | None
    options: TableOptions
    progress: Progress | None
    scans: bool
    every_row: bool
    trust_masks: bool

    @property
    def from_folder(self) -> bool:
        return isinstance(self._cohort[0], Entries)

    def open(self) -> None:
        """Raise now any error that lies in the files, and not in how they are read."""
        _ = self._cohort

    def read(self, options: TableOptions) -> tuple[Entries, Findings]:
        """The records in the order of their ids, under these options for survival."""
        findings, outcomes, own, lacking = Findings(), None, options, None
        if self.clinical is not None:
            findings.add(self._clinical[1])
            try:
                outcomes = self._read_clinical(options, findings)
            except NoTimes as error:
                # The options for survival may be meant for the cohort table.
                lacking = error
                outcomes = self._read_clinical(without_survival(options), findings)
            own = replace(options, id_column=None)
            if outcomes.has_survival:
                own = replace(own, **SURVIVAL_DEFAULTS)
                own = own if outcomes.unasked_dates else without_survival(own)
        try:
            scans = self._read_scans(own, findings)
        except NoTimes as error:
            raise lacking or error from None
        if lacking and not scans.has_survival:
            raise lacking
        if outcomes and outcomes.unasked_dates and scans.has_survival:
            # Times that the user wrote down come before times that could be derived.
            ignored = (*options.ignore_columns, *outcomes.unasked_dates)
            return self.read(replace(options, ignore_columns=ignored))
        state_visits(scans, options.repeats)
        if outcomes:
            _name_as(scans, outcomes)
            join(scans, outcomes, options, findings)
        return scans, findings

    def _read_clinical(self, options: TableOptions, findings: Findings) -> Entries:
        sheet = self._clinical[0]
        if not self.scans and (sequence := listed_sequence(sheet, options)):
            # The scores were measured from this table, so its rows need the ids that they had then.
            options = replace(options, sequence=sequence)
            return read_table(sheet, "cohort", options, findings, every_row=True)
        return read_table(sheet, "clinical", options, findings)

    def _read_scans(self, options: TableOptions, findings: Findings) -> Entries:
        found, opening = self._cohort
        findings.add(opening)
        if isinstance(found, Entries):
            return deepcopy(found)
        role: Role = "cohort" if self.scans else "scores"
        table = read_table(found, role, options, findings, every_row=self.every_row)
        return _one_record_each(table, findings)

    @cached_property
    def _clinical(self) -> tuple[Sheet, Findings]:
        assert self.clinical is not None
        findings, words = Findings(), vocabulary(self.options)
        return read_sheet(self.clinical, "clinical", self.options, words, findings), findings

    @cached_property
    def _cohort(self) -> tuple[Sheet | Entries, Findings]:
        source, options, findings = self.cohort, self.options, Findings()
        if self.clinical is not None:
            sheet = None if self._clinical[0].in_workbook else options.sheet
            options = replace(without_survival(options), id_column=None, sheet=sheet)
        if not isinstance(source, pd.DataFrame) and os.path.isdir(source):
            if not self.scans:
                raise InputError(f"{source} is a folder. Give a table, such as features.csv.")
            from tumorhet._roster._folders import read_folder

            found = read_folder(os.fspath(source), options, findings, self.progress)
            if isinstance(found, Entries):
                return found, findings
            source = found
        if options.images:
            raise UsageError(
                "--images and --masks describe a folder: give one in place of the table."
            )
        if options.image_name or options.mask_name:
            findings.warnings.append(
                "--image-name and --mask-name choose among a folder's files. "
                "They have no effect on a cohort table, which names its own."
            )
        return read_sheet(source, "cohort", options, vocabulary(options), findings), findings


def _name_as(scans: Entries, clinical: Entries) -> None:
    """Rows of a cohort table that is the clinical one go by the patient if no scan has their id."""
    ids = {record.id for record in scans.records}
    for record in clinical.records:
        record.files = {}
        if record.patient and record.id not in ids and record.patient in ids:
            record.id = record.patient


def _one_record_each(table: Entries, findings: Findings) -> Entries:
    groups = grouped_by_id(table.records)
    for record in groups.pop("", []):
        findings.refuse(f"{table.name}, row {record.rows[0]} has no id. Add one or remove the row.")
        findings.problems += record.problems
    records = [merge(groups[id], table, strict=True) for id in sorted(groups)]
    for record in records:
        blank = [name for name in ("image", "mask") if name not in record.files]
        if blank and record.needs_files:
            record.fault(
                f"{table.name}, row {record.rows[0]} has no {' or '.join(blank)} path. "
                "Add it or remove the row.",
                fatal=False,
            )
    if merged := [r.id for r in records if len(r.rows) > 1 and not r.problems]:
        findings.warnings.append(
            f"{table.name}: merged the repeated rows of {counted(len(merged), 'id')}: "
            f"{listed(merged)}."
        )
    return replace(table, records=records)
