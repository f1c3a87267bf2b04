"""Kaplan–Meier curves, their medians, and the log-rank test."""

import math
import warnings

import numpy as np

from tumorhet._core import Floats
from tumorhet.errors import InputError
from tumorhet.stats._patients._estimate import Estimate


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


def median_survival(time: Floats, event: Floats, confidence: float = 0.95) -> Estimate:
    """When the Kaplan–Meier curve and its band fall to a half. It is inf if one never does."""
    times, curve = kaplan_meier(time, event)
    low, high = kaplan_meier_band(time, event, confidence)
    # The band has no width once the last patient has died, which sets no upper limit.
    high = np.where(curve > 0, high, 1)
    return Estimate(*(_half_way(times, chances) for chances in (curve, low, high)))


def median_follow_up(time: Floats, event: Floats, confidence: float = 0.95) -> Estimate:
    """By reverse Kaplan–Meier (Schemper and Smith 1996): a death censors the follow-up."""
    return median_survival(time, 1 - np.asarray(event), confidence)


def _half_way(times: Floats, chances: Floats) -> float:
    """Where the curve rests at exactly a half, the middle of that step, as for any median."""
    level = np.isclose(chances, 0.5, rtol=0, atol=1e-9)
    below = (chances < 0.5) & ~level
    ends = [times[reached.argmax()] for reached in (below | level, below) if reached.any()]
    return float(np.mean(ends)) if ends else math.inf


def _censored(time: Floats, event: Floats) -> object:
    from scipy import stats

    return stats.CensoredData.right_censored(time, event == 0)
