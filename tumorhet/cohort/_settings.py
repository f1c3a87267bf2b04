"""What a run is asked to do. Each option is declared here, in ScanOptions or in TableOptions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from tumorhet._core import as_number, limits, number, option, options_of, parts, settle, whole
from tumorhet._roster import TableOptions as TableOptions
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.errors import UsageError
from tumorhet.imaging import SCALINGS, ScanOptions
from tumorhet.trees import LINKAGES, EdgeRule, Ties

DEFAULT_PERCENT = (10, 20, 30, 40)
SENSITIVITY_LEVELS = ("none", "quick", "full")


def _percentages(given: object) -> tuple[float, ...]:
    numbers = sorted({as_number(part) for part in parts(given)})
    if not numbers or not all(0 < number <= 100 for number in numbers):
        raise ValueError("Give numbers above 0 and at most 100, such as 10,20,30.")
    return tuple(int(number) if number.is_integer() else number for number in numbers)


def _slice(given: object) -> int | str:
    word = str(given).strip().lower()
    if word not in ("largest", "all") and not word.isdecimal():
        raise ValueError("Give largest, all, or a slice number from 0 up.")
    return int(word) if word.isdecimal() else word


def _cut(given: object) -> float | str:
    if str(given).strip().lower() == "median":
        return "median"
    if not math.isfinite(as_number(given)):
        raise ValueError("Give median, or a number such as 60.")
    return as_number(given)


def _one_column(given: object) -> str:
    if not isinstance(given, str):
        raise ValueError("It must name one column.")
    return given


def _names(given: object) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, parts(given))))


_measures = partial(option, panel="What is measured")
_trees = partial(option, panel="Details of the trees")
_question = partial(option, panel="The question")
_column = partial(_question, parse=_one_column, metavar="COLUMN")
_tests = partial(option, panel="Details of the tests")


@dataclass(frozen=True, kw_only=True)
class MeasureSettings:
    """Everything that one patient's numbers depend on, apart from the files and the id."""

    percent: tuple[float, ...] = _trees(
        DEFAULT_PERCENT, "Percentages of leaves in an L-tree.", parse=_percentages, metavar="Q,Q"
    )
    slice: int | str = _measures(
        "largest",
        "One axial slice, or the whole volume.",
        parse=_slice,
        metavar="largest|all|N",
        phrases={
            "largest": "on the axial slice with the most tumour",
            "all": "in the whole volume",
        },
    )
    normalize: str = _measures(
        "zscore",
        "What intensities are divided by.",
        choices={name: scaling.phrase for name, scaling in SCALINGS.items()},
    )
    linkage: str = _trees("single", f"{', '.join(LINKAGES)}.", choices=LINKAGES, metavar="NAME")
    edges: EdgeRule = _trees(
        "height",
        "How merge heights become edges.",
        choices={
            "height": "the differences between merge heights",
            "half-gap": "half the rise of each merge above its taller child",
        },
    )
    ties: Ties = _measures(
        "spread",
        "Undo the rounding to grey levels, or not.",
        choices={
            "spread": "Tied values were spread over their grey level, and all",
            "keep": "They",
        },
    )
    tree: str = _measures("intensity", "The tree whose scores decide.", choices=tuple(TREES))
    sigma_mm: float = _trees(
        2.0,
        "Smoothing for the spatial tree.",
        parse=number(lambda mm: 0 <= mm <= 100, "from 0 to 100"),
        metavar="MM",
    )
    spatial_leaves: int = _trees(25, "Leaves in its L-trees.", parse=whole(2), metavar="K")
    save_maps: bool = _measures(False, "Save the patch maps and labels as NIfTI, in DIR/maps.")
    seed: int = _trees(0, "Seed of every random draw.", parse=whole(0), metavar="N")
    scan: ScanOptions = field(default_factory=ScanOptions)

    def __post_init__(self) -> None:
        settle(self)

    @property
    def score_percent(self) -> float:
        """The middle percentage, which exploratory analyses use: the data never choose it."""
        return self.percent[(len(self.percent) - 1) // 2]


@dataclass(frozen=True, kw_only=True)
class CompareSettings:
    """How the measured patients are grouped and tested."""

    cutoff_months: float = _question(
        12,
        "Short survivors died by this time.",
        parse=number(lambda months: months > 0, "above 0"),
        metavar="MONTHS",
    )
    group: str | None = _column(None, "Compare this column's levels, not survival.")
    group_cut: float | str | None = _question(
        None, "Cut a numeric --group in two here.", parse=_cut, metavar="median|NUMBER"
    )
    outcome: str | None = _column(
        None,
        "Test against survival, or a column of numbers, with no cutoff.",
        metavar="survival|COLUMN",
    )
    strata: str | None = _column(None, "Compare the patients within this column's levels.")
    site: str | None = _column(None, "The hospital or scanner, to check confounding.")
    adjust: tuple[str, ...] = _column((), "Covariates of an adjusted test: age,site.", parse=_names)
    exclude: tuple[str, ...] = option(
        (), "Leave these out, and say so.", panel="Cohort", parse=_names, metavar="ID,ID"
    )
    align_visits: bool = _measures(
        False, "With --repeats change, register the visits and say what stayed and what grew."
    )
    permutations: int = _tests(
        10_000,
        "Random relabellings of the patients.",
        parse=whole(1, limits.MAX_PERMUTATIONS),
        metavar="N",
    )
    alpha: float = _tests(
        0.05,
        "Of the verdict and its interval.",
        parse=number(lambda alpha: 0 < alpha <= 0.5, "above 0 and at most 0.5"),
        metavar="LEVEL",
    )
    variance: str = _tests("vertex", "σ² in the paper's own test.", choices=("vertex", "mean"))
    sensitivity: str = _tests(
        None, "By default quick; none with --no-report.", choices=SENSITIVITY_LEVELS
    )

    def __post_init__(self) -> None:
        settle(self)
        object.__setattr__(self, "sensitivity", self.sensitivity or "none")
        if self.outcome is not None and self.group is not None:
            raise UsageError("--outcome and --group ask different questions. Give one of them.")
        if self.group_cut is not None and self.group is None:
            raise UsageError("--group-cut needs --group, to name the column that is cut.")

    @property
    def needs_survival(self) -> bool:
        """Whether a test uses survival, so that doubts about it must stop the run."""
        used = {name.strip().lower() for name in (self.asked, *self.adjust)}
        return bool(used & {"survival_days", "event"}) or self.asks_survival

    @property
    def asked(self) -> str:
        """The column that the scores are set against, or "survival"."""
        return self.group or self.outcome or "survival"

    @property
    def asks_survival(self) -> bool:
        return self.group is None and self.asked.strip().lower() == "survival"


OPTIONS = options_of(CompareSettings, MeasureSettings, ScanOptions, TableOptions)


def phrase_of(settings: Mapping[str, Any], name: str) -> str:
    """What the methods paragraph says of this option's value in run.json, if anything."""
    return OPTIONS[name].phrases.get(settings[name], "")
