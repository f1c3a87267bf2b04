"""The contrast of scores against an outcome that is a number, such as Ki-67."""

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints, Rng
from tumorhet.errors import InputError
from tumorhet.stats._patients._contrasts import LinearContrast
from tumorhet.stats._patients._inputs import (
    compared_within,
    covariate_columns,
    indicators,
    one_column,
    strata_or_one,
    told_apart,
)
from tumorhet.stats._patients._linear import (
    LinearModel,
    basis,
    covariate_basis,
    left_to_test,
    residual,
)
from tumorhet.stats._permutation import Relabelled, count_arrangements, relabel

_FEWEST_PATIENTS = 4


class Trend(LinearContrast):
    """The HC2 t² of the score's slope on 2(rank − ½)/n of the outcome, permuted within strata.

    That scale is ½ at the lower quartile and 1½ at the upper, so the slope is the difference in
    score between them. With covariates, what they leave of the scores is permuted.
    """

    def __init__(
        self,
        outcome: ArrayLike,
        strata: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
    ) -> None:
        self.position = quartile_scale(one_column(outcome, "The outcome"))
        n = len(self.position)
        self.labels, self.strata = np.ones(n, np.intp), strata_or_one(strata, n)
        self.compared = compared_within(self.position, self.strata)
        """Which patients are in a stratum whose outcomes differ."""
        if not self.compared.any():
            raise InputError(
                "Every patient has the same outcome, so there is nothing to test."
                if not np.ptp(self.position)
                else "The outcome never differs within a stratum, so nothing can be compared "
                "within strata. Merge some strata, or leave them out."
            )
        if self.compared.sum() < _FEWEST_PATIENTS:
            raise InputError(
                f"A test against a number needs at least {_FEWEST_PATIENTS} patients to compare, "
                f"and there are {self.compared.sum()}."
            )
        given, levels = covariate_columns(covariates, n), indicators(self.strata)
        self.model = LinearModel(self.position[:, None], np.hstack([given, levels]), "outcome")
        # Patients who are alike in everything but their scores make one arrangement.
        _, one_of, self._kinds = np.unique(
            np.column_stack([self.strata, self.position, told_apart(given)]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        self.arrangements = count_arrangements(self._kinds, self.strata)
        self.mirrors = (
            2 if not given.size and _symmetric(self.model.contrast[0], self.strata) else 1
        )
        # Permuted residuals still have mean 0 in each stratum, so the strata need no refitting.
        within = basis(residual(covariate_basis(levels), self.model.full))
        weight = self.model.contrast[0] ** 2 * self.model.inflation
        weighted = within * weight[:, None]
        self._weight, self._gram = weight[one_of], within.T @ weighted
        self._linear = np.column_stack([self.model.contrast[0], within, weighted])[one_of].T

    def relabelled(self, values: Floats, permutations: int, rng: Rng) -> Relabelled:
        left = left_to_test(self.model.nuisance, values)
        return relabel(
            lambda batch: self._t_square(left, batch),
            self._kinds,
            strata=self.strata,
            permutations=permutations,
            rng=rng,
        )

    def signal(self, group: int) -> Floats:
        return self.position

    def _t_square(self, values: Floats, batch: Ints) -> Floats:
        """The weighted sum of squared residuals is multiplied out, so that BLAS does the work."""
        sums = np.stack([row[batch] @ values for row in self._linear])
        fitted, weighted = np.split(sums[1:], 2)
        squares = self._weight[batch] @ values**2
        variance = squares + np.sum(
            fitted * (np.tensordot(self._gram, fitted, 1) - 2 * weighted), 0
        )
        # What cancellation leaves of a perfect fit is no variance at all.
        variance[variance <= 64 * np.finfo(float).eps * squares] = 0
        return sums[0] ** 2 / variance


def quartile_scale(outcome: Floats) -> Floats:
    """2(rank − ½)/n, with ties sharing their mean rank."""
    ordered = np.sort(outcome)
    below, up_to = (np.searchsorted(ordered, outcome, side) for side in ("left", "right"))
    return (below + up_to) / len(outcome)


def _symmetric(centred: Floats, strata: Ints) -> bool:
    """Whether reversing the outcomes in every stratum only changes the slope's sign."""
    rising, falling = (centred[np.lexsort((sign * centred, strata))] for sign in (1, -1))
    return bool(np.allclose(rising, -falling, rtol=0, atol=1e-9 * np.abs(centred).max()))
