"""Cox's partial likelihood, its derivatives and its maximum.

Sums over those at risk are taken in logarithms, so a coefficient can run off to infinity, as that
of a level without deaths does, and the others still be found.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tumorhet._core import Floats, Ints
from tumorhet.errors import InputError

_MOST_STEPS = 500
_MOST_HALVINGS = 40
# The search ends when a step promises to raise the log-likelihood by less than this.
_LEAST_GAIN = 1e-11
# Asking for more than a bare gain keeps the penalised search from swinging to and fro.
_SHARE_OF_PROMISE = 0.3
_LONGEST_STEP = 5
_NO_INFORMATION = 1e-13


class RiskSets:
    """Who is at risk at each death. Patients are taken in `order`, stratum after stratum.

    Tied deaths follow Efron's rule, or else Breslow's, under which each sees all the others.
    """

    def __init__(self, time: Floats, event: Floats, strata: Ints, *, efron: bool = True) -> None:
        self.order = np.lexsort((-event, time, strata))
        time, event, strata = time[self.order], event[self.order], strata[self.order]
        self.deaths = np.flatnonzero(event)
        self._cuts = np.flatnonzero(np.diff(strata)) + 1
        tie = np.cumsum(np.r_[True, (np.diff([time, event, strata]) != 0).any(axis=0)])
        self._first, self._after = (
            np.searchsorted(tie, tie[self.deaths], side) for side in ("left", "right")
        )
        # The r-th of d tied deaths sees r/d of each of them gone: a mixture of the patients from
        # the first of the tie onwards, and of those after it, if the stratum has any.
        gone = efron * ((self.deaths - self._first) / (self._after - self._first))[:, None]
        is_last = np.isin(self._after, [*self._cuts, len(time)])
        self._after[is_last] = 0
        with np.errstate(divide="ignore"):
            self._log_shares = np.log1p(-gone), np.log(gone * ~is_last[:, None])

    def over_patients(self, logs: Floats) -> Floats:
        """For each death, the log of each column's sum over the patients at risk."""
        parts = np.split(logs, self._cuts)
        onwards = np.concatenate([np.logaddexp.accumulate(part[::-1])[::-1] for part in parts])
        first, after = self._log_shares
        return np.logaddexp(first + onwards[self._first], after + onwards[self._after])

    def over_deaths(self, logs: Floats) -> Floats:
        """For each patient, the log of each column's sum over the deaths at which they were."""
        starting = np.full((len(self.order), logs.shape[1]), -np.inf)
        for places, share in zip((self._first, self._after), self._log_shares, strict=True):
            np.logaddexp.at(starting, places, share + logs)
        parts = np.split(starting, self._cuts)
        return np.concatenate([np.logaddexp.accumulate(part) for part in parts])


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood at coefficients `beta`, with Firth's penalty if `penalised`."""

    risk: RiskSets
    design: Floats
    """A row for each patient, in the order of `risk`."""
    beta: Floats
    penalised: bool = False

    @cached_property
    def value(self) -> float:
        plain = float(np.sum(self._log_hazard[self.risk.deaths] - self._log_total))
        if not self.penalised:
            return plain
        sign, log_determinant = np.linalg.slogdet(self.information)
        return plain + log_determinant / 2 if sign > 0 else -np.inf

    @cached_property
    def residuals(self) -> Floats:
        """Schoenfeld's: each dead patient's row, less the mean row of those at risk."""
        return self.design[self.risk.deaths] - self._means

    @cached_property
    def score_residuals(self) -> Floats:
        """Each patient's share of the unpenalised gradient. It holds for Breslow's ties only."""
        sums = self._exposure(np.column_stack([np.ones(len(self._means)), self._means]))
        shares = sums[:, 1:] - sums[:, :1] * self.design
        shares[self.risk.deaths] += self.residuals
        return shares

    @cached_property
    def information(self) -> Floats:
        return self.weighted_information(np.ones(len(self.risk.deaths)))

    def weighted_information(self, weight: Floats) -> Floats:
        """The covariance of the rows at risk, summed over the deaths with these weights."""
        x, means = self.design, self._means
        return x.T @ (self._exposure(weight[:, None]) * x) - means.T @ (weight[:, None] * means)

    @property
    def gradient(self) -> Floats:
        plain = self.residuals.sum(axis=0)
        return plain + self._penalty_gradient() if self.penalised else plain

    def at(self, beta: Floats) -> Likelihood:
        return Likelihood(self.risk, self.design, beta, self.penalised)

    def maximum(self, *, hold_first: bool = False) -> Likelihood:
        """Newton's method from here. A step is halved until it gains, so it cannot diverge."""
        here, free = self, slice(int(hold_first), None)
        for _ in range(_MOST_STEPS):
            gradient, step = here.gradient, np.zeros(len(self.beta))
            step[free] = inverse(here.information[free, free]) @ gradient[free]
            if gradient @ step < _LEAST_GAIN:
                last = here.at(here.beta + step)
                return last if last.value >= here.value - _LEAST_GAIN else here
            step /= max(1, np.abs(step).max() / (_LONGEST_STEP + np.abs(here.beta).max()))
            for _ in range(_MOST_HALVINGS):
                trial = here.at(here.beta + step)
                if trial.value - here.value > _SHARE_OF_PROMISE * gradient @ step:
                    break
                step /= 2
            else:  # what is left to gain is lost in rounding
                return here
            here = trial
        raise InputError(
            f"Cox regression did not converge in {_MOST_STEPS} steps: the likelihood is too flat."
        )

    @cached_property
    def _log_hazard(self) -> Floats:
        return (self.design @ self.beta)[:, None]

    @cached_property
    def _log_total(self) -> Floats:
        return self.risk.over_patients(self._log_hazard)

    @cached_property
    def _means(self) -> Floats:
        return self._mean(self.design)

    def _mean(self, columns: Floats) -> Floats:
        """For each death, the mean over those at risk, weighted by their chance to be the one."""
        return _signed(
            lambda logs: self.risk.over_patients(logs + self._log_hazard) - self._log_total, columns
        )

    def _exposure(self, columns: Floats) -> Floats:
        """For each patient, the sum over the deaths, weighted by that same chance."""
        return _signed(
            lambda logs: self.risk.over_deaths(logs - self._log_total) + self._log_hazard, columns
        )

    def _penalty_gradient(self) -> Floats:
        """Half the sum over deaths of E[(x − m)ᵀ I⁻¹ (x − m) (x − m)], multiplied out."""
        x, means, covariance = self.design, self._means, inverse(self.information)
        square = np.sum(x @ covariance * x, axis=1, keepdims=True)
        mean_square = np.sum(means @ covariance * means, axis=1, keepdims=True)
        cross = np.sum(self._exposure(means @ covariance) * x, axis=1)
        centred = self._mean(square * x) - (self._mean(square) - 2 * mean_square) * means
        return centred.sum(axis=0) / 2 - cross @ x


def inverse(information: Floats) -> Floats:
    """Directions in which the data say nothing are left out."""
    values, vectors = np.linalg.eigh(information)
    told = values > _NO_INFORMATION * values.max(initial=1)
    return vectors[:, told] / values[told] @ vectors[:, told].T


def _signed(log_sum: Callable[[Floats], Floats], columns: Floats) -> Floats:
    """Apply a sum that works in logarithms to columns of either sign."""
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(np.hstack([columns, -columns]), 0))
    positive, negative = np.hsplit(np.exp(log_sum(logs)), 2)
    return positive - negative
