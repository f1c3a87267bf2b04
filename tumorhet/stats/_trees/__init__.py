"""Tests and estimators for samples of trees."""

from tumorhet.stats._trees import tree_level
from tumorhet.stats._trees import tree_statistics
from tumorhet.stats._trees._poisson import estimate_theta
from tumorhet.stats._trees._poisson import one_sample
from tumorhet.stats._trees._poisson import poisson_test
from tumorhet.stats._trees._poisson import two_sample
from tumorhet.stats._trees._result import TreeTestResult
from tumorhet.stats._trees._result import resampled_result
from tumorhet.stats._trees._tests import check_test_name
from tumorhet.stats._trees._tests import compare_trees
from tumorhet.stats._trees._tests import galton_watson_test
from tumorhet.stats._trees._variance import estimate_sigma2
from tumorhet.stats._trees._variance import plugin_sigma2
from tumorhet.stats._trees._variance import sigma2_from_squares
from tumorhet.stats._trees.tree_statistics import shuffled_totals
from tumorhet.stats._trees.tree_statistics import squares

__all__ = ['tree_level', 'tree_statistics', 'estimate_theta', 'one_sample', 'poisson_test', 'two_sample', 'TreeTestResult', 'resampled_result', 'check_test_name', 'compare_trees', 'galton_watson_test', 'estimate_sigma2', 'plugin_sigma2', 'sigma2_from_squares', 'shuffled_totals', 'squares']
