"""One patient measured again with one choice changed at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from tumorhet.cohort._measure._measurement import Measurement
from tumorhet.cohort._measure._record import Failure, Score, Variant
from tumorhet.cohort._measure._scores import (
    SCORERS,
    clipped,
    length_scores,
    rank_scores,
    ranked_tree,
)
from tumorhet.cohort._settings import SENSITIVITY_LEVELS, MeasureSettings
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.errors import InputError
from tumorhet.imaging import SCALINGS
from tumorhet.trees import EDGE_RULES, LINKAGES, TIES

if TYPE_CHECKING:
    from tumorhet.imaging import Scan

Scores: TypeAlias = tuple[Score, ...]
_Change: TypeAlias = tuple[str, str, str, Callable[[], Scores]]
"""The factor, the choice, the least --sensitivity that asks for it, and how to measure it."""

_FURTHER_PERCENTAGES = (5, 100)
_OTHER_SIGMAS_MM, _OTHER_LEAVES = (1, 2, 4), (10, 25, 100)
_OTHER_RANK_SIGMAS = {"half the usual": 0.5, "twice the usual": 2}
_CLIPPED_IN_EACH_TAIL = 0.005


def covers(level: str, needed: str) -> bool:
    return SENSITIVITY_LEVELS.index(level) >= SENSITIVITY_LEVELS.index(needed)


def measure_variants(
    scan: Scan, chosen: Measurement, scores: Scores, settings: MeasureSettings, level: str
) -> Iterator[Variant]:
    """Only the tree that decides is measured again. `scores` are those of `chosen`."""
    deciding = tuple(score for score in scores if score.measure in TREES[settings.tree])
    if level == "none" or not deciding:
        return
    for factor, choice, needs, measure in _changes(scan, chosen, deciding, settings):
        if covers(level, needs):
            try:
                yield Variant(factor, choice, needs, measure())
            except InputError as error:
                yield Variant(factor, choice, needs, failure=Failure(str(error)))


def _changes(
    scan: Scan, chosen: Measurement, scores: Scores, settings: MeasureSettings
) -> Iterator[_Change]:
    pixels, score = chosen.region.on_grid(), SCORERS[settings.tree]

    def rescaled(scaling: str) -> Scores:
        factor = chosen.scale / scan.scale(scaling)
        return tuple(replace(one, value=one.value * factor) for one in scores)

    def moved(**change: int) -> Scores:
        return score(scan.region(settings.slice, **change).on_grid(), chosen.scale, settings)

    def without_outliers() -> Scores:
        each_end = round(_CLIPPED_IN_EACH_TAIL * chosen.pixels)
        return score(clipped(pixels, each_end), chosen.scale, settings)

    def ranks_smoothed(sigma_mm: float) -> Scores:
        return rank_scores(ranked_tree(pixels, settings, sigma_mm))

    def others(
        factor: str, setting: str, choices: tuple[Any, ...], level: str, unit: str = ""
    ) -> Iterator[_Change]:
        for choice in choices:
            if choice != getattr(settings, setting):
                changed = replace(settings, **{setting: choice})
                yield (
                    factor,
                    f"{choice}{unit}",
                    level,
                    partial(score, pixels, chosen.scale, changed),
                )

    scaled = TREES[settings.tree].scaled
    for scaling in SCALINGS:
        if scaled and scaling != settings.normalize:
            yield "scaling", scaling, "quick", partial(rescaled, scaling)
    if settings.tree == "spatial":
        yield from others("sigma", "sigma_mm", _OTHER_SIGMAS_MM, "quick", " mm")
        yield from others("k", "spatial_leaves", _OTHER_LEAVES, "quick")
    elif settings.tree == "rank" and chosen.rank:
        for choice, factor in _OTHER_RANK_SIGMAS.items():
            yield "sigma", choice, "quick", partial(ranks_smoothed, factor * chosen.rank.sigma_mm)
        yield from others("k", "spatial_leaves", _OTHER_LEAVES, "quick")
    else:
        yield from others("ties", "ties", TIES, "quick")
        for q in sorted({*settings.percent, *_FURTHER_PERCENTAGES}):
            yield "percent", f"{q:g}%", "quick", partial(length_scores, chosen.tree, (q,))
    if settings.slice != "all":
        for offset in (-2, -1, 1, 2):
            choice = f"{abs(offset)} {'below' if offset < 0 else 'above'}"
            level = "quick" if abs(offset) == 1 else "full"
            yield "slice", choice, level, partial(moved, offset=offset)
    yield "mask", "shrunk", "quick", partial(moved, margin=-1)
    yield "mask", "grown", "quick", partial(moved, margin=1)
    if scaled:  # an outlier is only one more rank
        yield "outliers", "clipped", "quick", without_outliers
    if settings.tree == "intensity":
        yield from others("linkage", "linkage", LINKAGES, "full")
        yield from others("edges", "edges", EDGE_RULES, "full")
