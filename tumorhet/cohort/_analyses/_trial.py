"""What a verdict needs: scores by scan, and a plan. Where the scores came from does not matter."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd

from tumorhet.cohort._designs import Comparison, Design, Plan
from tumorhet.cohort._member import Member
from tumorhet.cohort._settings import CompareSettings
from tumorhet.stats import Family


class Trial(ABC):
    """Frames are indexed by id; a patient with several scans has the id of their first."""

    plan: Plan
    comparing: CompareSettings
    warnings: list[str]
    compared: tuple[Comparison, Family] | None
    """The patients and the verdict's test, if there is a verdict."""

    def __post_init__(self) -> None:
        self.plan = self.plan.using(set(self.scan_scores[self.family].dropna().index))

    @property
    @abstractmethod
    def seed(self) -> int: ...

    @property
    @abstractmethod
    def family(self) -> list[Member]:
        """The scores that decide."""

    @property
    @abstractmethod
    def scan_scores(self) -> pd.DataFrame:
        """Every score of every scan, before any logarithm; blank where there is none."""

    @abstractmethod
    def lack(self, key: str) -> str:
        """Why this scan has not every score of the family."""

    @property
    def design(self) -> Design:
        return self.plan.design

    @cached_property
    def scores(self) -> pd.DataFrame:
        """What is tested: each patient's scores, ours in logarithms, or their changes."""
        by_scan = self.scan_scores.apply(lambda s: np.log(s) if s.name.is_ours else s)
        return self.design.per_patient(by_scan)

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Why each scan that is left out of the verdict is left out."""
        scores = self.scan_scores[self.family]
        reasons = {key: self.lack(key) for key in scores.index[scores.isna().any(axis=1)]}
        unusable = {*reasons, *self.plan.outcome.group.index.difference(scores.index)}
        return self.plan.outcome.reasons | self.design.left_out_with(unusable) | reasons
