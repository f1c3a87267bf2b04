import warnings
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy import stats

from tests.models.chance import assert_frequencies, assert_level, assert_mean
from tests.models.test_galton_watson import shape_weights
from tumorhet.errors import InputError, TumorhetWarning, UsageError
from tumorhet.models import (
    Coalescent,
    ConditionedGaltonWatson,
    GaltonWatson,
    LineBreaking,
    Offspring,
)
from tumorhet.models._forest import Forest
from tumorhet.stats import (
    compare_trees,
    estimate_sigma2,
    estimate_theta,
    galton_watson_test,
    poisson_test,
)
from tumorhet.stats._trees.tree_level import Moments, too_spread
from tumorhet.trees import Tree, ltree_length, parse_newick

pytestmark = pytest.mark.filterwarnings("error")


def conditioned(law, vertices, trees, rng=0):
    return ConditionedGaltonWatson(law, vertices=vertices, edges="uniform").sample(trees, rng=rng)


def groups(trees, size):
    return [trees[start : start + size] for start in range(0, len(trees), size)]


def rescaled(trees, factor):
    return [Tree(tree.parent, tree.edge_length * factor) for tree in trees]


def star(length):
    return Tree([-1, 0, 0, 0], [0, length, length, length])


@pytest.fixture
def quietly():
    with warnings.catch_warnings(action="ignore", category=TumorhetWarning):
        yield


@pytest.fixture(scope="module")
def binomial():
    return conditioned(Offspring.binomial(), 1000, 20)


@pytest.mark.parametrize(
    "model",
    [
        GaltonWatson(Offspring.geometric(), min_vertices=20, max_vertices=60, edges="uniform"),
        LineBreaking(tips=6),
    ],
    ids=["mixed sizes", "planted"],
)
def test_shuffle_holds_its_level(model):
    rng = np.random.default_rng(0)
    assert_level(
        [
            galton_watson_test(pair, leaves=3, resamples=199, rng=rng).pvalue
            for pair in groups(model.sample(3000, rng=rng), 2)
        ]
    )


def test_shuffle_draws_uniformly_from_trees_with_the_same_degrees_and_lengths():
    (tree,) = parse_newick("((a:1,b:2):4,(c:8):16);")
    expected = {}
    for shape in shape_weights([1] * 6, 6):
        if shape[0] == 2 and sorted(shape) == sorted(tree.n_children):
            for lengths in permutations([1.0, 2, 4, 8, 16]):
                forest = Forest(np.array(shape), np.array([0, *lengths]), np.array([6]))
                (other,) = forest.trees()
                for depth in other.depth[other.leaves]:
                    expected[depth] = expected.get(depth, 0) + 1
    null = galton_watson_test(tree, leaves=1, resamples=20_000, rng=0).null_distribution
    assert_frequencies(np.sqrt(6 * null).round(6), expected)


def test_shuffle_leaves_a_stem_in_place():
    (tree,) = parse_newick("(((a:1,b:1):1,c:1):100);")
    null = galton_watson_test(tree, leaves=1, rng=0).null_distribution
    assert set(np.sqrt(6 * null).round(6)) == {101, 102}


def test_shuffle_rejects_coalescent_trees():
    # Were the power under 95%, 59 rejections in 59 would have a chance under 5%.
    rng = np.random.default_rng(0)
    for trees in groups(Coalescent(tips=500).sample(590, rng=rng), 10):
        with pytest.warns(TumorhetWarning, match="level"):
            assert galton_watson_test(trees, leaves=25, resamples=199, rng=rng).pvalue <= 0.01


def test_shuffle_counts_ties_and_doubles_the_smaller_tail():
    trees = ConditionedGaltonWatson(Offspring.binary(), vertices=9).sample(2, rng=0)
    for seed in range(10):
        result = galton_watson_test(trees, leaves=2, rng=seed)
        null, observed = np.round(9 * result.null_distribution), round(9 * result.statistic)
        assert len(null) == 999
        tail = min(np.sum(null <= observed), np.sum(null >= observed))
        assert result.pvalue == min(1, 2 * (1 + tail) / 1000)


