"""Group differences in a linear model, with covariates and unequal variances allowed for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tumorhet._core import Floats, Rng
from tumorhet.errors import InputError
from tumorhet.stats._patients._family import Family, pairs_of
from tumorhet.stats._patients._groups import as_columns, group_codes, stratum_codes
from tumorhet.stats._permutation import relabel

_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Differences:
    """Each group's mean minus the first group's, in sorted order, with its interval."""

    estimate: Floats
    low: Floats
    high: Floats
    standard_error: Floats
    df: Floats


@dataclass(frozen=True)
class AdjustedResult:
    """What `adjusted_test` found.

    Attributes
    ----------
    statistic : ndarray
        The Wald F of the groups, for each column of the scores.
    pvalue : float
        The permutation p-value of the largest of them.
    null_distribution : ndarray
        The statistics under each permutation, a row for each.

    Examples
    --------
    >>> from tumorhet.stats import adjusted_test
    >>> scores, ages = [1, 3, 2, 4, 11, 14, 12, 13], [50, 61, 58, 70, 52, 66, 59, 71]
    >>> result = adjusted_test(scores, [0] * 4 + [1] * 4, ages, permutations=999, rng=0)
    >>> result.null_distribution.shape
    (999, 1)
    """

    statistic: Floats
    pvalue: float
    null_distribution: Floats


class LinearModel:
    """Least squares of a score on covariates and groups, with HC2 standard errors."""

    def __init__(self, groups: ArrayLike, covariates: ArrayLike | None, n: int) -> None:
        labels = group_codes(groups, n)
        given = np.empty((n, 0)) if covariates is None else as_columns(covariates)
        if len(given) != n:
            raise InputError(f"covariates needs a row for each of the {n} patients.")
        scaled = (given - given.mean(axis=0)) / np.where(np.ptp(given, 0) > 0, np.ptp(given, 0), 1)
        self.nuisance = _basis(np.column_stack([np.ones(n), scaled]))
        dummies = (labels[:, None] == np.arange(1, labels.max() + 1)).astype(float)
        distinct = _residual(self.nuisance, dummies)
        self.full = np.column_stack([self.nuisance, _basis(distinct)])
        if self.full.shape[1] < self.nuisance.shape[1] + dummies.shape[1]:
            raise InputError(
                "The covariates fix each patient's group, so their effects cannot be told apart."
            )
        if n - self.full.shape[1] < 2:
            raise InputError(f"{n} patients are too few for this many covariates. Use fewer.")
        self.contrast = np.linalg.pinv(distinct)
        free = 1 - np.sum(self.full**2, axis=1)
        # A patient alone at a site is fitted exactly, and says nothing about the groups.
        self.inflation = 1 / np.where(free > _RANK_TOLERANCE, free, np.inf)

    def fit(self, scores: Floats) -> tuple[Floats, Floats]:
        """Differences (…, columns, q) and their covariances (…, columns, q, q)."""
        # As one matrix with a row for each column of each set, which BLAS multiplies at once.
        sets, q = (*scores.shape[:-2], scores.shape[-1]), len(self.contrast)
        rows = scores.swapaxes(-1, -2).reshape(-1, scores.shape[-2])
        weights = (self.contrast[:, None] * self.contrast * self.inflation).reshape(q * q, -1)
        covariance = (rows - rows @ self.full @ self.full.T) ** 2 @ weights.T
        return (rows @ self.contrast.T).reshape(*sets, q), covariance.reshape(*sets, q, q)

    def residuals(self, scores: Floats) -> Floats:
        return _residual(self.full, scores)

    def unexplained(self, scores: Floats) -> Floats:
        """What the covariates alone leave."""
        return _residual(self.nuisance, scores)

    def pair_differences(self, scores: Floats) -> tuple[Floats, Floats]:
        """`Family.estimate` and `Family.unit`."""
        estimate, covariance = self.fit(scores)
        q = estimate.shape[-1]
        reference, group = np.eye(q + 1)[pairs_of(q + 1).T, 1:]
        weights = group - reference
        variance = np.einsum("pi,mij,pj->pm", weights, covariance, weights)
        return weights @ estimate.T, np.sqrt(q * variance)

    def small_sample_df(self) -> Floats:
        """The degrees of freedom of Bell and McCaffrey (2002), for each difference."""
        weight = self.contrast**2 * self.inflation
        leverage = np.sum(self.full**2, axis=1)
        cross = np.einsum("qn,ni,nj->qij", weight, self.full, self.full)
        trace_of_square = weight**2 @ (1 - 2 * leverage) + np.sum(cross**2, axis=(1, 2))
        return (weight @ (1 - leverage)) ** 2 / trace_of_square


def _basis(columns: Floats) -> Floats:
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > _RANK_TOLERANCE]


def _residual(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)


def mean_differences(
    score: ArrayLike,
    groups: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Differences:
    """Differences in mean score. Without covariates the intervals are Welch's."""
    values = as_columns(score)
    if values.shape[1] != 1:
        raise InputError("score needs one number for each patient.")
    model = LinearModel(groups, covariates, len(values))
    (estimate,), (covariance,) = model.fit(values)
    error = np.sqrt(np.diag(covariance))
    if covariates is None:
        labels = group_codes(groups, len(values))
        sizes = np.bincount(labels)
        part = np.array([values[labels == g].var(ddof=1) for g in range(len(sizes))]) / sizes
        df = error**4 / (part[0] ** 2 / (sizes[0] - 1) + part[1:] ** 2 / (sizes[1:] - 1))
    else:
        df = model.small_sample_df()
    reach = special.stdtrit(df, (1 + confidence) / 2) * error
    return Differences(estimate, estimate - reach, estimate + reach, error, df)


