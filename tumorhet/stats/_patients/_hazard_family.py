"""Hazard ratios for a family of scores, with intervals found by inverting the robust score test."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tumorhet._core import Floats
from tumorhet.stats._patients._cox import WIDEST_LIMIT
from tumorhet.stats._patients._family import Family
from tumorhet.stats._patients._linear import basis, residual
from tumorhet.stats._patients._partial_likelihood import Likelihood

# Score residuals of standardised columns that are smaller than this are rounding, or what is left
# of a coefficient that has run off to infinity.
_NO_RESIDUAL = 1e-6


@dataclass(frozen=True, kw_only=True)
class HazardFamily(Family):
    """`estimate` is each log hazard ratio for one SD, and `unit` is its standard error."""

    fits: tuple[Likelihood, ...]
    """Each member's Cox model at its maximum, with the score as the first column."""

    @property
    def pair_pvalues(self) -> Floats:
        return self.member_pvalues[None]

    def intervals(self, alpha: float) -> tuple[Floats, Floats]:
        """The log ratios round the estimate that the test would not reject. A limit can be ±inf."""
        critical = self.critical(alpha)
        low, high = (
            [self._limit(index, side, critical) for index in range(len(self.fits))]
            for side in (-1, 1)
        )
        return np.array([low]), np.array([high])

    def joined(self, *others: Self) -> Self:
        fits = tuple(fit for family in (self, *others) for fit in family.fits)
        return replace(super().joined(*others), fits=fits)

    def member(self, index: int) -> Self:
        return replace(super().member(index), fits=(self.fits[index],))

    def _limit(self, index: int, side: int, critical: float) -> float:
        from scipy.optimize import brentq

        if math.isinf(critical):
            return side * math.inf
        fit, inside = self.fits[index], float(self.estimate[0, index])
        # The value at 0 is the verdict's own, so that rounding cannot part the interval from p.
        known = {inside: 0.0, 0.0: float(self.statistic[index])}

        def excess(beta: float) -> float:
            if beta not in known:
                known[beta] = _statistic_at(fit, beta)
            return math.sqrt(known[beta]) - math.sqrt(critical)

        towards_zero = side * inside < 0
        if towards_zero and excess(0.0) <= 0:
            inside, towards_zero = 0.0, False
        step = min(float(self.unit[0, index]), 1) * max(math.sqrt(critical), 1) / 2
        furthest = abs(inside) + math.log(WIDEST_LIMIT)
        while abs(inside) <= furthest:
            outside = 0.0 if towards_zero and step >= abs(inside) else inside + side * step
            if excess(outside) > 0:
                return float(brentq(excess, inside, outside, xtol=1e-9))
            inside, step = outside, 1.5 * step
        return side * math.inf


def _statistic_at(fit: Likelihood, beta: float) -> float:
    """The robust score test that the first coefficient is `beta`, with the others refitted."""
    held = fit.at(np.append(beta, fit.beta[1:]))
    shares = (held.maximum(hold_first=True) if len(fit.beta) > 1 else held).score_residuals
    return float(robust_score(shares[:, 0], covariate_shares(shares[:, 1:])))


def covariate_shares(score_residuals: Floats) -> Floats:
    """Orthonormal columns that span the covariates' score residuals."""
    return basis(score_residuals, _NO_RESIDUAL)


def robust_score(shares: Floats, covariates: Floats) -> Floats:
    """Lin and Wei's U²/ΣW², from score residuals with the patients along the last axis.

    It is 0 where all those at risk have the same score, which leaves no residuals.
    """
    if covariates.size:
        shares = residual(covariates, shares.reshape(-1, len(covariates)).T).T.reshape(shares.shape)
    variance = np.einsum("...i,...i", shares, shares)
    return shares.sum(axis=-1) ** 2 / np.where(variance <= _NO_RESIDUAL**4, np.inf, variance)