@pytest.mark.parametrize("trees", [[star(1)], parse_newick("((a:1,b:2):3,c:4);"), [Tree([-1, 0])]])
def test_shuffle_says_when_it_cannot_reject(trees):
    with pytest.warns(TumorhetWarning, match="cannot reject"):
        assert galton_watson_test(trees, leaves=trees[0].n_leaves, rng=0).pvalue == 1


def test_permutation_holds_its_level_on_trees_of_another_kind():
    rng = np.random.default_rng(0)
    assert_level(
        [
            compare_trees(trees[:7], trees[7:], leaves=3, resamples=199, rng=rng).pvalue
            for trees in groups(Coalescent(tips=6).sample(30_000, rng=rng), 20)
        ]
    )


def test_permutation_agrees_with_scipy():
    first, second = np.array([1, 2, 2, 5.0]), np.array([2, 4, 6, 7, 9.0])
    expected = stats.permutation_test((first, second), lambda x, y: np.mean(x**2) / np.mean(y**2))
    result = compare_trees(map(star, first), map(star, second), leaves=2)
    assert (result.statistic, result.pvalue) == pytest.approx((expected.statistic, expected.pvalue))
    assert len(result.null_distribution) == 126


def test_permutation_tells_laws_apart(binomial):
    geometric = conditioned(Offspring.geometric(), 1000, 10)
    result = compare_trees(geometric, binomial, leaves=25, rng=0)
    assert result.statistic < 1
    assert result.pvalue < 0.001


@pytest.mark.usefixtures("quietly")
def test_the_asymptotic_statistics_by_hand():
    # With n = 4, a star of edge e has S² = (ke)²/4 and S₁² = e²/4.
    trees, other = [star(1), star(2)], [star(3)]
    cases = [
        (galton_watson_test(trees, leaves=[2, 3], test="chi2", sigma2=0.5), 5, stats.chi2(10)),
        (galton_watson_test(trees, leaves=[2, 3], test="pivot"), 8.75 / 3 / 0.625, stats.f(6, 4)),
        (compare_trees(trees, other, leaves=[2, 3, 2], test="f"), 2 / 4.5, stats.f(10, 4)),
    ]
    for result, statistic, null in cases:
        assert result.statistic == pytest.approx(statistic)
        assert result.df == null.args
        assert result.pvalue == pytest.approx(2 * min(null.cdf(statistic), null.sf(statistic)))


def test_the_plugin_statistics_by_hand_and_their_warnings():
    # Nearly every vertex of a wide star is at depth e, so σ̂² = 2n/e² and σ̂²S² = 2k².
    first, second = (Tree([-1] + [0] * 99_999, np.full(100_000, e)) for e in (1, 3))
    with pytest.warns(TumorhetWarning, match="Use the test shuffle") as caught:
        assert galton_watson_test(first, leaves=4, test="chi2", rng=0).statistic == pytest.approx(
            32
        )
    assert caught[0].filename == __file__
    with pytest.warns(TumorhetWarning, match="Use the test permutation"):
        result = compare_trees(first, second, leaves=4, test="f-plugin", rng=0)
    assert result.statistic == pytest.approx(1)


@pytest.mark.parametrize(
    ("law", "k"), [(Offspring.binomial(), 5), (Offspring.poisson(), 10), (Offspring.geometric(), 5)]
)
def test_the_predicted_mean_and_variance_are_the_measured_ones(law, k):
    # The neglected terms are of order k/n, well inside the Monte Carlo error here.
    model = ConditionedGaltonWatson(law, vertices=1000, edges="uniform")
    scaled = law.sigma2 * model.ltree_lengths(15_000, leaves=k, rng=0) ** 2 / 1000
    moments = Moments.of_law(law.critical, 1 / 3)
    assert_mean(scaled / (2 * k), 1 + moments.bias(1000, k))
    assert_mean((scaled - scaled.mean()) ** 2 / (4 * k), np.exp(moments.excess_variance(1000, k)))