def adjusted_test(
    scores: ArrayLike,
    groups: ArrayLike,
    covariates: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    permutations: int = 10_000,
    rng: Rng = None,
) -> AdjustedResult:
    """The Freedman–Lane test of the groups: what the covariates leave unexplained is permuted.

    Parameters
    ----------
    scores : array of shape (patients,) or (patients, columns)
        Finite numbers.
    groups : array of shape (patients,)
        Each patient's group. Every group needs two patients.
    covariates : array of shape (patients,) or (patients, columns)
        Numbers; give a category as columns of 0 and 1.
    strata : array of shape (patients,), optional
        Labels are permuted within these levels only.
    permutations : int
        How many times the patients are relabelled.
    rng : Generator, int or None
        The source of the relabellings.

    Returns
    -------
    AdjustedResult
        `pvalue` is the one p-value for all the columns.

    Examples
    --------
    >>> from tumorhet.stats import adjusted_test
    >>> scores, ages = [1, 3, 2, 4, 11, 14, 12, 13], [50, 61, 58, 70, 52, 66, 59, 71]
    >>> result = adjusted_test(scores, [0] * 4 + [1] * 4, ages, permutations=999, rng=0)
    >>> result.pvalue < 0.05
    True
    """
    family = adjusted_family(scores, groups, covariates, strata, permutations, rng)
    return AdjustedResult(family.statistic, family.pvalue, family.relabelled.null)


def adjusted_family(
    scores: ArrayLike,
    groups: ArrayLike,
    covariates: ArrayLike,
    strata: ArrayLike | None,
    permutations: int,
    rng: Rng,
) -> Family:
    values = as_columns(scores)
    model = LinearModel(groups, covariates, len(values))
    unexplained = model.unexplained(values)
    if np.any(unexplained.std(axis=0) <= _RANK_TOLERANCE * np.abs(values).max(axis=0)):
        raise InputError("The covariates explain the score completely, so nothing is left to test.")
    outcome = relabel(
        lambda orders: wald_f(*model.fit(unexplained[orders])),
        np.arange(len(values)),
        strata=stratum_codes(strata, len(values)),
        permutations=permutations,
        rng=rng,
    )
    return Family(outcome, *model.pair_differences(values))


def wald_f(estimate: Floats, covariance: Floats) -> Floats:
    """From differences (…, q) and their covariances (…, q, q)."""
    if estimate.shape[-1] == 1:
        return estimate[..., 0] ** 2 / np.maximum(covariance[..., 0, 0], 0)
    try:
        solved = np.linalg.solve(covariance, estimate[..., None])[..., 0]
    except np.linalg.LinAlgError as error:
        raise InputError("Too many scores are identical for this test.") from error
    return np.mean(estimate * solved, axis=-1)
