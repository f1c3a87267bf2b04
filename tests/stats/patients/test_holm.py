import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from tumorhet import stats


@pytest.mark.parametrize("size", [1, 2, 9])
def test_holm_agrees_with_statsmodels_to_the_bit(size):
    p_values = np.random.default_rng(size).integers(1, 60, size) / 200
    assert stats.holm(p_values).tolist() == multipletests(p_values, method="holm")[1].tolist()


def test_a_test_that_was_not_made_is_not_counted():
    np.testing.assert_array_equal(stats.holm([0.75, np.nan, 0.25, 0.625]), [1, np.nan, 0.75, 1])
    assert stats.holm([]).size == 0
