"""The cohort's columns, read as a design needs them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tumorhet._roster import SURVIVAL_COLUMNS, Cohort
from tumorhet.cohort._wording import some_ids
from tumorhet.errors import InputError

NO_SURVIVAL = "There are no survival times: give --clinical TABLE or --group COLUMN."


@dataclass
class Columns:
    """Series are indexed by id. Every scan of a patient has the values of their first.

    Among scans that are averaged, that is the first with a value.
    """

    cohort: Cohort
    repeats: dict[str, list[str]]
    """The scans to be averaged, of each patient who has several."""
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(self.cohort.table["id"])

    @cached_property
    def first(self) -> dict[str, str]:
        """For each scan that is one of several, the id of its patient's first."""
        every = [[visit.id for visit in visits] for visits in self.cohort.visits.values()]
        return {key: ids[0] for ids in [*every, *self.repeats.values()] for key in ids}

    @property
    def one_each(self) -> set[str]:
        """One scan of each patient who can be tested."""
        return {self.first.get(key, key) for key in self.ids} - self.cohort.unpaired.keys()

    def values(self, name: str) -> pd.Series:
        return self._of_first(self.cohort.column(name))

    def numbers(self, name: str) -> pd.Series:
        return self._of_first(self.cohort.numbers(name))

    def agreed(self, name: str, flag: str) -> pd.Series:
        """A column that must not differ between the scans that are averaged."""
        for patient, found in self._differing(self.cohort.column(name)).items():
            raise InputError(
                f"{flag} {name}: patient {patient} has both {found[0]!r} and {found[1]!r}, but "
                "--repeats all averages a patient's rows. Make them agree, or to test a "
                "difference within patients, make them visits and give --repeats change."
            )
        return self.values(name)

    def categories(self, name: str) -> pd.Series:
        return categories_of(self.values(name), self.warnings)

    def survival(self) -> pd.DataFrame:
        table = self.cohort.table
        days, event = (self._of_first(table[name]) for name in SURVIVAL_COLUMNS)
        return pd.DataFrame({"days": days, "event": event})

    def hides_censoring(self, name: object) -> bool:
        """Whether this column is half of a survival outcome in which someone is censored."""
        return name in SURVIVAL_COLUMNS and bool((self.cohort.table["event"] == 0).any())

    @property
    def assumed(self) -> str:
        """What a verdict on survival must say of how the times were read."""
        return "with every time counted as a death" * self.cohort.deaths_assumed

    def _differing(self, column: pd.Series) -> dict[str, list[str]]:
        """The values of each patient whose averaged scans have more than one."""
        cells = dict(zip(self.ids, categories_of(column, []), strict=True)) if self.repeats else {}
        found = {name: {cells[key] for key in ids} - {""} for name, ids in self.repeats.items()}
        return {name: sorted(values) for name, values in found.items() if len(values) > 1}

    def _of_first(self, values: pd.Series) -> pd.Series:
        if differing := self._differing(values):
            self.warnings.append(
                f"The scans that are averaged differ in {values.name} for {some_ids(differing)}. "
                "The value of the first by id is used."
            )
        values, source = values.set_axis(self.ids), dict(self.first)
        known = values.notna() & (values != "")
        for ids in self.repeats.values():
            source |= dict.fromkeys(ids, known[ids].idxmax())
        return values.loc[[source.get(key, key) for key in self.ids]].set_axis(self.ids)


def categories_of(column: pd.Series, warnings: list[str]) -> pd.Series:
    """The column as text, with "Male" and "male" as one level."""
    if pd.api.types.is_numeric_dtype(column):
        column = column.map(lambda number: "" if pd.isna(number) else f"{number:.15g}")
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
