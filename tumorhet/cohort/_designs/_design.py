"""What a design is: the question that a study asks of its scores."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from tumorhet.cohort._measure import METHOD_VERSION
from tumorhet.cohort._wording import limits, number, with_article

if TYPE_CHECKING:
    from tumorhet._roster import Cohort
    from tumorhet.cohort._designs._columns import Columns
    from tumorhet.cohort._designs._comparison import Comparison
    from tumorhet.cohort._member import Member
    from tumorhet.cohort._settings import CompareSettings
    from tumorhet.cohort._store import Verdict
    from tumorhet.cohort._wording import Cite
    from tumorhet.stats import AddedValue, Contrast, Estimate, Family

Data = TypeVar("Data", pd.DataFrame, pd.Series)


@dataclass(frozen=True)
class Outcome:
    """What a design takes from the cohort's table, indexed by id."""

    group: pd.Series
    """The empty text for those in none."""
    groups: list[str] = field(default_factory=list)
    """With the reference first."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Why each patient who cannot be tested is left out."""
    cut: float | None = None
    """Where a numeric --group was cut."""
    values: pd.DataFrame | None = None
    """`days` and `event`, or `number`, if the question rests on them."""
    censored: tuple[str, ...] = ()
    """Those of the patients left out who were censored before a cutoff."""
    caveat: str = ""
    """An assumption that the verdict's own sentence must state."""
    lacking: str = ""
    """What the whole table lacks, if there can be no verdict."""


@dataclass(frozen=True)
class Target:
    """What a score can order patients by. `data` holds the first arguments of the two functions."""

    name: str
    measure: str
    ends: tuple[str, str]
    """Who has the higher scores if the concordance is below a half, and if it is above."""
    data: pd.DataFrame
    concordance: Callable[..., Estimate]
    added: Callable[..., AddedValue]