def test_asymptotic_tests_are_quiet_where_they_hold(binomial):
    results = [
        galton_watson_test(binomial, leaves=25, test="chi2", sigma2=0.5, rng=0),
        galton_watson_test(binomial, leaves=25, test="pivot", rng=0),
        compare_trees(binomial[:10], binomial[10:], leaves=25, test="f", rng=0),
    ]
    assert [result.df for result in results] == [(1000,), (960, 40), (500, 500)]


def test_asymptotic_tests_warn_where_they_miss(binomial):
    geometric = conditioned(Offspring.geometric(), 1000, 40)
    rng = np.random.default_rng(0)
    erratic = [Tree(tree.parent, rng.gamma(1 / 3, 3, 1000)) for tree in binomial]
    for trees, options, cause in [
        (erratic, {"leaves": 25, "test": "chi2", "sigma2": 0.5}, "too small"),
        (geometric, {"leaves": 25, "test": "chi2", "sigma2": 2}, "too small"),
        (geometric, {"leaves": 25, "test": "pivot"}, "too small"),
        (binomial, {"leaves": 200, "test": "pivot"}, "share"),
        (rescaled(binomial, 2), {"leaves": 25, "test": "chi2", "sigma2": 0.5}, "average 1"),
    ]:
        with pytest.warns(TumorhetWarning, match=f"{cause}.*Use the test shuffle"):
            galton_watson_test(trees, rng=0, **options)
    coalescent = groups(Coalescent(tips=200).sample(40, rng=0), 20)
    with pytest.warns(TumorhetWarning, match="vary more.*Use the test permutation"):
        compare_trees(*coalescent, leaves=25, test="f", rng=0)
    with pytest.warns(TumorhetWarning, match="tree size"):
        compare_trees(geometric, conditioned(Offspring.geometric(), 200, 40), leaves=25, rng=0)


