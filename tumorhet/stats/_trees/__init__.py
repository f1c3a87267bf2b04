"""Tests and estimators for samples of trees."""

from tumorhet.stats._trees import tree_level, tree_statistics
from tumorhet.stats._trees._poisson import estimate_theta, one_sample, poisson_test, two_sample
from tumorhet.stats._trees._result import TreeTestResult, resampled_result
from tumorhet.stats._trees._tests import check_test_name, compare_trees, galton_watson_test
from tumorhet.stats._trees._variance import estimate_sigma2, plugin_sigma2, sigma2_from_squares
from tumorhet.stats._trees.tree_statistics import shuffled_totals, squares

__all__ = [
    "TreeTestResult",
    "check_test_name",
    "compare_trees",
    "estimate_sigma2",
    "estimate_theta",
    "galton_watson_test",
    "one_sample",
    "plugin_sigma2",
    "poisson_test",
    "resampled_result",
    "shuffled_totals",
    "sigma2_from_squares",
    "squares",
    "tree_level",
    "tree_statistics",
    "two_sample",
]
