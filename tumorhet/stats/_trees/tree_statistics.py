"""The Galton–Watson tests, from lengths that are already drawn. S is a length over √n."""

from dataclasses import replace

import numpy as np

from tumorhet._core import Floats, Ints
from tumorhet.models import Draws, Forest, batch_sizes, shuffle_into_preorder
from tumorhet.stats._permutation import relabel
from tumorhet.stats._trees._result import (
    TreeTestResult,
    check_usable,
    chi2_result,
    f_result,
    resampled_result,
)
from tumorhet.stats._trees._variance import plugin_sigma2
from tumorhet.trees import expected_ltree_length


def squares(draws: Draws) -> Floats:
    return draws.ltree_length**2 / draws.vertices


def with_expected_lengths(draws: Draws, forest: Forest) -> Draws:
    """Each drawn L-tree's length replaced by its mean over all draws."""
    pairs = zip(forest.trees(), draws.ltree_leaves, strict=True)
    return replace(draws, ltree_length=np.array([expected_ltree_length(*pair) for pair in pairs]))


def chi2(draws: Draws, sigma2: float | None) -> TreeTestResult:
    scale = plugin_sigma2(draws) if sigma2 is None else sigma2
    return chi2_result("chi2", scale * squares(draws).sum(), 2 * draws.ltree_leaves.sum())


def pivot(draws: Draws) -> TreeTestResult:
    first = draws.first_leaf_depth**2 / draws.vertices
    later_leaves = (draws.ltree_leaves - 1).sum()
    ratio = (squares(draws) - first).sum() / later_leaves / check_usable(first.mean())
    return f_result("pivot", ratio, 2 * later_leaves, 2 * len(draws))


def f(first: Draws, second: Draws, *, plugin: bool = False) -> TreeTestResult:
    k, g = first.ltree_leaves.sum(), second.ltree_leaves.sum()
    ratio = squares(first).sum() / k / check_usable(squares(second).sum() / g)
    if plugin:
        ratio *= plugin_sigma2(first) / plugin_sigma2(second)
    return f_result("f-plugin" if plugin else "f", ratio, 2 * k, 2 * g)


def permutation(
    first: Draws, second: Draws, resamples: int, rng: np.random.Generator
) -> TreeTestResult:
    both = Draws.joined([first, second])
    columns = np.column_stack([squares(both), both.ltree_leaves])
    check_usable(columns[:, 0].sum())

    def group_means(in_second: Ints) -> Floats:
        # Their ratio is taken afterwards: it is infinite if a group has only zero lengths.
        (s, k), (r, g) = ((1.0 - in_second) @ columns).T, (in_second.astype(float) @ columns).T
        return np.column_stack([s / k, r / g])

    labels = np.repeat([0, 1], [len(first), len(second)])
    means = relabel(group_means, labels, permutations=resamples, rng=rng)
    with np.errstate(divide="ignore"):
        null = means.null[:, 0] / means.null[:, 1]
    ratio = means.observed[0] / check_usable(means.observed[1])
    return resampled_result("permutation", ratio, null, exact=means.exact)


def shuffled_totals(
    forest: Forest, leaves: Ints, resamples: int, rng: np.random.Generator
) -> Floats:
    """ΣS² for each of so many reshuffles of every tree."""
    totals = np.zeros(resamples)
    for (n_children, edge_length), k in zip(forest.each_tree(), leaves, strict=True):
        if len(n_children) > 1:
            batches = (
                _reshuffled(n_children, edge_length, count, rng)
                for count in batch_sizes(resamples, len(n_children))
            )
            lengths = [batch.ltree_length(batch.draw_leaves(k, rng)) for batch in batches]
            totals += np.concatenate(lengths) ** 2 / len(n_children)
    return totals


def _reshuffled(
    n_children: Ints, edge_length: Floats, count: int, rng: np.random.Generator
) -> Forest:
    """Uniform trees with these degrees and edge lengths, given the root's degree and any stem.

    Holding those fixed is a further conditioning, so the test stays exact, and it is then also
    exact for planted trees. The rotation favours some orders of the root's subtrees, to which
    lengths are blind.
    """
    degrees = np.tile(n_children, (count, 1))
    degrees[:, 1:] = shuffle_into_preorder(degrees[:, 1:], rng)
    lengths = np.tile(edge_length, (count, 1))
    free = lengths[:, 2 if n_children[0] == 1 else 1 :]
    if free.size and np.ptp(free[0]) > 0:
        rng.permuted(free, axis=1, out=free)
    return Forest.from_rows(degrees, lengths)
