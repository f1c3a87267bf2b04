"""Numbers and names as sentences, the terminal and the report all show them."""

import math
from collections.abc import Iterable

from tumorhet._core import listed

_MOST_IDS_NAMED = 8
FACTOR_NAMES = {"area_mm2": "Tumour area (mm²)", "scanner_scale": "Scanner scale"}
FEATURE_NAMES = {"tree": "Tree length", "sd": "SD"}


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    if abs(value) >= 10**digits - 0.5:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".").replace("-", "−")


def p_value(value: float | None, alpha: float = 0.05) -> str:
    return "–" if value is None or math.isnan(value) else format_p(value, alpha)


def interval(estimate: float | None, low: float | None, high: float | None) -> str:
    return (
        "–"
        if estimate is None or math.isnan(estimate)
        else f"{number(estimate)} ({number(low)} to {number(high)})"
    )


def feature_name(feature: str) -> str:
    return FEATURE_NAMES.get(feature, feature.capitalize())


def variant_name(factor: str, choice: str) -> str:
    names = {
        "chosen": "As set (the verdict)",
        "percent": f"Leaves: {choice}",
        "mask": f"Mask {choice} by a pixel",
        "outliers": "Extreme 1% clipped",
    }
    return names.get(factor, f"{factor.capitalize()}: {choice}")


def format_p(p: float, alpha: float = 0.05) -> str:
    """Two significant figures, or more if rounding would carry p across `alpha`."""
    if p < 1e-300:
        return "<1e-300"
    digits = 2
    while (float(f"{p:.{digits}g}") <= alpha) != (p <= alpha):
        digits += 1
    rounded = float(f"{p:.{digits}g}")
    return f"{rounded:.{digits - 1}e}" if rounded < 1e-4 else f"{rounded:#.{digits}g}"


def some_ids(ids: Iterable[str]) -> str:
    return listed(ids, limit=_MOST_IDS_NAMED)
