"""The cohort's columns, read as a design needs them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tumorhet._roster import Cohort
from tumorhet.errors import InputError


@dataclass
class Columns:
    """Series are indexed by id. Every scan of a patient has the values of their first."""

    cohort: Cohort
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(self.cohort.table["id"])

    @cached_property
    def first(self) -> dict[str, str]:
        """For each scan that is one of several, the id of its patient's first."""
        return {
            visit.id: visits[0].id for visits in self.cohort.visits.values() for visit in visits
        }

    @property
    def one_each(self) -> set[str]:
        """One scan of each patient who can be tested."""
        return {self.first.get(key, key) for key in self.ids} - self.cohort.unpaired.keys()

    def values(self, name: str) -> pd.Series:
        return self._of_first(self.cohort.column(name))

    def categories(self, name: str) -> pd.Series:
        return categories_of(self.values(name), self.warnings)

    def survival(self) -> tuple[pd.Series, pd.Series]:
        """The days and the event."""
        table = self.cohort.table
        return self._of_first(table["survival_days"]), self._of_first(table["event"])

    def _of_first(self, values: pd.Series) -> pd.Series:
        firsts = [self.first.get(key, key) for key in self.ids]
        return values.set_axis(self.ids).loc[firsts].set_axis(self.ids)


def categories_of(column: pd.Series, warnings: list[str]) -> pd.Series:
    """The column as text, with "Male" and "male" as one level."""
    if pd.api.types.is_numeric_dtype(column):
        column = column.map(lambda number: "" if math.isnan(number) else f"{number:.15g}")
    text = column.astype(object)
    spellings: dict[str, list[str]] = {}
    for level in sorted(set(text)):
        spellings.setdefault(level.casefold(), []).append(level)
    for same in spellings.values():
        if len(same) > 1:
            warnings.append(f"In {column.name}, {' and '.join(same)} are taken as one level.")
    return text.map({level: same[0] for same in spellings.values() for level in same})


def are_numbers(levels: Iterable[str]) -> bool:
    return bool(pd.to_numeric(pd.Series(list(levels), dtype=object), errors="coerce").notna().all())


def numbers_of(column: pd.Series, flag: str) -> pd.Series | None:
    """The column as floats, or None if it holds categories."""
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    words = column[~np.isfinite(numbers) & column.notna() & (column != "")]
    if words.empty:
        return numbers
    if numbers.nunique() > max(2, words.nunique()):
        raise InputError(
            f"{flag} {column.name}: the column holds numbers, but patient {words.index[0]} has "
            f"{words.iloc[0]!r}. Make that cell a number or leave it empty."
        )
    return None
