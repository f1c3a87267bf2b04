"""Reasons to look at a pair of visits."""

import math
from collections.abc import Iterator

from tumorhet.cohort._correspondence._record import Agreement

LEAST_FIT = 0.6
_LEAST_KEPT = 0.25
"""Of the smaller tumour, since growth alone can make Dice's overlap as small as you like."""
_FAR_MM, _FAR_SLICES = 10.0, 1.5
_MOST_UNSEEN = 0.05


def doubts(found: Agreement, unseen: tuple[float, float], slice_mm: float | None) -> Iterator[str]:
    """The gravest first. `slice_mm` is the wider slice spacing, or None for whole volumes."""
    if not found.fit >= LEAST_FIT:
        size = "no tissue in common" if math.isnan(found.fit) else f"fit {_down(found.fit):.2f}"
        yield (
            f"The two visits' scans fit poorly ({size}; one person's should reach {LEAST_FIT}). "
            "Check that both show the same person, in the same sequence."
        )
    kept = found.kept_ml / (found.kept_ml + min(found.new_ml, found.lost_ml))
    if kept < _LEAST_KEPT:
        yield (
            f"The two visits' masks hardly overlap: {_down(kept):.0%} of the smaller lies in the "
            f"larger (Dice {found.dice:.2f}). Check that both outline the same lesion."
        )
    if slice_mm and found.slices_apart_mm > max(_FAR_MM, _FAR_SLICES * slice_mm):
        yield (
            f"The two visits' measured slices are {found.slices_apart_mm:.0f} mm apart, so their "
            "change compares different tissue. Consider --slice all."
        )
    for share, own, other, counted in zip(
        unseen, ("first", "last"), ("last", "first"), ("lost", "new"), strict=True
    ):
        if share > _MOST_UNSEEN:
            yield (
                f"{share:.0%} of the {own} visit's tumour lies beyond the {other} visit's scan, "
                f"and was counted as {counted}."
            )


def _down(value: float) -> float:
    """To two places, so that a value under a limit is never printed as the limit."""
    return math.floor(100 * value) / 100
