"""Whether a test that rests on the continuum limit can hold its level on given trees."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from tumorhet._core import Floats, Ints
from tumorhet.models import Forest

NOMINAL_RATE = 0.05
TOLERATED_RATE = 0.06
# Past this share of the leaves, lengths vary much less than the limit says.
MOST_LEAF_SHARE = 0.25
_SPREAD_ALPHA = 0.001
# Far past where the expansion means anything; it only keeps the arithmetic finite.
_MOST_EXCESS = 10

Sizes = tuple[Ints, Ints]
"""Each tree's number of vertices, and of leaves drawn."""
_Errors = tuple[float, float, int]
"""A sample's bias, excess variance and number of leaves drawn."""


@dataclass(frozen=True)
class Moments:
    """What the error of the limit depends on, besides the numbers of vertices and leaves."""

    sigma2: float
    third_factorial: float
    """E[ξ(ξ − 1)(ξ − 2)] for the number of children ξ."""
    edge_variance: float
    """Of an edge length over the mean edge length."""

    @classmethod
    def of_law(cls, probabilities: Floats, edge_variance: float) -> Moments:
        i = np.arange(len(probabilities), dtype=float)
        pairs = probabilities * i * (i - 1)
        return cls(pairs.sum(), pairs @ (i - 2), edge_variance)

    @classmethod
    def of_forests(cls, *forests: Forest) -> Moments:
        n_children = np.concatenate([forest.n_children for forest in forests])
        edges = np.concatenate([edge_lengths(forest) for forest in forests])
        return cls.of_law(np.bincount(n_children) / len(n_children), (edges / edges.mean()).var())

    def bias(self, vertices: Ints | int, leaves: Ints | int) -> Floats:
        """E[σ²S²]/2k − 1, to order n^(−1/2). docs/validation.md derives and checks it."""
        k = np.asarray(leaves)
        shape = self._skew * (2 * k + 4) / 3 - 3 + self.edge_variance
        return self._unit(vertices, k) * shape / (2 * k)

    def excess_variance(self, vertices: Ints | int, leaves: Ints | int) -> Floats:
        """log(Var[σ²S²]/4k), to the same order."""
        k = np.asarray(leaves)
        shape = self._skew * (20 * k + 16) / 3 - 8 * k - 10 + self.edge_variance * (8 * k + 6)
        return self._unit(vertices, k) * shape / (4 * k)

    @property
    def _skew(self) -> float:
        return self.third_factorial / self.sigma2**2 if self.sigma2 else 0

    def _unit(self, vertices: Ints | int, k: Ints) -> Floats:
        mean_chi = np.sqrt(2) * np.exp(special.gammaln(k + 0.5) - special.gammaln(k))
        return np.sqrt(self.sigma2 / vertices) * mean_chi


def edge_lengths(forest: Forest) -> Floats:
    return np.delete(forest.edge_length, forest.roots)


def chi2_rate(moments: Moments, sizes: Sizes) -> float:
    """The predicted false-alarm rate of `chi2`, σ² given, at the nominal level."""
    bias, excess, k = _errors(moments, *sizes)
    return _rate(bias, 1 / k, np.exp(excess) / k)


def pivot_rate(moments: Moments, sizes: Sizes) -> float:
    bias, excess, k = _errors(moments, *sizes)
    first = first_bias, _, p = _errors(moments, sizes[0], np.ones_like(sizes[1]))
    return _ratio_rate(((k * bias - p * first_bias) / (k - p), excess, k - p), first)


def f_rate(moments: Moments, first: Sizes, second: Sizes | None = None) -> float:
    """Against a second sample of the same sizes, unless one is given."""
    return _ratio_rate(_errors(moments, *first), _errors(moments, *(second or first)))


def unequal_size_rate(moments: Moments, first: Sizes, second: Sizes) -> float:
    """The part of `f_rate` that permuting labels does not cure."""
    (one, _, k), (other, _, g) = _errors(moments, *first), _errors(moments, *second)
    return _rate(one - other, 1 / k + 1 / g, 1 / k + 1 / g)


def too_spread(*samples: tuple[Floats, Ints]) -> bool:
    """Whether squared lengths vary, within samples, clearly more than scaled χ²(2k) would.

    This is Bartlett's test of equal scales, with its usual correction.
    """
    statistic, df = 0.0, 0
    for squares, leaves in samples:
        if len(leaves) > 1:
            with np.errstate(divide="ignore"):
                logs = np.log(squares / leaves / (squares.sum() / leaves.sum()))
            excess = (np.sum(1 / leaves) - 1 / leaves.sum()) / (6 * (len(leaves) - 1))
            statistic -= 2 * (leaves @ logs) / (1 + excess)
            df += len(leaves) - 1
    return df > 0 and bool(special.chdtrc(df, max(statistic, 0)) < _SPREAD_ALPHA)


def _errors(moments: Moments, vertices: Ints, leaves: Ints) -> _Errors:
    bias = np.average(moments.bias(vertices, leaves), weights=leaves)
    excess = np.average(moments.excess_variance(vertices, leaves), weights=leaves)
    return float(bias), float(np.clip(excess, -_MOST_EXCESS, _MOST_EXCESS)), int(leaves.sum())


def _ratio_rate(top: _Errors, bottom: _Errors) -> float:
    assumed = sum(1 / k for *_, k in (top, bottom))
    actual = sum(np.exp(excess - 2 * bias) / k for bias, excess, k in (top, bottom))
    return _rate(top[0] - bottom[0], assumed, actual)


def _rate(mean: float, assumed_variance: float, variance: float) -> float:
    """How often a normal statistic is rejected, when it is taken to have mean 0."""
    lower = special.ndtri(NOMINAL_RATE / 2) * np.sqrt(assumed_variance)
    return float(special.ndtr((lower + np.array([-mean, mean])) / np.sqrt(variance)).sum())
