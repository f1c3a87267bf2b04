"""How often a score puts a pair of patients in the order of their outcomes."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tumorhet._core import Bools, Floats, Ints
from tumorhet.errors import InputError
from tumorhet.stats._patients._estimate import Estimate
from tumorhet.stats._patients._inputs import one_column, strata_or_one, times_and_events

_PAIRS_AT_ONCE = 2**17


class Pairs:
    """The pairs in one stratum of which one patient died and the other is known to have lived on.

    A patient censored on the day of another's death counts as living on.
    """

    def __init__(self, time: ArrayLike, event: ArrayLike, strata: ArrayLike | None) -> None:
        times, events = times_and_events(time, event)
        self.strata = strata_or_one(strata, len(times))
        self._place = 2 * _ranks(times) + (events == 0)
        self._died = events == 1

    def concordance(self, risk: ArrayLike, confidence: float) -> Estimate:
        """The interval is the jackknife's, on the logit scale. It is NaN at a value of 0 or 1."""
        n = len(self.strata)
        pairs, lead = np.zeros((2, n))
        for first, usable, signs in self._blocks(one_column(risk, "The score", n)):
            for axis, patients in ((1, first), (0, slice(None))):
                pairs[patients] += usable.sum(axis=axis)
                lead[patients] += signs.sum(axis=axis)
        if not pairs.any():
            raise InputError("No two patients (in one stratum) have outcomes that can be ordered.")
        value, all_pairs = float(1 + lead.sum() / pairs.sum()) / 2, pairs.sum() / 2
        if value in (0, 1) or pairs.max() == all_pairs:
            return Estimate(value, math.nan, math.nan)
        without = ((lead.sum() / 2 - lead) / (all_pairs - pairs) / 2)[pairs > 0]
        reach = special.ndtri((1 + confidence) / 2) * math.sqrt((len(without) - 1) * without.var())
        limits = special.logit(value) + np.array([-reach, reach]) / (value * (1 - value))
        return Estimate(value, *special.expit(limits).tolist())

    def weighted(self, risk: Floats, weights: Floats) -> Floats:
        """The concordance under each row of weights for the patients; NaN if it has no pair."""
        totals, single = np.zeros((2, len(weights))), weights.astype(np.float32)
        for first, *blocks in self._blocks(risk):
            for total, block in zip(totals, blocks, strict=True):
                total += np.sum(single[:, first] @ block * weights, axis=1)
        return (1 + totals[1] / np.where(totals[0] > 0, totals[0], np.nan)) / 2

    def _blocks(self, risk: Floats) -> Iterator[tuple[Ints, Bools, np.ndarray]]:
        """Some of the dead, which of their pairs count, and ±1 for those in or out of order."""
        dead, rank = np.flatnonzero(self._died), _ranks(risk)
        rows = max(1, _PAIRS_AT_ONCE // len(risk))
        for first in np.split(dead, range(rows, len(dead), rows)):
            usable = self._place[first, None] < self._place
            usable &= self.strata[first, None] == self.strata
            yield first, usable, np.sign(rank[first, None] - rank).astype(np.int8) * usable


def c_index(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Estimate:
    """Harrell's C: the share of pairs in which the higher `risk` dies first. Ties count a half."""
    return Pairs(time, event, strata).concordance(risk, confidence)


def auc(
    outcome: ArrayLike,
    score: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Estimate:
    """The share of pairs in which the higher outcome has the higher score. Ties count a half.

    For an outcome of 0 or 1 this is the area under the ROC curve, and otherwise the C-index.
    """
    return pairs_by_number(outcome, strata).concordance(score, confidence)


def pairs_by_number(outcome: ArrayLike, strata: ArrayLike | None) -> Pairs:
    """A higher outcome takes the place of an earlier death."""
    values = one_column(outcome, "The outcome")
    return Pairs(-values, np.ones(len(values)), strata)


def _ranks(values: Floats) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1].astype(np.int32)
