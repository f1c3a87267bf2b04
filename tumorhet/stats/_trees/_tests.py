"""One- and two-sample tests for trees of any shape (Theorem 2, and exact tests in its place)."""

import warnings
from typing import Literal, TypeAlias, get_args

import numpy as np

from tumorhet._core import Rng
from tumorhet.errors import TumorhetWarning, UsageError
from tumorhet.models import Draws, Forest, check_positive
from tumorhet.stats._permutation import check_permutations
from tumorhet.stats._trees import tree_level as level
from tumorhet.stats._trees import tree_statistics as statistics
from tumorhet.stats._trees._result import TreeTestResult, check_usable, resampled_result
from tumorhet.stats._trees._sample import (
    Leaves,
    Trees,
    has_level_tips,
    leaf_counts,
    mixes_lengths,
    ordered_forest,
    tree_list,
)
from tumorhet.trees import shape_of

OneSample: TypeAlias = Literal["shuffle", "pivot", "chi2"]
TwoSample: TypeAlias = Literal["permutation", "f", "f-plugin"]
Lengths: TypeAlias = Literal["drawn", "expected"]

_PLUGIN = "The noise of its estimated σ² makes it reject a true null most of the time."
_MEAN_EDGE_STANDARD_ERRORS = 4


@np.errstate(over="ignore", invalid="ignore")
def galton_watson_test(
    trees: Trees,
    *,
    leaves: Leaves,
    test: OneSample = "shuffle",
    sigma2: float | None = None,
    resamples: int = 999,
    rng: Rng = None,
) -> TreeTestResult:
    """Test whether trees could be Galton–Watson trees, given their sizes.

    Each tree of n vertices gives S, the length of the L-tree of k random leaves over √n.

    Parameters
    ----------
    trees : Tree or iterable of Tree
        The sample.
    leaves : int or sequence of int
        k: one number, or one for each tree.
    test : {"shuffle", "pivot", "chi2"}, default "shuffle"
        - "shuffle" compares ΣS² with that of the same trees, their degrees and edge lengths
          reshuffled. It is exact for any offspring law, if edge lengths are exchangeable and
          independent of shape.
        - "pivot" is an asymptotic F test that needs no σ².
        - "chi2" refers σ²ΣS² to χ²(2Σk). Without `sigma2` it is the paper's test, which
          estimates σ² and does not hold its level.
    sigma2 : float, optional
        The offspring variance, for "chi2".
    resamples : int, default 999
        The number of reshuffles, for "shuffle".
    rng : numpy.random.Generator, SeedSequence or int, optional
        The source of randomness, or its seed. By default each call differs.

    Returns
    -------
    TreeTestResult
        The statistic and its two-sided p-value.

    Warns
    -----
    TumorhetWarning
        If the test cannot hold its level, or cannot reject, on these trees, or if level tips alone
        could decide it. To test shape only, pass ``Tree(tree.parent)`` for each tree.

    Notes
    -----
    As trees grow, σ²S² tends to χ²(2k) [1]_. "chi2" and "pivot" rest on that limit, which is
    biased for small trees, and more trees make the bias count for more. "shuffle" needs no limit:
    given its vertices' degrees, a Galton–Watson tree is uniform over the trees that have them, and
    shuffling and rotating the degrees draws such a tree [2]_.

    References
    ----------
    .. [1] Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for large
           tree-structured data. J Am Stat Assoc 2017;112(520).
    .. [2] Devroye L. Simulating size-constrained Galton–Watson trees. SIAM J Comput
           2012;41(1):1–11.

    Examples
    --------
    >>> from tumorhet.models import Coalescent
    >>> trees = Coalescent(tips=100).sample(10, rng=0)
    >>> galton_watson_test(trees, leaves=10, resamples=99, rng=0).pvalue
    0.02
    """
    check_test_name(test, samples=1)
    check_permutations(resamples)
    if sigma2 is not None:
        check_positive("sigma2", sigma2)
        if test != "chi2":
            raise UsageError(f"Only the test chi2 takes sigma2; {test} needs none.")
    listed = tree_list(trees)
    counts = leaf_counts(leaves, len(listed), least=2 if test == "pivot" else 1)
    forest, k = ordered_forest(listed, counts)
    rng = np.random.default_rng(rng)
    draws = forest.draw(k, rng)

    if test == "shuffle":
        observed = check_usable(statistics.squares(draws).sum())
        null = statistics.shuffled_totals(forest, k, resamples, rng)
        if resamples > 1 and np.allclose(null / observed, 1):
            _warn(
                "No reshuffle changed the lengths, so shuffle cannot reject. Draw fewer leaves "
                "than the trees have, or use larger trees."
            )
        elif 2 * sum(map(has_level_tips, listed)) >= len(listed):
            _warn(
                "The tips of these trees are level, all equally far from the root, and reshuffled "
                "lengths are not. That alone can give a small p-value, whatever the shape. To test "
                "shape, use --shape-only (Tree(tree.parent) in Python)."
            )
        return resampled_result(test, observed, null, exact=False)

    result = statistics.pivot(draws) if test == "pivot" else statistics.chi2(draws, sigma2)
    if fault := _one_sample_fault(test, sigma2, forest, draws):
        _warn(f"The test {test} misses its level here. {fault} Use the test shuffle.")
    return result


