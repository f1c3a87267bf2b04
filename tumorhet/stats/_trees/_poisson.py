"""Theorem 1, for the Poisson line-breaking model: θS² is χ²(2k) for a whole tree of k leaves."""

import warnings

import numpy as np

from tumorhet._core import Floats, Ints
from tumorhet.errors import InputError, TumorhetWarning, UsageError
from tumorhet.models import check_positive, is_binary
from tumorhet.stats._trees._result import TreeTestResult, check_usable, chi2_result, f_result
from tumorhet.stats._trees._sample import Trees, mixes_lengths, tree_list
from tumorhet.stats._trees.tree_level import too_spread

Sample = tuple[Floats, Ints]
"""Each tree's squared length and number of leaves."""


def estimate_theta(trees: Trees) -> float:
    """Estimate the rate θ of the line-breaking model.

    Parameters
    ----------
    trees : Tree or iterable of Tree
        Binary trees, each with a stem above its first fork.

    Returns
    -------
    float
        The maximum-likelihood estimate 2Σk/ΣS², where a tree has k leaves and length S.

    Notes
    -----
    In the line-breaking model [1]_, θS² is χ² on 2k degrees of freedom. So the estimate is too
    high by a factor of Σk/(Σk − 1) on average, which matters only for a few small trees.

    References
    ----------
    .. [1] Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for large
           tree-structured data. J Am Stat Assoc 2017;112(520).

    Examples
    --------
    >>> from tumorhet.models import LineBreaking
    >>> round(estimate_theta(LineBreaking(tips=20, theta=3).sample(200, rng=0)))
    3
    """
    squares, leaves = _measure(trees, "the sample")
    return float(2 * leaves.sum() / squares.sum())


def poisson_test(
    first: Trees, second: Trees | None = None, *, theta: float | None = None
) -> TreeTestResult:
    """Test whether θ has a given value, or is the same in two samples.

    The test is exact for line-breaking trees. With S and R the lengths of whole trees of k and
    g leaves, θΣS² ~ χ²(2Σk) for one sample, and (ΣS²/Σk)/(ΣR²/Σg) ~ F(2Σk, 2Σg) for two.

    Parameters
    ----------
    first : Tree or iterable of Tree
        Binary trees, each with a stem above its first fork.
    second : Tree or iterable of Tree, optional
        A sample to compare with.
    theta : float, optional
        The rate to test. Give this or `second`.

    Returns
    -------
    TreeTestResult
        The statistic, its degrees of freedom and the two-sided p-value.

    Notes
    -----
    This is Theorem 1 of [1]_, with the lengths squared, as they are in its proof. With the lengths
    as printed, the test rejects true nulls. The p-value is twice the smaller tail.

    References
    ----------
    .. [1] Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for large
           tree-structured data. J Am Stat Assoc 2017;112(520).

    Examples
    --------
    >>> from tumorhet.models import LineBreaking
    >>> trees = LineBreaking(tips=20, theta=3).sample(20, rng=0)
    >>> poisson_test(trees, theta=1).pvalue < 0.001
    True
    """
    if (second is None) == (theta is None):
        raise UsageError("The test poisson takes either theta or a second sample, and not both.")
    if second is not None:
        first, second = tree_list(first, "the first sample"), tree_list(second, "the second sample")
        if mixes_lengths(first + second):
            raise InputError(
                "Some of these trees have branch lengths and others have none, and the test "
                "poisson compares lengths. Use the test permutation, which can compare shapes."
            )
        samples = [_measure(first, "the first sample"), _measure(second, "the second sample")]
        result, instead = two_sample(*samples), "permutation"
    elif theta is not None:
        check_positive("theta", theta)
        samples = [_measure(first, "the sample")]
        result, instead = one_sample(samples[0], theta), "shuffle"
    if too_spread(*samples):
        warnings.warn(
            "The test poisson misses its level here. Lengths vary more from tree to tree than "
            f"the line-breaking model allows. Use the test {instead}.",
            TumorhetWarning,
            stacklevel=2,
        )
    return result


def one_sample(sample: Sample, theta: float) -> TreeTestResult:
    squares, leaves = sample
    return chi2_result("poisson", theta * squares.sum(), 2 * leaves.sum())


def two_sample(first: Sample, second: Sample) -> TreeTestResult:
    (s, k), (r, g) = ((squares.sum(), leaves.sum()) for squares, leaves in (first, second))
    return f_result("poisson", (s / k) / (r / g), 2 * k, 2 * g)


def _measure(trees: Trees, name: str) -> Sample:
    listed = tree_list(trees, name)
    for number, tree in enumerate(listed, start=1):
        if not is_binary(tree):
            raise InputError(
                f"Tree {number} of {name} is not binary, as the line-breaking model needs. "
                "The tests shuffle and permutation take trees of any shape."
            )
    if stemless := sum(tree.n_children[0] == 2 for tree in listed):
        warnings.warn(
            f"{stemless} of the trees in {name} fork at the root, where the line-breaking model "
            "has a stem, so θ comes out too high. Keep the root edge if the file has one, or use "
            "the test shuffle or permutation.",
            TumorhetWarning,
            stacklevel=3,
        )
    lengths, leaves = zip(*sorted((tree.length, tree.n_leaves) for tree in listed), strict=True)
    with np.errstate(over="ignore"):
        squares = np.square(lengths)
    check_usable(squares.sum())
    return squares, np.array(leaves)
