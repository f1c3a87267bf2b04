"""Holm's correction for testing several things."""

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats


def holm(p_values: ArrayLike) -> Floats:
    """Holm's (1979) step-down adjusted p-values, in the order given.

    NaN stands for a test that was not made: it stays NaN, and is not counted among the tests.
    """
    given = np.asarray(p_values, dtype=float)
    order = np.argsort(given)[: np.count_nonzero(~np.isnan(given))]
    adjusted = np.full(len(given), np.nan)
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