@dataclass(frozen=True, kw_only=True)
class Design(ABC):
    """The question that a run asks. Its fields are in run.json, so saved results rebuild it."""

    settings: Mapping[str, Any]
    groups: Sequence[str] = ()
    visits: Mapping[str, Sequence[Mapping[str, str]]] = field(default_factory=dict)
    """Each patient's visits in order, each with an id and a name."""
    repeats: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The ids of the scans that are averaged, for each patient who has several."""
    method_version: int = METHOD_VERSION

    name: ClassVar[str]
    """As run.json has it."""
    skipped: ClassVar[frozenset[str]] = frozenset()
    """The analyses that do not apply, by the name of their table or test."""
    figures: ClassVar[tuple[str, ...]] = ("scores",)
    """The report's figures of the patients. The first opens the report."""

    # Who is compared, and by which contrast

    @classmethod
    @abstractmethod
    def suits(cls, cohort: Cohort, settings: CompareSettings, repeats: str) -> bool:
        """Whether this is the question asked. The first design in the list that suits is taken."""

    @classmethod
    @abstractmethod
    def outcome(cls, columns: Columns, settings: CompareSettings) -> Outcome: ...

    @property
    @abstractmethod
    def levels(self) -> list[str]:
        """The sides of an effect, with the reference first."""

    @abstractmethod
    def sizes(self, group: pd.Series) -> dict[str, int]:
        """How many of these patients the verdict counts on each side."""

    def informative(
        self, group: pd.Series, outcome: pd.DataFrame | None, strata: pd.Series
    ) -> np.ndarray:
        """Which of these patients are in a stratum that can tell anything."""
        return np.ones(len(group), bool)

    @abstractmethod
    def check(self, comparison: Comparison) -> None:
        """Raise `InputError` if these patients cannot be tested."""

    @abstractmethod
    def contrast(self, comparison: Comparison) -> Contrast: ...

    @abstractmethod
    def adjusted(self, comparison: Comparison, scores: pd.DataFrame, by: pd.DataFrame) -> Family:
        """The test with the covariates `by` allowed for."""

    def goes_with(self, comparison: Comparison, factor: pd.Series) -> float | None:
        """The p-value of a quantity or a site against the outcome, ignoring strata, if any."""
        return None

    def target(self, comparison: Comparison) -> Target | None:
        """The outcome, if it has one order and is not survival, which any design may have."""
        return None

    def per_patient(self, by_scan: Data) -> Data:
        """What is tested, from values on a log scale. A patient has the id of their first scan."""
        if not self.repeats:
            return by_scan
        return by_scan.groupby(self.first_scans(by_scan.index), sort=False).mean()

    def first_scans(self, scans: Iterable[str]) -> pd.Index:
        """For each scan, the first of those that it is averaged with, or else itself."""
        first = {key: ids[0] for ids in self.repeats.values() for key in ids}
        return pd.Index([first.get(key, key) for key in scans], dtype=object)

    def patients_among(self, ids: Iterable[str]) -> pd.Index:
        """The ids that `per_patient` gives for these scans."""
        return self.per_patient(pd.Series(0.0, pd.Index(list(ids), dtype=object))).index

    def scans_of(self, patients: Iterable[str]) -> list[str]:
        """Every scan that goes into these patients' values."""
        every = {ids[0]: ids for ids in self.repeats.values()}
        return [key for patient in patients for key in every.get(patient, [patient])]

    def left_out_with(self, unusable: set[str]) -> dict[str, str]:
        """The scans that cannot be used without these ones, with the reason."""
        return {}

    def is_ratio(self, member: Member) -> bool:
        """Whether the contrast's estimate for this score is the logarithm of a ratio."""
        return member.is_ours

    def allows(self, analysis: str) -> bool:
        # The paper's test takes one drawn tree from each patient, which has no average.
        return analysis not in self.skipped and not (analysis == "published" and self.repeats)

    def alternatives(self, outcome: Outcome) -> Iterator[tuple[str, str, Design, pd.Series]]:
        """Other ways to ask the question: a factor, a choice, its design and who is in it."""
        return iter(())

    def cautions(self) -> Iterator[str]:
        """What a reader of any verdict under this design must know."""
        return iter(())

    # The words

    @property
    @abstractmethod
    def question(self) -> str: ...

    @property
    def abscissa(self) -> tuple[str, str] | None:
        """The column of patients.csv to plot scores against, and its label, if not the groups."""
        return None

    @property
    def row(self) -> str:
        """What a row of patients.csv is."""
        return "scan" if self.repeats else "patient"

    of: ClassVar[str] = ""
    """Put before a score's name, it says what is tested."""
    axis: ClassVar[str] = ""
    """Put after a score's name on an axis, it says the same."""
    noun: ClassVar[str] = "difference"
    """What the test looks for."""
    sides: ClassVar[str] = "Groups"
    """The heading of the column that names an effect's two sides."""
    effect: ClassVar[str] = "ratio"
    test: ClassVar[str] = "permutation test"
    against: ClassVar[str] = "the groups"
    """What the scores are set against."""
    resamples: ClassVar[str] = "relabellings of the patients"
    captions: ClassVar[Mapping[str, str]] = {
        "point": "A point is a patient's score.",
        "means": "Black lines are geometric means, and the axis is logarithmic.",
        "effects": "Ratios are of geometric means",
        "resampled": "these patients are relabelled",
        "features": "An effect is a ratio (/) or a difference (−).",
    }
    """The report's remarks. One that is absent is not needed."""

    @abstractmethod
    def claim(self, verdict: Verdict, subject: str) -> str:
        """What the verdict asserts or finds no evidence of, as a clause."""

    def meaning(self, verdict: Verdict, score: str) -> str:
        """The verdict's effect in plain words. `score` is the subject and its verb."""
        words = ("shorter", "longer") if verdict.measure == "length" else ("lower", "higher")
        share = f"{abs(verdict.ratio - 1):.0%}"
        amount = f"{'less than 1%' if share == '0%' else share} {words[verdict.ratio > 1]}"
        return f"{score} on average {amount} {self.where(verdict)}"

    def where(self, verdict: Verdict) -> str:
        """The two sides of the verdict's ratio, as the end of a comparison."""
        return f"in the {verdict.group} group than in the {verdict.reference} group"

    @abstractmethod
    def who(self, verdict: Verdict) -> str:
        """The methods paragraph's sentence on who was compared."""

    @abstractmethod
    def statistic(self, cite: Cite | None = None) -> str:
        """The name of the test's statistic; in full, with its source, if `cite` is given."""

    def adjustment(self, covariates: str, cite: Cite) -> str:
        """The methods paragraph's phrase for `adjusted`."""
        return f"a Freedman–Lane test {cite('freedman')} adjusted for {covariates}"

    def derivation(self) -> Iterator[str]:
        """The methods paragraph's sentences on how scans become a patient's value."""
        if self.repeats:
            yield "The scores of a patient's several scans were averaged before any test."

    def patients(self, verdict: Verdict) -> int:
        return sum(verdict.sizes.values())

    def finds(self, scores: str, found: bool) -> str:
        """A clause on the tests of one or more scores."""
        what = with_article(self.noun) if found else f"no {self.noun}"
        return f"{what} is detected in {self.of}{scores}"

    def effects(self, within: str) -> str:
        """The methods paragraph's sentence on what an effect is."""
        return f"Effects are ratios of geometric means{within}."

    def pair(self, group: str, reference: str, between: str = " / ") -> str:
        return f"{group}{between}{reference}"

    def effect_of(self, score: str) -> str:
        return f"{score} ratio"

    def size(self, verdict: Verdict, score: str) -> str:
        """The effect and its interval, as the verdict states them. Empty if there are several."""
        at = "" if verdict.percent is None else f", at {verdict.percent:g}% of leaves"
        if verdict.difference is None:
            named = self.named_effect(verdict.group, verdict.reference, score)
            effect, null = f"{named} {verdict.ratio:#.3g}", 1
        else:
            sides = self.pair(verdict.group, verdict.reference, " − ")
            effect, null = f"{sides} difference in {score} {number(verdict.difference)}", 0
        interval = limits(verdict.ci_low, verdict.ci_high, null)
        return f"{effect}, {100 - 100 * verdict.alpha:g}% CI {interval}{at}"

    def named_effect(self, group: str, reference: str, score: str) -> str:
        return f"{self.pair(group, reference, '/')} {self.effect_of(score)}"

    def effect_sized(self, group: str, reference: str, score: str, size: str) -> str:
        return f"ratio of {size} in {score} ({self.pair(group, reference)})"

    def summaries(self, by_scan: pd.Series, groups: Mapping[str, pd.Index]) -> dict[str, pd.Series]:
        """The columns of the report's table of one score, given the ids in each group."""
        values = self.compared(by_scan)
        return {name: values[values.index.isin(ids)] for name, ids in groups.items()}

    def compared(self, by_scan: pd.Series) -> pd.Series:
        """`per_patient` for positive values that are not logarithms."""
        return by_scan if self.row == "patient" else np.exp(self.per_patient(np.log(by_scan)))
