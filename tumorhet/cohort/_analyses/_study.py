"""What every analysis starts from."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tumorhet._roster import Cohort
from tumorhet.cohort._analyses._trial import Trial
from tumorhet.cohort._correspondence import Pair
from tumorhet.cohort._designs import Comparison, Plan
from tumorhet.cohort._measure import Gathered, Record, SequenceRecord
from tumorhet.cohort._member import Member, members_of
from tumorhet.cohort._settings import CompareSettings, MeasureSettings
from tumorhet.cohort._store import SavedCard
from tumorhet.cohort._tree_kinds import TREES, TreeKind
from tumorhet.cohort._wording import sequence_name, some_ids
from tumorhet.errors import InputError
from tumorhet.stats import Family


@dataclass
class Study(Trial):
    """A measured cohort."""

    cohort: Cohort
    plan: Plan
    gathered: Gathered
    measuring: MeasureSettings
    comparing: CompareSettings
    warnings: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Those made so far."""
    compared: tuple[Comparison, Family] | None = None
    aligned: dict[str, Pair] = field(default_factory=dict)
    """With --align-visits, how each patient's visits correspond."""

    @property
    def seed(self) -> int:
        return self.measuring.seed

    @property
    def tree(self) -> TreeKind:
        """The kind that decides."""
        return TREES[self.measuring.tree]

    @contextmanager
    def optional(self, table: str) -> Iterator[None]:
        """What these data do not allow is skipped, with the reason."""
        try:
            yield
        except InputError as error:
            self.warnings.append(f"Left out of {table}.csv: {error}")

    def members(self, tree: str) -> list[Member]:
        return members_of(tree, self.cohort.sequences, self.measuring.percent)

    @property
    def family(self) -> list[Member]:
        return self.members(self.measuring.tree)

    @property
    def leads(self) -> list[Member]:
        """The family at one percentage, for analyses that take a score at a time."""
        return [m for m in self.family if m.percent in (None, self.measuring.score_percent)]

    @property
    def first_lengths(self) -> list[Member]:
        return self.members("intensity")[: len(self.measuring.percent)]

    @cached_property
    def scan_scores(self) -> pd.DataFrame:
        rows = {key: scores_of(record) for key, record in self.gathered.records.items()}
        return score_frame(rows, [member for tree in TREES for member in self.members(tree)])

    @property
    def pictured(self) -> str:
        """The sequence that the report shows: the one behind the verdict."""
        if self.compared is None:
            return self.cohort.sequences[0]
        return self.family[self.compared[1].statistic.argmax()].sequence

    @property
    def cards(self) -> dict[str, SavedCard]:
        records, shown = self.gathered.records, self.pictured
        return {key: r.sequences.get(shown, r.first).card for key, r in records.items()}

    def each_scan(self, sequence: str, value: Callable[[SequenceRecord], object]) -> pd.Series:
        scans = {key: r.sequences.get(sequence) for key, r in self.gathered.records.items()}
        return pd.Series({key: scan and value(scan) for key, scan in scans.items()}, dtype=float)

    def lack(self, key: str) -> str:
        record, reasons = self.gathered.records[key], []
        for name in self.cohort.sequences:
            if name in record.failures:
                why = record.failures[name].reason
                reasons.append(f"{sequence_name(name)} was not measured: {why}")
            elif name not in record.sequences:
                reasons.append(f"No {sequence_name(name)} scan.")
        return " ".join(reasons) or f"{self.tree.name.capitalize()} could not be measured."

    @cached_property
    def patients(self) -> pd.DataFrame:
        return self.tables["patients"].set_index("id")

    def covariates(self, sequence: str) -> pd.DataFrame | None:
        """The covariates of one sequence's scores as numbers, for those who have them all."""
        names = self.comparing.adjust
        if not names:
            return None
        given = self.plan.covariates.loc[self.scores.index].copy()
        measured = {
            "area_mm2": self.patients["area_mm2"],
            "scanner_scale": self.each_scan(sequence, lambda scan: scan.scanner_scale),
        }
        for name in names:
            if name not in given:
                given[name] = self.design.per_patient(np.log(measured[name]))
        complete = (given.notna() & (given != "")).all(axis=1)
        if not complete.all():
            self.warnings.append(
                f"The adjusted analyses leave out {some_ids(given.index[~complete])}, who lack a "
                f"value for {' or '.join(names)}."
            )
        for name in given.columns[given[complete].nunique() == 1]:
            self.warnings.append(
                f"--adjust {name} changes nothing: every patient has the same value"
                f"{self.design.captions.get('described', '')}."
            )
        return pd.get_dummies(given[complete], drop_first=True, dtype=float)


def scores_of(record: Record) -> dict[Member, float]:
    return {
        Member(name, score.measure, score.percent): score.value
        for name, sequence in record.sequences.items()
        for score in sequence.scores
    }


def score_frame(rows: Mapping[str, Mapping[Member, float]], members: list[Member]) -> pd.DataFrame:
    cells = [[row.get(member, np.nan) for member in members] for row in rows.values()]
    return pd.DataFrame(cells, pd.Index(list(rows), dtype=object), members, float)
