"""Comparing groups of patients, each patient counting once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tumorhet._core import Floats, Ints, Rng
from tumorhet.errors import InputError
from tumorhet.stats._patients._inputs import as_columns, group_codes, labelled_only, stratum_codes
from tumorhet.stats._permutation import relabel

FALSE_ALARM_LEVEL = 0.01


@dataclass(frozen=True)
class FTestResult:
    """An F test and its permutation twin. Each array has an entry for each column of the data.

    Attributes
    ----------
    statistic, df1, df2 : ndarray
        F and its degrees of freedom.
    f_pvalue, permutation_pvalue : ndarray
        From the F distribution, and from relabelling the patients.
    false_alarm_rate : ndarray
        The share of relabellings in which the F test rejects at 1%.
    null_distribution : ndarray
        The statistic under each relabelling, a row for each.
    exact : bool
        Whether every arrangement of the labels was used.

    Examples
    --------
    >>> from tumorhet.stats import published_test
    >>> result = published_test([1, 1, 2, 2], [5] * 4, [1] * 4, [0, 0, 1, 1])
    >>> result.exact, len(result.null_distribution)
    (True, 6)
    """

    statistic: Floats
    df1: Floats
    df2: Floats
    f_pvalue: Floats
    permutation_pvalue: Floats
    false_alarm_rate: Floats
    null_distribution: Floats
    exact: bool


@dataclass(frozen=True)
class WelchResult(FTestResult):
    """An `FTestResult` with one p-value for all its columns.

    Attributes
    ----------
    pvalue : float
        The permutation p-value of the largest F.

    Examples
    --------
    >>> from tumorhet.stats import welch_test
    >>> result = welch_test([1, 2, 3, 7, 8, 9], ["a", "a", "a", "b", "b", "b"])
    >>> result.statistic.round(6), result.pvalue
    (array([54.]), 0.1)
    """

    pvalue: float


def welch_test(
    scores: ArrayLike,
    groups: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    permutations: int = 10_000,
    rng: Rng = None,
) -> WelchResult:
    """Welch's F for each column of scores, and the permutation test of the largest.

    Parameters
    ----------
    scores : array of shape (patients,) or (patients, columns)
        Finite numbers.
    groups : array of shape (patients,)
        Each patient's group. Every group needs two patients. Patients whose group or stratum is
        the empty string are left out, with a warning.
    strata : array of shape (patients,), optional
        Labels are permuted within these levels only, but F still pools them. `adjusted_test`
        with the strata as covariates has more power, and is close to a cohort's verdict.
    permutations : int
        How many times the patients are relabelled.
    rng : Generator, int or None
        The source of the relabellings.

    Returns
    -------
    WelchResult
        `pvalue` is the one p-value for all the columns.

    Notes
    -----
    Welch's F [1]_ allows each group its own variance; with two groups it is t². `pvalue` is the
    share of relabellings whose largest F reaches the largest observed [2]_, the observed labelling
    counting as one. Every arrangement is used if there are no more than `permutations`. The test
    is exact when the groups share one distribution. When only their means are equal it is
    approximate, and a small group that is also noisier raises its false alarms.

    References
    ----------
    .. [1] Welch BL. On the comparison of several mean values: an alternative approach.
           Biometrika 1951;38:330–336.
    .. [2] Westfall PH, Young SS. Resampling-Based Multiple Testing. Wiley; 1993.

    Examples
    --------
    >>> from tumorhet.stats import welch_test
    >>> result = welch_test([1, 2, 3, 7, 8, 9], ["a", "a", "a", "b", "b", "b"])
    >>> result.pvalue
    0.1
    """
    groups, strata, (scores,) = labelled_only(groups, strata, scores)
    values = as_columns(scores)
    labels = group_codes(groups, len(values))
    values = values - values.mean(axis=0)
    df1 = int(labels.max())
    outcome = relabel(
        lambda batch: np.stack(welch_f(values, batch), axis=1),
        labels,
        strata=stratum_codes(strata, len(values)),
        permutations=permutations,
        rng=rng,
    )
    statistic, df2 = outcome.observed
    null, null_df2 = outcome.null[:, 0], outcome.null[:, 1]
    # No F below χ²'s critical value can reject, and that spares most of the costly p-values.
    false_alarms = null > special.chdtri(df1, FALSE_ALARM_LEVEL) / df1
    false_alarms[false_alarms] = (
        special.fdtrc(df1, null_df2[false_alarms], null[false_alarms]) < FALSE_ALARM_LEVEL
    )
    return WelchResult(
        statistic=statistic,
        df1=np.full_like(df2, df1),
        df2=df2,
        f_pvalue=special.fdtrc(df1, df2, statistic),
        permutation_pvalue=outcome.p_value(lambda both: both[:, 0]),
        false_alarm_rate=false_alarms.mean(axis=0),
        null_distribution=null,
        exact=outcome.exact,
        pvalue=float(outcome.p_value(lambda both: both[:, 0].max(axis=1))),
    )


def welch_f(values: Floats, batch: Ints) -> tuple[Floats, Floats]:
    """F and its second degrees of freedom, with a row for each labelling."""
    sizes = np.bincount(batch[0])[:, None, None]
    g = len(sizes)
    member = (batch == np.arange(g)[:, None, None]).astype(float)
    mean, mean_square = member @ values / sizes, member @ values**2 / sizes
    spread = mean_square - mean**2
    # What cancellation leaves of a constant group is no variance at all.
    spread[spread <= 8 * np.finfo(float).eps * mean_square] = 0
    error = spread / (sizes - 1)
    if g == 2:
        total = error.sum(axis=0)
        df2 = total**2 / np.sum(error**2 / (sizes - 1), axis=0)
        return (mean[1] - mean[0]) ** 2 / total, df2
    share = (1 / error) / np.sum(1 / error, axis=0)
    between = np.sum((mean - np.sum(share * mean, axis=0)) ** 2 / error, axis=0) / (g - 1)
    imbalance = np.sum((1 - share) ** 2 / (sizes - 1), axis=0) / (g**2 - 1)
    return between / (1 + 2 * (g - 2) * imbalance), 1 / (3 * imbalance)


def published_test(
    lengths: ArrayLike,
    leaves: ArrayLike,
    scaled_depth: ArrayLike,
    groups: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    permutations: int = 10_000,
    rng: Rng = None,
) -> FTestResult:
    """Theorem 2 of Bharath et al. (2017) as printed: the second group, sorted, over the first.

    Its F test counts leaves as independent, so read `false_alarm_rate` before `f_pvalue`.

    Parameters
    ----------
    lengths : array of shape (patients,) or (patients, columns)
        The length of one drawn L-tree for each patient.
    leaves : array of the same shape
        The number of leaves in each.
    scaled_depth : array of shape (patients,)
        W: a random vertex's depth over the square root of the number of vertices.
    groups : array of shape (patients,)
        Each patient's group. Every group needs two patients. Patients whose group or stratum is
        the empty string are left out, with a warning.
    strata : array of shape (patients,), optional
        Labels are permuted within these levels only.
    permutations : int
        How many times the patients are relabelled.
    rng : Generator, int or None
        The source of the relabellings.

    Returns
    -------
    FTestResult
        An entry for each column of `lengths`.

    Notes
    -----
    Each group's total length is divided by its number of leaves, and multiplied by its own
    σ̂² = 2p/ΣW² over its p patients. The ratio of the two is referred to F(2Σk, 2Σg), where k and g
    count leaves [1]_. Patients differ far more than those degrees of freedom allow, so on real
    scans the F test rejects most true nulls. `permutation_pvalue` holds its level.

    References
    ----------
    .. [1] Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for large
           tree-structured data. J Am Stat Assoc 2017;112(520).

    Examples
    --------
    >>> from tumorhet.stats import published_test
    >>> result = published_test([1, 1, 2, 2], [5] * 4, [1] * 4, [0, 0, 1, 1])
    >>> result.statistic.round(6)
    array([2.])
    """
    groups, strata, data = labelled_only(groups, strata, lengths, leaves, scaled_depth)
    length, count, depth = map(as_columns, data)
    if length.shape != count.shape or depth.shape != (len(length), 1):
        raise InputError("lengths, leaves and scaled_depth need a row for each patient.")
    labels = group_codes(groups, len(length))
    if labels.max() != 1:
        raise InputError("The published test compares exactly two groups.")

    def statistic(batch: Ints) -> Floats:
        member = np.stack([batch, 1 - batch]).astype(float)
        drawn = member @ count
        variance = 2 * member.sum(axis=2, keepdims=True) / (member @ depth**2)
        top, bottom = member @ length / drawn / variance
        return np.stack([np.log(top / bottom), 2 * drawn[0], 2 * drawn[1]], axis=1)

    def two_sided(log_f: Floats, df1: Floats, df2: Floats) -> Floats:
        # The upper tail of F is the lower tail of 1/F, with the degrees of freedom swapped.
        first, second = np.where(log_f < 0, [df1, df2], [df2, df1])
        tail = special.fdtr(first, second, np.exp(-np.abs(log_f)))
        return 2 * np.minimum(tail, 1 - tail)

    outcome = relabel(
        statistic,
        labels,
        strata=stratum_codes(strata, len(length)),
        permutations=permutations,
        rng=rng,
    )
    log_f, df1, df2 = outcome.observed
    null = outcome.null.swapaxes(0, 1)
    return FTestResult(
        statistic=np.exp(log_f),
        df1=df1,
        df2=df2,
        f_pvalue=two_sided(log_f, df1, df2),
        permutation_pvalue=outcome.p_value(lambda all_three: np.abs(all_three[:, 0])),
        false_alarm_rate=np.mean(two_sided(*null) < FALSE_ALARM_LEVEL, axis=0),
        null_distribution=np.exp(null[0]),
        exact=outcome.exact,
    )
