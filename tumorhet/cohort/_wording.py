"""Numbers and names as sentences, the terminal and the report all show them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any, TypeAlias

from tumorhet._core import joined as joined
from tumorhet._core import listed

Cite: TypeAlias = Callable[[str], str]
"""From a reference's key to its number in the text."""

_MOST_IDS_NAMED = 8
FACTOR_NAMES = {
    "area_mm2": "Tumour area (mm²)",
    "scanner_scale": "Scanner scale",
    "reference_cv": "Reference tissue's CV",
}
QUANTITIES = {
    "area_mm2": "tumour area",
    "scanner_scale": "scanner scale",
    "reference_cv": "the reference tissue's CV",
}
FEATURE_NAMES = {
    "tree": "tree score",
    "mean": "mean brightness",
    "sd": "SD",
    "range": "range",
    "skewness": "skewness",
    "kurtosis": "kurtosis",
    "entropy": "entropy",
    "morans_i": "Moran's I",
    "glcm_contrast": "co-occurrence contrast",
}
_SEQUENCE_NAMES = {"t1ce": "T1ce"}


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    whole = 10**digits - 0.5 <= abs(value) < max(1e9, 10**digits)
    return (f"{value:,.0f}" if whole else f"{value:#.{digits}g}").rstrip(".").replace("-", "−")


def p_value(value: float | None, alpha: float = 0.05) -> str:
    return "–" if value is None or math.isnan(value) else format_p(value, alpha)


def limits(low: float, high: float, null: float = 1) -> str:
    """Three figures, or more if rounding would put `null` inside an interval that excludes it."""
    if high == math.inf and not low > 0:
        return "unbounded"

    def shown(limit: float) -> str:
        digits = 3
        while not low <= null <= high and float(f"{limit:.{digits}g}") == null:
            digits += 1
        return number(limit, digits)

    if high == math.inf:
        return f"{shown(low)} or more"
    if low == -math.inf or (low, null) == (0, 1):
        return f"{shown(high)} or less"
    return f"{shown(low)} to {shown(high)}"


def interval(estimate: float | None, low: float, high: float, null: float = 1) -> str:
    if estimate is None or math.isnan(estimate):
        return "–"
    if low is None or math.isnan(low):
        return number(estimate)
    return f"{number(estimate)} ({limits(low, high, null)})"


def sequence_name(sequence: str) -> str:
    return _SEQUENCE_NAMES.get(sequence, sequence.upper())


def on_sequence(sequence: str, sequences: Sized) -> str:
    """Such as " on T2", or nothing if the run has one sequence."""
    return f" on {sequence_name(sequence)}" if len(sequences) > 1 else ""


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def score_name(sequence: str, measure: str, several_sequences: bool) -> str:
    return f"{sequence_name(sequence)} {measure}" if several_sequences else measure


def feature_name(feature: str) -> str:
    name = FEATURE_NAMES[feature]
    return name[0].upper() + name[1:]


def covariate_names(run: Mapping[str, Any], of: str = "") -> str:
    """As they entered the model. `of` goes before those that were measured."""
    logged = run.get("logged_covariates", QUANTITIES)
    return joined(
        f"{of}log {QUANTITIES[name]}" if name in logged else name
        for name in run["settings"]["adjust"]
    )


def file_stem(number: int, name: str) -> str:
    """The number keeps apart ids that differ only in case or punctuation."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return f"{number:03d}_{safe if len(safe) <= 60 else safe[:44] + safe[-16:]}"


def variant_name(factor: str, choice: str) -> str:
    names = {
        "chosen": "As set (the verdict)",
        "percent": f"Leaves: {choice}",
        "mask": f"Mask {choice} by a pixel",
        "ties": "Ties kept" if choice == "keep" else "Ties spread",
        "sigma": f"Smoothing: σ = {choice}",
        "k": f"Leaves: k = {choice}",
        "cutoff": "No cutoff" if choice == "none" else f"Cutoff: {choice}",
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
