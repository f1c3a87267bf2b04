"""The clean cohort table, and what was found on the way to it."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from tumorhet._core import listed
from tumorhet._roster._findings import Problem
from tumorhet._sheets import guard_comment, name_key
from tumorhet.errors import InputError

SURVIVAL_COLUMNS = ("survival_days", "event")
OPTIONAL_COLUMNS = (
    "label",
    "second_mask",
    "second_label",
    "mask_image",
    "second_mask_image",
    "series",
)
CORE_COLUMNS = ("id", "image", "mask", *SURVIVAL_COLUMNS, *OPTIONAL_COLUMNS)
CORE_KEYS = frozenset(map(name_key, CORE_COLUMNS))


@dataclass(frozen=True, kw_only=True, eq=False)
class Cohort:
    """One row for each patient, sorted by id.

    Attributes
    ----------
    table
        `CORE_COLUMNS`, then the tables' other columns as text.
    has_survival
        Whether a table had a column of survival times.
    notes
        Which layout, columns and unit were taken.
    warnings
        What was repaired, assumed or left unmatched.
    problems
        Every fault in a cell, a row or a pairing.
    left_out
        The reason for each repeat scan that has no row, by its id.
    digests
        The SHA-256 of each table file, by its absolute path.
    assembled
        Whether the table was found in a folder or joined to a clinical table.
    """

    table: pd.DataFrame
    has_survival: bool
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    assembled: bool = False

    def editable(self) -> pd.DataFrame:
        """The table to save for the user, which `load_cohort` reads back unchanged."""
        unused = [name for name in OPTIONAL_COLUMNS if (self.table[name] == "").all()]
        table = self.table.assign(
            id=self.table["id"].map(guard_comment), event=self.table["event"].astype("Int64")
        )
        return table.drop(columns=unused if self.has_survival else [*unused, *SURVIVAL_COLUMNS])

    def column(self, name: str) -> pd.Series:
        """The column of that name, in any letter case."""
        for column in self.table.columns:
            if column.casefold() == name.strip().casefold():
                return self.table[column]
        raise InputError(
            f"The cohort has no column {name!r}. "
            f"Its columns are {listed(self.editable().columns, limit=200)}."
        )
