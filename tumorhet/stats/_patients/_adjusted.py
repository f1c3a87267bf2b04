"""Group differences in a linear model, with covariates and unequal variances allowed for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tumorhet._core import Floats, Rng
from tumorhet.errors import InputError
from tumorhet.stats._patients._family import Family
from tumorhet.stats._patients._inputs import as_columns, group_codes, labelled_only, stratum_codes
from tumorhet.stats._patients._linear import LinearModel, left_to_test, wald_f
from tumorhet.stats._permutation import relabel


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
    model = LinearModel.of_groups(groups, covariates, len(values))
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
        Each patient's group. Every group needs two patients. Patients whose group or stratum is
        the empty string are left out, with a warning.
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

    Notes
    -----
    The scores are regressed on the covariates alone, and whole rows of residuals are permuted
    [1]_. The statistic is the Wald F of the groups with HC2 standard errors [2]_, which allow for
    unequal variances. `pvalue` is that of the largest F [3]_. The test is approximate, and allows
    only for the covariates' linear effects. It refuses a comparison that rests on one patient,
    whose variance no residual shows.

    References
    ----------
    .. [1] Freedman D, Lane D. A nonstochastic interpretation of reported significance levels.
           J Bus Econ Stat 1983;1(4):292–298.
    .. [2] MacKinnon JG, White H. Some heteroskedasticity-consistent covariance matrix estimators
           with improved finite sample properties. J Econom 1985;29(3):305–325.
    .. [3] Westfall PH, Young SS. Resampling-Based Multiple Testing. Wiley; 1993.

    Examples
    --------
    >>> from tumorhet.stats import adjusted_test
    >>> scores, ages = [1, 3, 2, 4, 11, 14, 12, 13], [50, 61, 58, 70, 52, 66, 59, 71]
    >>> result = adjusted_test(scores, [0] * 4 + [1] * 4, ages, permutations=999, rng=0)
    >>> result.pvalue < 0.05
    True
    """
    groups, strata, (scores, covariates) = labelled_only(groups, strata, scores, covariates)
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
    model = LinearModel.of_groups(groups, covariates, len(values))
    unexplained = left_to_test(model.nuisance, values)
    outcome = relabel(
        lambda orders: wald_f(*model.fit(unexplained[orders])),
        np.arange(len(values)),
        strata=stratum_codes(strata, len(values)),
        permutations=permutations,
        rng=rng,
    )
    return Family(outcome, *model.pair_differences(values))
