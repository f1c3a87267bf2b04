"""The linear model behind the tests within strata, with covariates and of a trend."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats
from tumorhet.errors import InputError
from tumorhet.stats._patients._family import pairs_of
from tumorhet.stats._patients._inputs import covariate_columns, group_codes

RANK_TOLERANCE = 1e-9


class LonePatientError(InputError):
    """One patient carries the contrast."""


class LinearModel:
    """Least squares of a score on covariates and the `tested` columns, with HC2 standard errors."""

    def __init__(self, tested: Floats, covariates: ArrayLike | None, what: str = "group") -> None:
        n = len(tested)
        self.nuisance = covariate_basis(covariate_columns(covariates, n))
        distinct = residual(self.nuisance, tested)
        self.full = np.column_stack([self.nuisance, basis(distinct)])
        if self.full.shape[1] < self.nuisance.shape[1] + tested.shape[1]:
            raise InputError(
                f"The covariates fix each patient's {what}, so their effects cannot be told apart."
            )
        if n - self.full.shape[1] < 2:
            raise InputError(f"{n} patients are too few for this many covariates. Use fewer.")
        self.contrast = np.linalg.pinv(distinct)
        free = 1 - np.sum(self.full**2, axis=1)
        # A patient with leverage 1 is fitted exactly. That is harmless for one who is alone at a
        # site and has no weight in the estimate. Any other would add noise that no residual shows.
        exact = free <= RANK_TOLERANCE
        weight = self.contrast**2 / np.sum(self.contrast**2, axis=1, keepdims=True)
        if np.any(weight[:, exact] > RANK_TOLERANCE):
            raise LonePatientError(
                f"The comparison rests on one patient, the only one whose {what} differs from "
                "that of comparable patients, so its uncertainty cannot be estimated. Add "
                "patients, or use fewer strata or covariates."
            )
        self.inflation = 1 / np.where(exact, np.inf, free)

    @classmethod
    def of_groups(cls, groups: ArrayLike, covariates: ArrayLike | None, n: int) -> Self:
        """Each group is tested against the first."""
        labels = group_codes(groups, n)
        return cls((labels[:, None] == np.arange(1, labels.max() + 1)).astype(float), covariates)

    def fit(self, scores: Floats) -> tuple[Floats, Floats]:
        """Differences (…, columns, q) and their covariances (…, columns, q, q)."""
        # As one matrix with a row for each column of each set, which BLAS multiplies at once.
        sets, q = (*scores.shape[:-2], scores.shape[-1]), len(self.contrast)
        rows = scores.swapaxes(-1, -2).reshape(-1, scores.shape[-2])
        weights = (self.contrast[:, None] * self.contrast * self.inflation).reshape(q * q, -1)
        covariance = (rows - rows @ self.full @ self.full.T) ** 2 @ weights.T
        return (rows @ self.contrast.T).reshape(*sets, q), covariance.reshape(*sets, q, q)

    def residuals(self, scores: Floats) -> Floats:
        return residual(self.full, scores)

    def pair_differences(self, scores: Floats) -> tuple[Floats, Floats]:
        """The difference between each pair of groups and its unit, as `Family` holds them."""
        estimate, covariance = self.fit(scores)
        q = estimate.shape[-1]
        reference, group = np.eye(q + 1)[pairs_of(q + 1).T, 1:]
        weights = group - reference
        variance = np.einsum("pi,mij,pj->pm", weights, covariance, weights)
        return weights @ estimate.T, np.sqrt(q * variance)

    def small_sample_df(self) -> Floats:
        """The degrees of freedom of Bell and McCaffrey (2002), for each difference."""
        weight = self.contrast**2 * self.inflation
        leverage = np.sum(self.full**2, axis=1)
        cross = np.einsum("qn,ni,nj->qij", weight, self.full, self.full)
        trace_of_square = weight**2 @ (1 - 2 * leverage) + np.sum(cross**2, axis=(1, 2))
        return (weight @ (1 - leverage)) ** 2 / trace_of_square


def basis(columns: Floats, tolerance: float = RANK_TOLERANCE) -> Floats:
    """Orthonormal columns with the same span."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > tolerance]


def residual(orthonormal: Floats, values: Floats) -> Floats:
    return values - orthonormal @ (orthonormal.T @ values)


def covariate_basis(covariates: Floats) -> Floats:
    """Orthonormal columns that span the covariates and a constant."""
    extent = np.ptp(covariates, axis=0)
    scaled = (covariates - covariates.mean(axis=0)) / np.where(extent > 0, extent, 1)
    return basis(np.column_stack([np.ones(len(covariates)), scaled]))


def left_to_test(nuisance: Floats, values: Floats) -> Floats:
    """What the orthonormal columns `nuisance` leave of the scores, which must be something."""
    left = residual(nuisance, values)
    if np.any(left.std(axis=0) <= RANK_TOLERANCE * np.abs(values).max(axis=0)):
        raise InputError(
            "Every patient has the same score, so there is nothing to test."
            if nuisance.shape[1] == 1
            else "The strata or covariates explain the score completely: nothing is left to test."
        )
    return left


def wald_f(estimate: Floats, covariance: Floats) -> Floats:
    """From differences (…, q) and their covariances (…, q, q)."""
    if estimate.shape[-1] == 1:
        return estimate[..., 0] ** 2 / np.maximum(covariance[..., 0, 0], 0)
    try:
        solved = np.linalg.solve(covariance, estimate[..., None])[..., 0]
    except np.linalg.LinAlgError as error:
        raise InputError("Too many scores are identical for this test.") from error
    return np.mean(estimate * solved, axis=-1)
