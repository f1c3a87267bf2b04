"""Kaplan–Meier curves, their medians, and the log-rank test."""

import warnings

import numpy as np

from tumorhet._core import Floats
from tumorhet.errors import InputError


def log_rank(time: Floats, event: Floats, upper: np.ndarray) -> tuple[float, float]:
    """χ² and p-value for the patients marked `upper` against the rest."""
    from scipy import stats

    samples = [_censored(time[side], event[side]) for side in (upper, ~upper)]
    with np.errstate(all="ignore"):
        result = stats.logrank(*samples)
    if not np.isfinite(result.statistic):
        raise InputError("The log-rank test needs a death while both halves are under follow-up.")
    return float(result.statistic**2), float(result.pvalue)


def kaplan_meier(time: Floats, event: Floats) -> tuple[Floats, Floats]:
    """Each distinct time, and the chance of surviving past it."""
    from scipy import stats

    curve = stats.ecdf(_censored(time, event)).sf
    return curve.quantiles, curve.probabilities


def kaplan_meier_band(
    time: Floats, event: Floats, confidence: float = 0.95
) -> tuple[Floats, Floats]:
    """The lower and upper pointwise limits at each of `kaplan_meier`'s times.

    They use Greenwood's variance on the log(−log) scale, which has no value where the curve is at
    1 or 0. There both limits equal the curve.
    """
    from scipy import stats

    curve = stats.ecdf(_censored(time, event)).sf
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        band = curve.confidence_interval(confidence, method="log-log")
    at_end = np.isin(curve.probabilities, (0, 1))
    low, high = (
        np.where(at_end, curve.probabilities, side.probabilities) for side in (band.low, band.high)
    )
    return low, high


def _censored(time: Floats, event: Floats) -> object:
    from scipy import stats

    return stats.CensoredData.right_censored(time, event == 0)