def test_the_check_of_spread_is_bartletts():
    rng = np.random.default_rng(0)
    leaves, verdicts = np.array([2, 5, 9, 20]), []
    for _ in range(200):
        samples = [rng.normal(0, rng.uniform(1, 3), 2 * k + 1) for k in leaves]
        squares = np.array([len(x) * x.var() for x in samples])
        verdicts.append(too_spread((squares, leaves)))
        assert verdicts[-1] == (stats.bartlett(*samples).pvalue < 0.001)
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize("factor", [1, 1e-9, 1e9])
def test_results_ignore_the_order_of_trees_and_the_unit_of_length(binomial, factor):
    def pvalues(first, second):
        one = galton_watson_test(first, leaves=5, resamples=99, rng=1)
        return one.pvalue, compare_trees(first, second, leaves=5, rng=1).pvalue

    first, second = binomial[:4], binomial[4:10]
    assert pvalues(first, second) == pvalues(*(rescaled(t[::-1], factor) for t in (first, second)))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"leaves": 4}, InputError, "Tree 1 of the sample has 3 leaves"),
        ({"leaves": 0}, UsageError, "leaves"),
        ({"leaves": 2.5}, UsageError, "leaves"),
        ({"leaves": [2, 2]}, UsageError, "one for each"),
        ({"leaves": 1, "test": "pivot"}, UsageError, "2 or more"),
        ({"leaves": 2, "test": "f"}, UsageError, "shuffle, pivot, chi2"),
        ({"leaves": 2, "sigma2": 1}, UsageError, "Only the test chi2"),
        ({"leaves": 2, "test": "chi2", "sigma2": 0}, UsageError, "sigma2"),
        ({"leaves": 2, "resamples": 0}, UsageError, "whole number"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        galton_watson_test([star(1)], **options)


@pytest.mark.parametrize("trees", [[], ["(a,b);"], [Tree([-1])], [star(0)], [star(1e200)]])
def test_unusable_trees_never_give_a_p_value(trees):
    for test in ("shuffle", "chi2"):
        with pytest.raises(InputError):
            galton_watson_test(trees, leaves=1, test=test, rng=0)
    for test in ("permutation", "f", "f-plugin"):
        with pytest.raises(InputError):
            compare_trees([star(1)], trees, leaves=1, test=test, rng=0)


def test_both_estimators_of_the_variance():
    (path,) = parse_newick("((a:2):1);")
    assert estimate_sigma2([path, star(2)]) == pytest.approx(4 / (10 / 9 + 12 / 16))
    samples = groups(conditioned(Offspring.geometric(), 50, 4000), 10)
    one = np.array([1 / estimate_sigma2(s, vertices="one", rng=i) for i, s in enumerate(samples)])
    every = np.array([1 / estimate_sigma2(sample) for sample in samples])
    assert_mean(one - every, 0)
    assert every.std() < one.std()


@pytest.mark.usefixtures("quietly")
def test_theorem_1_holds_its_level_on_trees_of_mixed_sizes():
    small, large = (LineBreaking(tips=k, theta=2.1).sample(4000, rng=k) for k in (2, 9))
    samples = list(zip(small, large, strict=True))
    assert_level([poisson_test(sample, theta=2.1).pvalue for sample in samples])
    assert_level([poisson_test(a, b[:1]).pvalue for a, b in groups(samples, 2)])


def test_theorem_1_by_hand():
    first, second = parse_newick("((a:1,b:1):1);(a:2);"), parse_newick("(a:1);")
    assert estimate_theta(first) == pytest.approx(6 / 13)
    result = poisson_test(first, theta=2)
    assert (result.statistic, result.df) == (26, (6,))
    assert result.pvalue == pytest.approx(2 * stats.chi2(6).sf(26))
    assert poisson_test(first, second).pvalue == pytest.approx(2 * stats.f(6, 2).sf(13 / 3))


def test_theorem_1_objects_to_other_trees():
    with pytest.raises(InputError, match="not binary"):
        poisson_test(star(1), theta=1)
    with pytest.raises(UsageError):
        poisson_test(star(1))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        poisson_test(Coalescent(tips=50).sample(20, rng=0), theta=1)
    stem, spread = (str(warning.message) for warning in caught)
    assert "stem" in stem
    assert "Use the test shuffle" in spread


def test_expected_lengths_are_the_mean_over_every_draw_and_need_no_seed():
    first, second = (conditioned(Offspring.binary(), 9, 4, rng) for rng in (1, 2))

    def total(trees):
        return sum(ltree_length(t, list(combinations(t.leaves, 3))).mean() ** 2 for t in trees)

    results = [compare_trees(first, second, leaves=3, lengths="expected", rng=i) for i in range(3)]
    assert results[0].statistic == pytest.approx(total(first) / total(second))
    assert len({(result.statistic, result.pvalue) for result in results}) == 1
    with pytest.raises(UsageError, match="only for drawn"):
        compare_trees(first, second, leaves=3, lengths="expected", test="f")


def test_expected_lengths_hold_the_level():
    rng = np.random.default_rng(0)
    assert_level(
        [
            compare_trees(
                trees[:7], trees[7:], leaves=4, lengths="expected", resamples=199, rng=rng
            ).pvalue
            for trees in groups(conditioned(Offspring.binary(), 21, 4200), 14)
        ]
    )


def test_level_tips_alone_reject_uniform_shapes_and_shape_alone_does_not():
    rng = np.random.default_rng(0)
    shapes = ConditionedGaltonWatson(Offspring.binary(), vertices=61).sample(600, rng=rng)
    shape_only = [
        galton_watson_test(trees, leaves=8, resamples=39, rng=rng).pvalue
        for trees in groups(shapes, 3)
    ]
    assert_level(shape_only, alphas=(0.05, 0.5))
    level = [
        Tree(t.parent, t.edge_length + (t.n_children == 0) * (t.height - t.depth))
        for t in shapes[:10]
    ]
    with pytest.warns(TumorhetWarning, match="tips of these trees are level"):
        assert galton_watson_test(level, leaves=8, resamples=199, rng=rng).pvalue <= 0.05


def test_edges_that_a_file_gives_as_1_are_lengths():
    given, halves = parse_newick("(a:1,b:1);" * 4), parse_newick("(a:0.5,b:0.5);" * 4)
    assert compare_trees(given, halves, leaves=2).statistic == pytest.approx(4)
    with pytest.warns(TumorhetWarning, match="by shape alone"):
        assert compare_trees(parse_newick("(a,b);" * 4), halves, leaves=2).statistic == 1
