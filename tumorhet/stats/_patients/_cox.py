"""Cox regression on a score and covariates."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tumorhet._core import Floats
from tumorhet.errors import InputError
from tumorhet.stats._patients._inputs import as_columns, strata_or_one, times_and_events
from tumorhet.stats._patients._partial_likelihood import Likelihood, RiskSets, inverse

FEWEST_DEATHS = 3
# Hazard ratios for one standard deviation of the score, or their reciprocals. Where Wald's 95%
# interval passes the first, the likelihood is far from quadratic or has no maximum. A penalised
# estimate past the second says only that the order is almost perfect, and a limit past the third
# that there is no bound.
_MOST_UNPENALISED = 100
_MOST_REPORTED = 1000
WIDEST_LIMIT = 1_000_000
NEGLIGIBLE = 1e-8
PERFECT_FIT = -1e-6


@dataclass(frozen=True)
class CoxResult:
    """The hazard ratio for one unit of the score, with its interval, z statistic and p-value."""

    hazard_ratio: float
    low: float
    high: float
    statistic: float
    pvalue: float
    ph_pvalue: float
    """Small if the score's hazard ratio drifts over time. NaN if that cannot be tested."""
    penalised: bool
    """Whether the score so nearly separates the deaths that Firth's penalty was used. The interval
    and test then come from the penalised profile likelihood, and otherwise they are Wald's."""


def cox_regression(
    time: ArrayLike,
    event: ArrayLike,
    score: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    confidence: float = 0.95,
) -> CoxResult:
    """Cox regression on `score`, with Efron's rule for tied times.

    Covariates that are constant or repeat others are harmless, as is a level without deaths.
    """
    times, events = times_and_events(time, event)
    if events.sum() < FEWEST_DEATHS:
        raise InputError(
            f"Cox regression needs at least {FEWEST_DEATHS} deaths, and these patients have "
            f"{events.sum():.0f}."
        )
    design = as_columns(score)
    if covariates is not None:
        design = np.column_stack([design, as_columns(covariates)])
    spread = np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), np.inf)
    risk = RiskSets(times, events, strata_or_one(strata, len(times)))
    start = no_effects(risk, ((design - design.mean(axis=0)) / spread)[risk.order])

    fit = start.maximum()
    beta, error = fit.beta[0], standard_error(fit.information)
    z = special.ndtri((1 + confidence) / 2)
    penalised = bool(abs(beta) + 2 * error > math.log(_MOST_UNPENALISED))
    if penalised:
        _check_order(start, fit)
        *logs, statistic = _firth(start, z)
        drift = math.nan
    else:
        logs, statistic = [beta, beta - z * error, beta + z * error], beta / error
        drift = _drift_pvalue(fit, times[risk.order])
    with np.errstate(over="ignore"):
        ratio, low, high = np.exp(np.array(logs) / spread[0]).tolist()
    if not 0 < low <= high < math.inf:
        raise InputError(
            "The hazard ratio for one unit of the score is too extreme to write down. Divide the "
            "score by its standard deviation."
        )
    pvalue = float(2 * special.ndtr(-abs(statistic)))
    return CoxResult(ratio, low, high, float(statistic), pvalue, drift, penalised)


def cox_table(
    time: ArrayLike,
    event: ArrayLike,
    columns: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    confidence: float = 0.95,
) -> list[CoxResult | InputError]:
    """`cox_regression` of each column given all the others, or why that column has no estimate."""
    design = as_columns(columns)
    table: list[CoxResult | InputError] = []
    for index, column in enumerate(design.T):
        others = np.delete(design, index, axis=1) if design.shape[1] > 1 else None
        try:
            table.append(
                cox_regression(
                    time, event, column, covariates=others, strata=strata, confidence=confidence
                )
            )
        except InputError as error:
            table.append(error)
    return table


def standardised(columns: Floats) -> Floats:
    """In sample SDs from the mean. A constant column becomes 0."""
    spread = np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0, ddof=1), np.inf)
    return (columns - columns.mean(axis=0)) / spread


