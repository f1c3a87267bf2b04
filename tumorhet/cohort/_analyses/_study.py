"""What every analysis starts from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tumorhet._roster import Cohort
from tumorhet.cohort._analyses._comparison import Comparison, by_percent
from tumorhet.cohort._design import Design
from tumorhet.cohort._measure import Gathered
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.cohort._wording import some_ids
from tumorhet.errors import InputError
from tumorhet.stats import WelchResult


@dataclass
class Study:
    """A measured cohort. Its frames are indexed by id."""

    cohort: Cohort
    design: Design
    gathered: Gathered
    measuring: MeasureSettings
    comparing: CompareSettings
    warnings: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Those made so far."""
    compared: tuple[Comparison, WelchResult] | None = None
    """The groups and the verdict's test, if there is a verdict."""

    @contextmanager
    def optional(self, table: str) -> Iterator[None]:
        """What these data do not allow is skipped, with the reason."""
        try:
            yield
        except InputError as error:
            self.warnings.append(f"Left out of {table}.csv: {error}")

    def each_length(self) -> pd.DataFrame:
        records = self.gathered.records
        rows = [{"id": key} | vars(draw) for key in records for draw in records[key].first.draws]
        return pd.DataFrame(rows)

    @cached_property
    def patients(self) -> pd.DataFrame:
        return self.tables["patients"].set_index("id")

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A column for each percentage."""
        return np.log(by_percent(self.each_length(), "expected_length"))

    @cached_property
    def covariates(self) -> pd.DataFrame | None:
        """The covariates as numbers, for the measured patients who have them all."""
        names = self.comparing.adjust
        if not names:
            return None
        given = self.design.covariates.loc[self.patients.index].copy()
        for name in names:
            if name not in given:
                given[name] = np.log(self.patients[name])
        complete = (given.notna() & (given != "")).all(axis=1)
        if not complete.all():
            self.warnings.append(
                f"The adjusted analyses leave out {some_ids(given.index[~complete])}, who lack a "
                f"value for {' or '.join(names)}."
            )
        return pd.get_dummies(given[complete], drop_first=True, dtype=float)