@np.errstate(over="ignore", invalid="ignore")
def compare_trees(
    first: Trees,
    second: Trees,
    *,
    leaves: Leaves,
    test: TwoSample = "permutation",
    lengths: Lengths = "drawn",
    resamples: int = 10_000,
    rng: Rng = None,
) -> TreeTestResult:
    """Test whether two samples of trees come from one distribution.

    The statistic is (ΣS²/Σk)/(ΣR²/Σg), first over second. S and R are the lengths of L-trees of
    k and g random leaves, each over the root of its tree's number of vertices.

    Parameters
    ----------
    first, second : Tree or iterable of Tree
        The two samples.
    leaves : int or sequence of int
        How many leaves to draw: one number, or one for each tree of `first` and then of `second`.
    test : {"permutation", "f", "f-plugin"}, default "permutation"
        - "permutation" permutes the trees' labels. It is exact for trees of any kind.
        - "f" refers the ratio to F(2Σk, 2Σg), for large Galton–Watson trees of one law.
        - "f-plugin" is the paper's test, which estimates each σ² and does not hold its level.
    lengths : {"drawn", "expected"}, default "drawn"
        "drawn" measures one random L-tree of each tree, as the paper does, so the p-value can
        change greatly with the seed. "expected" takes the exact mean over all draws, and is
        recommended: only the relabellings are then random. It needs the test "permutation".
    resamples : int, default 10000
        The number of relabellings, for "permutation".
    rng : numpy.random.Generator, SeedSequence or int, optional
        The source of randomness, or its seed. By default each call differs.

    Returns
    -------
    TreeTestResult
        The statistic and its two-sided p-value.

    Warns
    -----
    TumorhetWarning
        If the test cannot hold its level on these trees, or their sizes alone could decide it.
        Also if only some were read with branch lengths: all are then compared by shape.

    Notes
    -----
    The ratio and its F limit are from [1]_. "f-plugin" multiplies each sum by an estimate of σ²
    that is noisier than the sum itself, and the degrees of freedom do not allow for that noise.
    "permutation" assumes only that the trees of both samples are exchangeable under the null.

    References
    ----------
    .. [1] Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for large
           tree-structured data. J Am Stat Assoc 2017;112(520).

    Examples
    --------
    >>> from tumorhet.models import ConditionedGaltonWatson, Offspring
    >>> tall = ConditionedGaltonWatson(Offspring.binomial(), vertices=300).sample(10, rng=0)
    >>> bushy = ConditionedGaltonWatson(Offspring.geometric(), vertices=300).sample(10, rng=1)
    >>> result = compare_trees(tall, bushy, leaves=10, lengths="expected", rng=0)
    >>> result.statistic > 1, result.pvalue < 0.01
    (True, True)
    """
    check_test_name(test, samples=2)
    check_permutations(resamples)
    _check_lengths(lengths, test)
    ones, others = tree_list(first, "the first sample"), tree_list(second, "the second sample")
    if mixes_lengths(ones + others):
        _warn(
            "Some of these trees have branch lengths and others have none, so they are compared "
            "by shape alone, with every edge of length 1."
        )
        ones, others = list(map(shape_of, ones)), list(map(shape_of, others))
    counts = leaf_counts(leaves, len(ones) + len(others))
    samples = [
        ordered_forest(ones, counts[: len(ones)], "the first sample"),
        ordered_forest(others, counts[len(ones) :], "the second sample"),
    ]
    rng = np.random.default_rng(rng)
    one, other = (forest.draw(k, rng) for forest, k in samples)
    if lengths == "expected":
        one = statistics.with_expected_lengths(one, samples[0][0])
        other = statistics.with_expected_lengths(other, samples[1][0])

    if test == "permutation":
        result = statistics.permutation(one, other, resamples, rng)
    else:
        result = statistics.f(one, other, plugin=test == "f-plugin")
    moments = level.Moments.of_forests(*(forest for forest, _ in samples))
    if level.unequal_size_rate(moments, one.sizes, other.sizes) > level.TOLERATED_RATE:
        _warn(
            "The samples differ so much in tree size, or in leaves drawn, that this alone can "
            "give a small p-value, even under one offspring law. To compare laws, use the test "
            "permutation on trees of like size."
        )
    if test != "permutation" and (fault := _two_sample_fault(test, moments, one, other)):
        _warn(f"The test {test} misses its level here. {fault} Use the test permutation.")
    return result