def no_effects(risk: RiskSets, design: Floats) -> Likelihood:
    """No effects, with the covariates reduced to the combinations that the deaths can tell of."""
    information = Likelihood(risk, design, np.zeros(design.shape[1])).information
    if information[0, 0] < NEGLIGIBLE:
        raise InputError(
            "Cox regression has nothing to compare: at each death, the patients still followed "
            "(in that stratum, if there are strata) all have the same score."
        )
    if standard_error(information) ** -2 < NEGLIGIBLE * information[0, 0]:
        raise InputError(
            "Cox regression cannot tell the score from the covariates, which determine it exactly. "
            "Adjust for fewer."
        )
    values, vectors = np.linalg.eigh(information[1:, 1:])
    design = np.column_stack([design[:, 0], design[:, 1:] @ vectors[:, values > NEGLIGIBLE]])
    return Likelihood(risk, design, np.zeros(design.shape[1]))


def standard_error(information: Floats) -> float:
    """Of the first coefficient. It stays sound when another has run off to infinity."""
    shared = information[0, 1:]
    left = information[0, 0] - shared @ inverse(information[1:, 1:]) @ shared
    return float(left**-0.5) if left > 0 else math.inf


def _check_order(start: Likelihood, fit: Likelihood) -> None:
    """Refuse a model that predicts every death, since then only the penalty would speak."""
    if fit.value < PERFECT_FIT:
        return
    alone = Likelihood(start.risk, start.design[:, :1], np.zeros(1)).maximum()
    if alone.value >= PERFECT_FIT:
        raise InputError(
            "Cox regression cannot converge: the score orders the deaths perfectly, "
            f"{who_dies_sooner(alone)}, so the hazard ratio has no finite estimate."
        )
    raise InputError(
        "Cox regression cannot converge: with the covariates, the model orders all "
        f"{len(fit.risk.deaths)} deaths perfectly. Adjust for fewer."
    )


def who_dies_sooner(fit: Likelihood) -> str:
    return f"with {'higher' if fit.beta[0] > 0 else 'lower'} scores dying sooner"


def _firth(start: Likelihood, z: float) -> tuple[float, float, float, float]:
    """The penalised estimate, its profile interval, and the signed root of the likelihood ratio.

    This is the remedy of Heinze and Schemper (Biometrics 57, 2001).
    """
    from scipy.optimize import brentq

    best = replace(start, penalised=True).maximum()
    beta = best.beta[0]
    if abs(beta) > math.log(_MOST_REPORTED):
        adjusted = "given the covariates, " if len(best.beta) > 1 else ""
        raise InputError(
            f"Cox regression gives no useful hazard ratio: {adjusted}the score orders the deaths "
            f"almost perfectly, {who_dies_sooner(best)}. Even with Firth's penalty, one standard "
            f"deviation changes the hazard more than {_MOST_REPORTED:,}-fold."
        )

    def distance(value: float) -> float:
        held = best.at(np.append(value, best.beta[1:])).maximum(hold_first=True)
        return math.sqrt(2 * max(best.value - held.value, 0))

    def limit(side: int) -> float:
        reach, furthest = standard_error(best.information), math.log(WIDEST_LIMIT) - side * beta
        while distance(end := beta + side * min(reach, furthest)) < z:
            if reach >= furthest:
                raise InputError(
                    f"Cox regression gives no useful hazard ratio: these {len(best.risk.deaths)} "
                    "deaths set almost no bound on it. Even with Firth's penalty, the interval for "
                    f"one standard deviation passes a {WIDEST_LIMIT:,}-fold change."
                )
            reach *= 2
        return brentq(lambda value: min(distance(value), 2 * z) - z, beta, end, xtol=1e-8)

    return beta, limit(-1), limit(1), math.copysign(distance(0), beta)


def _drift_pvalue(fit: Likelihood, time: Floats) -> float:
    """Grambsch and Therneau's score test that the score's effect follows the rank of the time."""
    ordered, died = np.sort(time), time[fit.risk.deaths]
    rank = np.searchsorted(ordered, died, "left") + np.searchsorted(ordered, died, "right")
    if not np.ptp(rank):
        return math.nan
    trend = (rank - rank.mean()) / rank.std()
    shared = fit.weighted_information(trend)[0]
    whole = fit.weighted_information(trend**2)[0, 0]
    variance = whole - shared @ inverse(fit.information) @ shared
    if variance <= NEGLIGIBLE * whole:
        return math.nan
    return float(special.chdtrc(1, (trend @ fit.residuals[:, 0]) ** 2 / variance))
