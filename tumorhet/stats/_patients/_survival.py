"""The contrast of scores against survival, with censored patients kept and no cutoff."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints, Rng
from tumorhet.errors import InputError
from tumorhet.stats._patients._contrasts import Contrast, f_test_of
from tumorhet.stats._patients._cox import (
    FEWEST_DEATHS,
    NEGLIGIBLE,
    no_effects,
    standard_error,
    standardised,
    who_dies_sooner,
)
from tumorhet.stats._patients._groups import FTestResult
from tumorhet.stats._patients._hazard_family import HazardFamily, covariate_shares, robust_score
from tumorhet.stats._patients._inputs import (
    as_columns,
    covariate_columns,
    indicators,
    strata_or_one,
    times_and_events,
    told_apart,
)
from tumorhet.stats._patients._linear import basis, covariate_basis, left_to_test, residual
from tumorhet.stats._patients._partial_likelihood import Likelihood, RiskSets
from tumorhet.stats._permutation import Relabelled, count_arrangements, relabel

# Small enough for the working arrays to stay in the processor's cache.
_CELLS_AT_ONCE = 2**16
# Martingale residuals below this mean that the covariates foretell every death.
_NO_SURPRISE = 1e-6


class Survival(Contrast):
    """Lin and Wei's (1989) robust score test in a Cox model, permuted within strata.

    The model without the score is fitted once, with Breslow's ties. Whole rows of scores are then
    permuted, or what the covariates leave of them. The effect is the log hazard ratio for one SD
    of the score, the SD being that of all the patients given.
    """

    def __init__(
        self,
        days: ArrayLike,
        event: ArrayLike,
        strata: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
    ) -> None:
        time, died = times_and_events(days, event)
        n = len(time)
        self.labels, self.strata = np.ones(n, np.intp), strata_or_one(strata, n)
        passed, telling = _death_times_passed(time, died, self.strata)
        self.deaths = int(telling.sum())
        """How many deaths someone in the same stratum is known to have outlived."""
        self.compared = np.isin(self.strata, self.strata[telling])
        """Which patients are in a stratum that has such a death."""
        self._check_deaths(int(died.sum()))
        self._covariates = covariate_columns(covariates, n)
        if self._covariates.size:
            self._covariates = standardised(self._covariates)
        self._risk = RiskSets(time, died, self.strata, efron=False)

        # Patients who are alike in everything but their scores make one arrangement. Their kinds
        # rise with stratum and time, so sorting a relabelling puts its rows in that order.
        alike = np.column_stack([self.strata, passed, 1 - died, told_apart(self._covariates)])
        self._kinds = np.unique(alike, axis=0, return_inverse=True)[1]
        self.arrangements, self.mirrors = count_arrangements(self._kinds, self.strata), 1
        order = np.argsort(self._kinds, kind="stable")
        log_hazard = self._null_log_hazard()
        with np.errstate(all="ignore"):
            self._parts = [
                _Stratum.of(rows, passed[order[rows]], died[order[rows]], log_hazard[order[rows]])
                for rows in _runs(self.strata[order])
                if self.compared[order[rows.start]]
            ]
        # A perfect order leaves no residuals, or hazards too far apart for any to be computed.
        surprise = np.abs(np.concatenate([part.martingale for part in self._parts])).max()
        if not _NO_SURPRISE <= surprise < math.inf:
            raise InputError(
                "The covariates alone order the deaths perfectly, so nothing is left to test. "
                "Adjust for fewer."
            )
        self._order = order
        self._covariate_shares = covariate_shares(self._shares(self._covariates[order].T).T)
        levels = indicators(self.strata)
        self._nuisance = covariate_basis(np.hstack([self._covariates, levels]))

    def test(self, values: Floats, permutations: int, rng: Rng) -> HazardFamily:
        values = as_columns(values)
        relabelled, fits = self.relabelled(values, permutations, rng), self._fits(values)
        return HazardFamily(relabelled, *_effects(fits), self.least_p(permutations), fits=fits)

    def relabelled(self, values: Floats, permutations: int, rng: Rng) -> Relabelled:
        scores = self._to_permute(values)
        small = np.min_scalar_type(self._kinds.max())  # which NumPy sorts by radix
        return relabel(
            lambda batch: self._statistic(scores, np.argsort(batch.astype(small), kind="stable")),
            self._kinds,
            strata=self.strata,
            permutations=permutations,
            rng=rng,
        )

    def differences(self, values: Floats) -> tuple[Floats, Floats]:
        return _effects(self._fits(values))

    def residuals(self, values: Floats) -> Floats:
        """What the strata, covariates and martingale residuals leave of the scores."""
        martingale = np.zeros((len(values), 1))
        for part in self._parts:
            martingale[self._order[part.rows], 0] = part.martingale
        fitted = basis(np.hstack([self._nuisance, martingale]))
        free = max(len(values) - fitted.shape[1], 1)
        return residual(fitted, values) * math.sqrt(len(values) / free)

    def f_test(self, values: Floats, permutations: int, rng: Rng) -> FTestResult:
        return f_test_of(self.relabelled(values, permutations, rng), 1, math.inf)

    def simulated(self, values: Floats, log_hazards: Floats, rng: np.random.Generator) -> Floats:
        """The statistics of cohorts in which these patients meet the same outcomes in a new order.

        `log_hazards` has a row for each cohort. In each stratum, a death takes one of those left
        in proportion to their hazards, and a censoring takes any of them.
        """
        orders, cohorts = np.tile(self._order, (len(log_hazards), 1)), np.arange(len(log_hazards))
        for part in self._parts:
            patients = self._order[part.rows]
            clocks = rng.gumbel(size=(2, len(cohorts), len(patients))).astype(np.float32)
            clocks[1] += log_hazards[:, patients]
            for place, died in enumerate(part.died.astype(int), part.rows.start):
                taken = clocks[died].argmax(axis=1)
                clocks[:, cohorts, taken] = -np.inf
                orders[:, place] = patients[taken]
        return self._statistic(self._to_permute(values), orders)

    def _check_deaths(self, every: int) -> None:
        if self.deaths < FEWEST_DEATHS:
            where = " in the same stratum" * bool(self.strata.max())
            outlived = f", but only {self.deaths} that another patient{where} outlived"
            raise InputError(
                f"A test of survival needs at least {FEWEST_DEATHS} deaths, and these patients "
                f"have {every}{outlived * (every >= FEWEST_DEATHS)}."
            )

    def _null_log_hazard(self) -> Floats:
        if not self._covariates.size:
            return np.zeros(len(self._covariates))
        design = self._covariates[self._risk.order]
        return (
            self._covariates
            @ Likelihood(self._risk, design, np.zeros(design.shape[1])).maximum().beta
        )

    def _to_permute(self, values: Floats) -> Floats:
        """The scores with the covariates' part removed, standardised, with a row for each score."""
        if len(values) != len(self.labels):
            raise InputError(f"The scores need a row for each of the {len(self.labels)} patients.")
        return np.ascontiguousarray(standardised(left_to_test(self._nuisance, values)).T)

    def _statistic(self, scores: Floats, orders: Ints) -> Floats:
        """Each row of `orders` says whose scores go with the outcomes, taken in time order."""
        rows = max(1, _CELLS_AT_ONCE // scores.size)
        pieces = np.split(orders, range(rows, len(orders), rows))
        shares = (self._shares(scores.take(piece, axis=1)) for piece in pieces)
        return np.hstack([robust_score(each, self._covariate_shares) for each in shares]).T

    def _shares(self, scores: Floats) -> Floats:
        """Score residuals under the model without the score, patients along the last axis."""
        shares = np.zeros_like(scores)
        for part in self._parts:
            shares[..., part.rows] = part.score_residuals(scores[..., part.rows])
        return shares

    def _fits(self, values: Floats) -> tuple[Likelihood, ...]:
        fits = []
        for score in standardised(values).T:
            design = np.column_stack([score, self._covariates])[self._risk.order]
            fit = no_effects(self._risk, design).maximum()
            if standard_error(fit.information) ** -2 < NEGLIGIBLE:
                given = "Given the covariates, a" if self._covariates.size else "A"
                raise InputError(
                    f"{given} score orders all {self.deaths} deaths perfectly, "
                    f"{who_dies_sooner(fit)}, so its hazard ratio has no finite estimate. More "
                    "patients are needed."
                )
            fits.append(fit)
        return tuple(fits)


@dataclass(frozen=True)
class _Stratum:
    """A stratum's patients in time order, under the model without the score."""

    rows: slice
    died: Floats
    hazard: Floats
    martingale: Floats
    passed: Ints
    """How many distinct times of death each patient was followed to."""
    last_at_risk: Ints
    """For each of those times, the last patient at risk when they are counted from the end."""
    total: Floats
    """The summed hazard of those at risk at each."""
    jump: Floats
    """The rise in the baseline's cumulative hazard at each."""

    @classmethod
    def of(cls, rows: slice, passed: Ints, died: Floats, log_hazard: Floats) -> "_Stratum":
        hazard = np.exp(log_hazard - log_hazard.max())
        last = len(passed) - 1 - np.searchsorted(passed, np.arange(1, passed[-1] + 1))
        total = np.cumsum(hazard[::-1])[last]
        jump = np.bincount(passed, died)[1:] / total
        martingale = died - hazard * np.append(0, np.cumsum(jump))[passed]
        return cls(rows, died, hazard, martingale, passed, last, total, jump)

    def score_residuals(self, scores: Floats) -> Floats:
        """∫(x − x̄(t)) dM(t) for each patient, by running sums."""
        sums = np.cumsum((scores * self.hazard)[..., ::-1], axis=-1)
        means = np.zeros((*scores.shape[:-1], len(self.total) + 1))
        means[..., 1:] = sums.take(self.last_at_risk, axis=-1) / self.total
        expected = np.cumsum(means * np.append(0, self.jump), axis=-1)
        shares = scores * self.martingale
        shares += expected.take(self.passed, axis=-1) * self.hazard
        shares -= means.take(self.passed, axis=-1) * self.died
        return shares


def _death_times_passed(time: Floats, died: Floats, strata: Ints) -> tuple[Ints, np.ndarray]:
    """How many of their stratum's times of death each patient reached, and who was outlived."""
    passed, outlived = np.zeros(len(time), np.intp), died == 1
    for stratum in range(strata.max() + 1):
        rows = np.flatnonzero(strata == stratum)
        passed[rows] = np.searchsorted(np.unique(time[rows][died[rows] == 1]), time[rows], "right")
        last = rows[passed[rows] == passed[rows].max()]
        outlived[last] &= not died[last].all()
    return passed, outlived


def _runs(ordered: Ints) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(ordered)) + 1).tolist(), len(ordered)]
    return list(map(slice, edges[:-1], edges[1:]))


def _effects(fits: tuple[Likelihood, ...]) -> tuple[Floats, Floats]:
    estimate = np.array([[fit.beta[0] for fit in fits]])
    return estimate, np.array([[standard_error(fit.information) for fit in fits]])