def _one_sample_fault(test: str, sigma2: float | None, forest: Forest, draws: Draws) -> str | None:
    if test == "chi2":
        if sigma2 is None:
            return _PLUGIN
        edges = level.edge_lengths(forest)
        slack = _MEAN_EDGE_STANDARD_ERRORS * edges.std() / np.sqrt(len(edges))
        if not np.isclose(edges.mean(), 1, atol=slack):
            return f"It assumes that edges average 1, and these average {edges.mean():.3g}."
    predict = level.chi2_rate if test == "chi2" else level.pivot_rate
    return _size_fault(predict(level.Moments.of_forests(forest), draws.sizes), draws)


def _two_sample_fault(test: str, moments: level.Moments, one: Draws, other: Draws) -> str | None:
    if test == "f-plugin":
        return _PLUGIN
    if level.too_spread(*((statistics.squares(d), d.ltree_leaves) for d in (one, other))):
        return "Lengths vary more from tree to tree than those of large Galton–Watson trees."
    return _size_fault(level.f_rate(moments, one.sizes, other.sizes), Draws.joined([one, other]))


def _size_fault(predicted_rate: float, draws: Draws) -> str | None:
    share = np.mean(draws.ltree_leaves / draws.leaves)
    if share > level.MOST_LEAF_SHARE:
        return f"Its limit needs a small share of each tree's leaves, and {share:.0%} were drawn."
    if predicted_rate > level.TOLERATED_RATE:
        return (
            f"The trees are too small for its limit: expect about {predicted_rate:.0%} false "
            f"alarms at {level.NOMINAL_RATE:.0%}."
        )
    return None


def check_test_name(test: str, *, samples: int, also: tuple[str, ...] = ()) -> None:
    choices = get_args(OneSample if samples == 1 else TwoSample) + also
    if test not in choices:
        setting = "one sample" if samples == 1 else "two samples"
        raise UsageError(f"For {setting} the tests are {', '.join(choices)}; not {test!r}.")


def _check_lengths(lengths: str, test: str) -> None:
    if lengths not in get_args(Lengths):
        raise UsageError(f"lengths must be drawn or expected, not {lengths!r}.")
    if lengths == "expected" and test != "permutation":
        raise UsageError(
            f"The test {test} holds only for drawn lengths. Use the test permutation with "
            "expected ones."
        )


def _warn(message: str) -> None:
    # Past this function, the test and its errstate wrapper lies the caller.
    warnings.warn(message, TumorhetWarning, stacklevel=4)
