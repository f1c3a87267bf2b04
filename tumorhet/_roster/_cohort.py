"""The clean cohort table, and what was found on the way to it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple, TypeVar

import pandas as pd

from tumorhet._core import listed
from tumorhet._roster._entries import Text
from tumorhet._roster._findings import Problem
from tumorhet._roster._known_tables import ASSUMED_COLUMN
from tumorhet._roster._options import DEFAULT_SEQUENCE
from tumorhet._roster._sequences import IMAGE_COLUMNS, column_for
from tumorhet._roster._visits import Visit
from tumorhet._sheets import (
    guard_comment,
    is_missing_number,
    missing_advice,
    name_key,
    plain_number,
    quoted,
)
from tumorhet.errors import InputError

Value = TypeVar("Value")

SURVIVAL_COLUMNS = ("survival_days", "event")
OPTIONAL_COLUMNS = (
    "label",
    "second_mask",
    "second_label",
    "mask_image",
    "second_mask_image",
    "reference_mask",
    "series",
)
CORE_COLUMNS = ("id", "image", "mask", *SURVIVAL_COLUMNS, *OPTIONAL_COLUMNS)


def reserved_keys(has_scans: bool) -> set[str]:
    """The `name_key` of each name that no column which passes through may have."""
    files = (*CORE_COLUMNS, *IMAGE_COLUMNS) if has_scans else ()
    return set(map(name_key, ("id", *SURVIVAL_COLUMNS, *files)))


class Image(NamedTuple):
    """Where one sequence of a scan is. What the table does not give is blank."""

    path: str
    series: str
    volume_index: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Cohort:
    """One row for each scan, sorted by id.

    Attributes
    ----------
    table
        `CORE_COLUMNS`, which describe the first sequence, then the columns of later sequences,
        such as image_flair, then the tables' other columns as text.
    has_survival
        Whether a table had a column of survival times.
    deaths_assumed
        Whether every time counts as a death because no event column was recognised.
    has_scans
        If false, the only core columns are the id and those of survival.
    notes
        Which layout, columns and unit were taken.
    warnings
        What was repaired, assumed or left unmatched.
    problems
        Every fault in a cell, a row or a pairing.
    patient_of
        The patient of each scan, those in `left_out` included. It is the scan's id where nothing
        else names the patient.
    left_out
        The reason for each repeat scan that has no row, by its id.
    digests
        The SHA-256 of each table file, by its absolute path.
    assembled
        Whether the table was found in a folder or joined to a clinical table.
    sequences
        The names of the sequences, in the order in which they were asked for.
    extra_columns
        The tables' other columns, without those that hold paths.
    visits
        With --repeats change, each patient's two or more usable visits, in order of time.
    unpaired
        With --repeats change, the reason for each scan of any other patient, by its id.
    disputed
        For each column in which a patient's merged rows differ, the ids of those scans.
    batch_cells
        For each row of a PyRadiomics batch file, its id, image, mask and label as PyRadiomics'
        output has them, by their headings. Other scans have none.
    regions
        The regions of a table of scores that had a row for each. They start its columns' names.
    texts
        For each column, its cells by scan id if they are not all numbers.
    """

    table: pd.DataFrame
    has_survival: bool
    deaths_assumed: bool = False
    has_scans: bool = True
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    patient_of: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    assembled: bool = False
    sequences: tuple[str, ...] = (DEFAULT_SEQUENCE,)
    extra_columns: tuple[str, ...] = ()
    visits: dict[str, tuple[Visit, ...]] = field(default_factory=dict)
    unpaired: dict[str, str] = field(default_factory=dict)
    disputed: dict[str, list[str]] = field(default_factory=dict)
    batch_cells: dict[str, dict[str, str]] = field(default_factory=dict)
    regions: tuple[str, ...] = ()
    texts: dict[str, dict[str, Text]] = field(default_factory=dict)

    def images(self, row: Mapping[str, str]) -> dict[str, Image]:
        """Each sequence of a row of the table. The path is blank where the scan lacks it."""
        return {
            name: Image(*(row.get(column_for(c, name, self.sequences), "") for c in IMAGE_COLUMNS))
            for name in self.sequences
        }

    def one_for_each_image(self, by_id: Mapping[str, Value]) -> dict[str, Value]:
        """Without the further outlines or labels of one patient's image, which are no new scans."""
        first: dict[tuple[str, Image], str] = {}
        for row in self.table[self.table["id"].isin(list(by_id))].to_dict("records"):
            image = self.images(row)[self.sequences[0]]
            first.setdefault((self.patient_of[row["id"]], image), row["id"])
        return {id: by_id[id] for id in first.values()}

    @property
    def users_columns(self) -> list[str]:
        """Every column that passes through, paths included."""
        names = self.sequences
        own = {column_for(column, name, names) for column in IMAGE_COLUMNS for name in names}
        core = {*CORE_COLUMNS, *own} if self.has_scans else {"id", *SURVIVAL_COLUMNS}
        return [name for name in self.table.columns if name not in core]

    def editable(self) -> pd.DataFrame:
        """The table to save for the user, which `load_cohort` reads back unchanged."""
        unused = [
            name for name in OPTIONAL_COLUMNS if self.has_scans and (self.table[name] == "").all()
        ]
        table = self.table.assign(
            id=self.table["id"].map(guard_comment), event=self.table["event"].astype("Int64")
        )
        table = table.drop(columns=unused if self.has_survival else [*unused, *SURVIVAL_COLUMNS])
        if self.deaths_assumed:
            table[ASSUMED_COLUMN] = "yes"
        if len(self.sequences) == 1:
            return table
        return table.rename(columns={name: f"{name}_{self.sequences[0]}" for name in IMAGE_COLUMNS})

    def column(self, name: str) -> pd.Series:
        """The column of that name, in any letter case, if an analysis can use it."""
        by_name = {column.casefold(): column for column in self.table.columns}
        column = by_name.get(name.strip().casefold())
        usable = [*self.extra_columns, *(SURVIVAL_COLUMNS if self.has_survival else ())]
        listing = f"The columns that can be used are {listed(usable, limit=200) or 'none'}."
        if column is None or (column in SURVIVAL_COLUMNS and not self.has_survival):
            keys = {name_key(own): own for own in usable}
            near = get_close_matches(name_key(name), keys, n=1)
            hint = f" Did you mean {keys[near[0]]!r}?" if near else ""
            raise InputError(f"The cohort has no column {name!r}.{hint} {listing}")
        if column not in (*self.extra_columns, "id", *SURVIVAL_COLUMNS):
            what = "mask labels" if column in ("label", "second_label") else "files or images"
            raise InputError(
                f"The column name {column!r} is for choosing {what}, not for describing patients. "
                f"If your column does describe them, rename it. {listing}"
            )
        if ids := self.disputed.get(column):
            example = self.table.loc[self.table["id"] == ids[0], column].iloc[0]
            raise InputError(
                f"The column {column!r} cannot be used: the clinical table has several rows that "
                f"differ in it for {listed(ids)} ({quoted(example)} for {ids[0]}). "
                "Keep one row for each patient, or make the rows agree."
            )
        return self.table[column]

    def numbers(self, name: str) -> pd.Series:
        """A column as floats, with NaN for a missing value. Any other text is an `InputError`."""
        column = self.column(name)
        if column.name in SURVIVAL_COLUMNS:
            return column
        texts = self.texts.get(str(column.name), {})
        values = []
        for id, cell in zip(self.table["id"], column, strict=True):
            text = texts.get(id)
            number = plain_number(cell, ".") if text is None else text.number
            if number is None and not is_missing_number(cell):
                where = f"{text.place}, column" if text else "The column"
                cause = f"is not a number. {missing_advice(cell)}; otherwise correct it."
                if text and (plain_number(cell, ".") or plain_number(cell, ",")):
                    cause = "has a decimal mark that is in doubt. Give --decimal, or correct it."
                raise InputError(f"{where} {column.name!r}: {quoted(cell)}, for {id}, {cause}")
            values.append(math.nan if number is None else float(number))
        return pd.Series(values, column.index, dtype=float, name=column.name)
