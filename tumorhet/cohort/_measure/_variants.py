"""One patient measured again with one choice changed at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tumorhet.cohort._measure._measurement import Measurement, scaled_tree
from tumorhet.cohort._measure._record import Failure, Score, Variant
from tumorhet.cohort._settings import SENSITIVITY_LEVELS, MeasureSettings
from tumorhet.errors import InputError
from tumorhet.imaging import SCALINGS
from tumorhet.trees import EDGE_RULES, LINKAGES, Tree, expected_ltree_length, scaled

if TYPE_CHECKING:
    from tumorhet.imaging import Scan

_FURTHER_PERCENTAGES = (5, 100)
_CLIPPED_IN_EACH_TAIL = 0.005


class _Change(NamedTuple):
    factor: str
    choice: str
    level: str
    build: Callable[[], Tree]
    percent: tuple[float, ...] = ()


def covers(level: str, needed: str) -> bool:
    return SENSITIVITY_LEVELS.index(level) >= SENSITIVITY_LEVELS.index(needed)


def measure_variants(
    scan: Scan, chosen: Measurement, settings: MeasureSettings, level: str
) -> Iterator[Variant]:
    for factor, choice, needs, build, percent in _variants(scan, chosen, settings):
        if not covers(level, needs):
            continue
        try:
            tree = build()
            if not tree.length:
                raise InputError("One intensity is all that is left.")
            scores = tuple(
                Score("length", q, expected_ltree_length(tree, percent=q))
                for q in percent or settings.percent
            )
            yield Variant(factor, choice, needs, scores)
        except InputError as error:
            yield Variant(factor, choice, needs, failure=Failure(str(error)))


def _variants(scan: Scan, chosen: Measurement, settings: MeasureSettings) -> Iterator[_Change]:
    values = chosen.region.values

    def rescaled(scaling: str) -> Tree:
        return scaled(chosen.tree, chosen.scale / scan.scale(scaling))

    def moved(**change: int) -> Tree:
        return scaled_tree(scan.region(settings.slice, **change).values, chosen.scale, settings)

    def clustered(**change: Any) -> Tree:
        return scaled_tree(values, chosen.scale, replace(settings, **change))

    def clipped() -> Tree:
        ordered, cut = np.sort(values), round(_CLIPPED_IN_EACH_TAIL * len(values))
        return scaled_tree(values.clip(ordered[cut], ordered[-1 - cut]), chosen.scale, settings)

    for scaling in SCALINGS:
        if scaling != settings.normalize:
            yield _Change("scaling", scaling, "quick", partial(rescaled, scaling))
    for percent in sorted({*settings.percent, *_FURTHER_PERCENTAGES}):
        yield _Change("percent", f"{percent:g}%", "quick", lambda: chosen.tree, (percent,))
    if settings.slice != "all":
        for offset in (-2, -1, 1, 2):
            choice = f"{abs(offset)} {'below' if offset < 0 else 'above'}"
            level = "quick" if abs(offset) == 1 else "full"
            yield _Change("slice", choice, level, partial(moved, offset=offset))
    yield _Change("mask", "shrunk", "quick", partial(moved, margin=-1))
    yield _Change("mask", "grown", "quick", partial(moved, margin=1))
    yield _Change("outliers", "clipped", "quick", clipped)
    for linkage in LINKAGES:
        if linkage != settings.linkage:
            yield _Change("linkage", linkage, "full", partial(clustered, linkage=linkage))
    for edges in EDGE_RULES:
        if edges != settings.edges:
            yield _Change("edges", edges, "full", partial(clustered, edges=edges))
