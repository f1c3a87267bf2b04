"""What a run is asked to do, checked once."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from tumorhet._roster import TableOptions as TableOptions
from tumorhet.errors import UsageError
from tumorhet.imaging import SCALINGS, ScanOptions
from tumorhet.stats import check_permutations
from tumorhet.trees import EdgeRule, Ties, check_edge_rule, check_linkage, check_ties

_WIDEST_SIGMA_MM = 100
DEFAULT_PERCENT = (10, 20, 30, 40)
TREES = {"intensity": ("length",), "spatial": ("spread", "patchiness")}
"""Each kind of tree, and the scores that it gives."""
SENSITIVITY_LEVELS = ("none", "quick", "full")


@dataclass(frozen=True, kw_only=True)
class MeasureSettings:
    """Everything that one patient's numbers depend on, apart from the files and the id."""

    percent: tuple[float, ...] = DEFAULT_PERCENT
    slice: int | str = "largest"
    normalize: str = "zscore"
    linkage: str = "single"
    edges: EdgeRule = "height"
    ties: Ties = "spread"
    tree: str = "intensity"
    sigma_mm: float = 2.0
    spatial_leaves: int = 25
    save_maps: bool = False
    seed: int = 0
    scan: ScanOptions = field(default_factory=ScanOptions)

    def __post_init__(self) -> None:
        _choose("--normalize", self.normalize, tuple(SCALINGS))
        check_linkage(self.linkage)
        check_edge_rule(self.edges)
        check_ties(self.ties)
        _choose("--tree", self.tree, tuple(TREES))
        if not isinstance(self.sigma_mm, Real) or not 0 <= self.sigma_mm <= _WIDEST_SIGMA_MM:
            raise UsageError(
                f"--sigma-mm must be from 0 to {_WIDEST_SIGMA_MM}, not {self.sigma_mm!r}."
            )
        if not isinstance(self.spatial_leaves, Integral) or self.spatial_leaves < 2:
            raise UsageError(
                f"--spatial-leaves must be a whole number from 2 up, not {self.spatial_leaves!r}."
            )
        if not isinstance(self.save_maps, bool):
            raise UsageError(f"save_maps must be true or false, not {self.save_maps!r}.")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise UsageError(f"--seed must be a whole number from 0 up, not {self.seed!r}.")
        object.__setattr__(self, "sigma_mm", float(self.sigma_mm))
        object.__setattr__(self, "spatial_leaves", int(self.spatial_leaves))
        object.__setattr__(self, "seed", int(self.seed))
        object.__setattr__(self, "percent", as_percentages(self.percent))
        object.__setattr__(self, "slice", _slice(self.slice))

    @property
    def score_percent(self) -> float:
        """The middle percentage, which exploratory analyses use: the data never choose it."""
        return self.percent[(len(self.percent) - 1) // 2]


@dataclass(frozen=True, kw_only=True)
class CompareSettings:
    """How the measured patients are grouped and tested."""

    cutoff_months: float = 12
    group: str | None = None
    group_cut: float | str | None = None
    strata: str | None = None
    site: str | None = None
    adjust: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    permutations: int = 10_000
    alpha: float = 0.05
    variance: str = "vertex"
    sensitivity: str = "none"

    def __post_init__(self) -> None:
        check_permutations(self.permutations)
        _choose("--variance", self.variance, ("vertex", "mean"))
        _choose("--sensitivity", self.sensitivity, SENSITIVITY_LEVELS)
        if not isinstance(self.cutoff_months, Real) or not 0 < self.cutoff_months < math.inf:
            raise UsageError(f"--cutoff-months must be above 0, not {self.cutoff_months!r}.")
        if not isinstance(self.alpha, Real) or not 0 < self.alpha <= 0.5:
            raise UsageError(f"--alpha must be above 0 and at most 0.5, not {self.alpha!r}.")
        for name in ("group", "strata", "site"):
            if not isinstance(getattr(self, name), str | None):
                raise UsageError(f"--{name} must name one column, not {getattr(self, name)!r}.")
        if self.group_cut is not None and self.group is None:
            raise UsageError("--group-cut needs --group, to name the column that is cut.")
        object.__setattr__(self, "group_cut", _cut(self.group_cut))
        object.__setattr__(self, "exclude", as_names(self.exclude))
        object.__setattr__(self, "adjust", as_names(self.adjust))
        object.__setattr__(self, "permutations", int(self.permutations))
        object.__setattr__(self, "cutoff_months", float(self.cutoff_months))
        object.__setattr__(self, "alpha", float(self.alpha))


def _choose(flag: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UsageError(f"{flag} is {value!r}. Choose from {', '.join(choices)}.")


def _listed(given: object) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) else [given]


def as_names(given: object) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, _listed(given))))


def as_percentages(given: object) -> tuple[float, ...]:
    try:
        numbers = sorted({float(part) for part in _listed(given)})
    except (TypeError, ValueError):
        numbers = []
    if not numbers or not all(0 < number <= 100 for number in numbers):
        raise UsageError(
            f"--percent is {given!r}. Give numbers above 0 and at most 100, such as 10,20,30."
        )
    return tuple(int(number) if number.is_integer() else number for number in numbers)


def _cut(given: float | str | None) -> float | str | None:
    if given is None or given == "median":
        return given
    with suppress(TypeError, ValueError):
        if math.isfinite(float(given)):
            return float(given)
    raise UsageError(f"--group-cut is {given!r}. Give median, or a number such as 60.")


def _slice(given: int | str) -> int | str:
    if given in ("largest", "all"):
        return given
    if str(given).isdecimal():
        return int(given)
    raise UsageError(f"--slice is {given!r}. Give largest, all, or a slice number from 0 up.")
