"""Survival against a score, with censored patients kept."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats
from tumorhet.errors import InputError
from tumorhet.stats._patients._groups import as_columns, stratum_codes

_FEWEST_DEATHS = 3


@dataclass(frozen=True)
class CoxResult:
    """The hazard ratio for one unit of the score, with its Wald interval and test."""

    hazard_ratio: float
    low: float
    high: float
    statistic: float
    pvalue: float


def cox_regression(
    time: ArrayLike,
    event: ArrayLike,
    score: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    confidence: float = 0.95,
) -> CoxResult:
    """Cox regression on `score`, with Efron's rule for tied times."""
    from statsmodels.duration.hazard_regression import PHReg

    times, events = as_columns(time)[:, 0], as_columns(event)[:, 0]
    if not np.all((events == 0) | (events == 1)) or events.sum() < _FEWEST_DEATHS:
        raise InputError(
            f"Cox regression needs events of 0 or 1, with at least {_FEWEST_DEATHS} deaths."
        )
    design = as_columns(score)
    if covariates is not None:
        design = np.column_stack([design, as_columns(covariates)])
    spread = design.std(axis=0)
    failure = InputError(
        "Cox regression did not converge: the score or a covariate is constant, repeats another, "
        "or orders the deaths perfectly."
    )
    design = (design - design.mean(axis=0)) / np.where(spread > 0, spread, 1)
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise failure
    model = PHReg(times, design, events, strata=stratum_codes(strata, len(times)), ties="efron")
    # PHReg tells of a failed search only by a warning.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = model.fit()
        except (np.linalg.LinAlgError, ValueError) as error:
            raise failure from error
        with np.errstate(over="ignore"):
            ratios = np.exp(np.append(fit.params[0], fit.conf_int(1 - confidence)[0]) / spread[0])
        statistic, pvalue = float(fit.tvalues[0]), float(fit.pvalues[0])
    stalled = any("Convergence" in warning.category.__name__ for warning in caught)
    if stalled or not np.all(np.isfinite([*ratios, pvalue])):
        raise failure
    return CoxResult(float(ratios[0]), float(ratios[1]), float(ratios[2]), statistic, pvalue)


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


def _censored(time: Floats, event: Floats) -> object:
    from scipy import stats

    return stats.CensoredData.right_censored(time, event == 0)
