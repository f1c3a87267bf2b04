"""What a test of trees returns, and its two-sided p-value."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from tumorhet._core import Floats
from tumorhet.errors import InputError
from tumorhet.stats._permutation import Relabelled


@dataclass(frozen=True, eq=False)
class TreeTestResult:
    """The outcome of a two-sided test on trees.

    Attributes
    ----------
    test : str
        The test's name.
    statistic : float
        The statistic observed.
    pvalue : float
        Twice the smaller tail, and at most 1.
    df : tuple of int
        The degrees of freedom of a χ² or F reference; empty for the other tests.
    null_distribution : ndarray or None
        The resampled statistics of "shuffle" and "permutation".

    Examples
    --------
    >>> from tumorhet.models import LineBreaking
    >>> from tumorhet.stats import poisson_test
    >>> result = poisson_test(LineBreaking(tips=5).sample(10, rng=0), theta=1)
    >>> result.test, result.df
    ('poisson', (100,))
    """

    test: str
    statistic: float
    pvalue: float
    df: tuple[int, ...] = ()
    null_distribution: Floats | None = field(default=None, repr=False)


def chi2_result(test: str, statistic: float, df: int) -> TreeTestResult:
    check_usable(statistic)
    tails = special.chdtr(df, statistic), special.chdtrc(df, statistic)
    return TreeTestResult(test, float(statistic), _two_sided(*tails), (int(df),))


def f_result(test: str, statistic: float, df1: int, df2: int) -> TreeTestResult:
    check_usable(statistic)
    tails = special.fdtr(df1, df2, statistic), special.fdtrc(df1, df2, statistic)
    return TreeTestResult(test, float(statistic), _two_sided(*tails), (int(df1), int(df2)))


def resampled_result(test: str, statistic: float, null: Floats, *, exact: bool) -> TreeTestResult:
    check_usable(statistic)
    # As multiples of the observed value, ties do not depend on the unit of length.
    relative = Relabelled(np.array(1.0), null / statistic, exact)
    pvalue = _two_sided(float(relative.p_value(np.negative)), float(relative.p_value()))
    return TreeTestResult(test, float(statistic), pvalue, null_distribution=null)


def check_usable(value: float) -> float:
    if not 0 < value < np.inf:
        raise InputError(
            "The lengths drawn from these trees are all zero, or too extreme to square, so there "
            "is no result. Check the edge lengths, or use more or larger trees."
        )
    return float(value)


def _two_sided(lower: float, upper: float) -> float:
    return float(min(1, 2 * min(lower, upper)))
