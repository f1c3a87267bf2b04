"""What a score adds to covariates in a model of the outcome: in fit, and in concordance."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tumorhet._core import Floats, Ints, Rng
from tumorhet.errors import InputError
from tumorhet.stats._patients._concordance import Pairs, pairs_by_number
from tumorhet.stats._patients._cox import PERFECT_FIT, standardised
from tumorhet.stats._patients._inputs import (
    covariate_columns,
    indicators,
    one_column,
    times_and_events,
)
from tumorhet.stats._patients._linear import covariate_basis, left_to_test
from tumorhet.stats._patients._partial_likelihood import Likelihood, RiskSets, inverse
from tumorhet.stats._patients._trend import quartile_scale

RESAMPLES = 200
# A logistic model with an intercept for each stratum of k patients overstates the likelihood
# ratio by about k/(k − 1): twofold for matched pairs.
_FEWEST_PER_STRATUM = 10
_MOST_STEPS, _LEAST_GAIN = 100, 1e-9

# From a design and the rows of it to use, to its coefficients and the log-likelihood.
_Fit = Callable[[Floats, Ints], tuple[Floats, float]]


@dataclass(frozen=True)
class AddedValue:
    """Each pair of numbers is for the covariates alone, and then with the score."""

    statistic: float
    """The likelihood ratio χ², on one degree of freedom."""
    pvalue: float
    """NaN where χ² is no guide: for a perfect fit, or two groups in very small strata."""
    apparent: tuple[float, float]
    """The concordance of the fitted model, on the patients that it was fitted to."""
    corrected: tuple[float, float]
    """The same less its optimism, by the bootstrap of Harrell, Lee and Mark (1996)."""


def added_to_survival(
    time: ArrayLike,
    event: ArrayLike,
    score: ArrayLike,
    covariates: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    resamples: int = RESAMPLES,
    rng: Rng,
) -> AddedValue:
    """In a Cox model with Efron's ties. The concordance is Harrell's C, within strata."""
    times, events = times_and_events(time, event)
    pairs = Pairs(times, events, strata)

    def fit(design: Floats, rows: Ints) -> tuple[Floats, float]:
        risk = RiskSets(times[rows], events[rows], pairs.strata[rows])
        best = Likelihood(risk, design[rows[risk.order]], np.zeros(design.shape[1])).maximum()
        return best.beta, best.value

    return _added(fit, pairs, score, covariates, _chi_square, resamples, rng)


def added_to_groups(
    group: ArrayLike,
    score: ArrayLike,
    covariates: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    resamples: int = RESAMPLES,
    rng: Rng,
) -> AddedValue:
    """In a logistic model of a `group` of 0 or 1. The concordance is the AUC, within strata."""
    labels = one_column(group, "The group")
    if not np.all((labels == 0) | (labels == 1)):
        raise InputError("A logistic model needs two groups, coded 0 and 1.")
    pairs = pairs_by_number(labels, strata)
    levels = indicators(pairs.strata)

    def fit(design: Floats, rows: Ints) -> tuple[Floats, float]:
        beta, value = _logistic(np.hstack([design, levels])[rows], labels[rows])
        return beta[: design.shape[1]], value

    def p_value(without: float, with_score: float) -> float:
        large = len(labels) >= _FEWEST_PER_STRATUM * levels.shape[1]
        return _chi_square(without, with_score) if large else math.nan

    return _added(fit, pairs, score, covariates, p_value, resamples, rng)


def added_to_number(
    outcome: ArrayLike,
    score: ArrayLike,
    covariates: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    resamples: int = RESAMPLES,
    rng: Rng,
) -> AddedValue:
    """In a linear model of the outcome's ranks. The likelihood ratio's p-value is the F test's."""
    position = quartile_scale(one_column(outcome, "The outcome"))
    pairs, n = pairs_by_number(position, strata), len(position)
    levels = indicators(pairs.strata)
    df = n - covariate_basis(np.hstack([covariate_columns(covariates, n), levels])).shape[1] - 1

    def fit(design: Floats, rows: Ints) -> tuple[Floats, float]:
        columns = np.hstack([design, levels])[rows]
        beta = np.linalg.lstsq(columns, position[rows], rcond=None)[0]
        squares = max(np.sum((position[rows] - columns @ beta) ** 2), np.finfo(float).eps)
        return beta[: design.shape[1]], -n / 2 * math.log(squares)

    def p_value(without: float, with_score: float) -> float:
        return float(special.fdtrc(1, df, df * math.expm1(2 * max(with_score - without, 0) / n)))

    return _added(fit, pairs, score, covariates, p_value, resamples, rng)


def _added(
    fit: _Fit,
    pairs: Pairs,
    score: ArrayLike,
    covariates: ArrayLike,
    p_value: Callable[[float, float], float],
    resamples: int,
    rng: Rng,
) -> AddedValue:
    n = len(pairs.strata)
    given, values = covariate_columns(covariates, n), one_column(score, "The score", n)[:, None]
    levels = indicators(pairs.strata)
    left_to_test(covariate_basis(np.hstack([given, levels])), values)
    full = standardised(np.hstack([given, values]))
    designs = full[:, :-1], full

    def refitted(rows: Ints) -> Floats:
        """For each model: its log-likelihood, and its concordance in `rows` and in everyone."""
        weights, found = np.stack([np.bincount(rows, minlength=n), np.ones(n)]), []
        for design in designs:
            beta, value = fit(design, rows)
            # Summed row by row, so that patients with equal covariates tie exactly.
            found.append([value, *pairs.weighted(np.sum(design * beta, axis=1), weights)])
        return np.array(found).T

    (without, with_score), apparent, _ = refitted(np.arange(n))
    optimism = []
    for rows in np.random.default_rng(rng).integers(n, size=(resamples, n)):
        with suppress(InputError):
            _, in_sample, in_everyone = refitted(rows)
            if not np.isnan(in_sample).any():
                optimism.append(in_sample - in_everyone)
    if 2 * len(optimism) < resamples:
        raise InputError("Too few patients' outcomes can be ordered for the model to be validated.")
    return AddedValue(
        statistic=float(2 * max(with_score - without, 0)),
        pvalue=p_value(without, with_score),
        apparent=tuple(apparent.tolist()),
        corrected=tuple((apparent - np.mean(optimism, axis=0)).tolist()),
    )


def _chi_square(without: float, with_score: float) -> float:
    if with_score > PERFECT_FIT:
        return math.nan
    return float(special.chdtrc(1, 2 * max(with_score - without, 0)))


def _logistic(design: Floats, labels: Floats) -> tuple[Floats, float]:
    """Newton's method, halving any step that loses. Separated groups give large coefficients."""

    def value_at(beta: Floats) -> float:
        return -float(np.logaddexp(0, (1 - 2 * labels) * (design @ beta)).sum())

    beta = np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        chance, here = special.expit(design @ beta), value_at(beta)
        gradient = (labels - chance) @ design
        step = inverse(design.T * (chance * (1 - chance)) @ design) @ gradient
        while gradient @ step > _LEAST_GAIN and value_at(beta + step) < here:
            step /= 2
        if gradient @ step <= _LEAST_GAIN:
            break
        beta = beta + step
    return beta, value_at(beta)
