"""Offspring laws, tilted to mean 1 (Proposition 1)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from tumorhet._core import Floats, Ints
from tumorhet.errors import UsageError
from tumorhet.models._checks import check_count, check_positive, check_probability

# The critical geometric, Poisson and binomial laws put under 1e-24 beyond these degrees.
_GEOMETRIC_DEGREES = 80
_POISSON_DEGREES = 25
_SUM_TOLERANCE = 1e-6
# Beyond the logarithm of any ratio of two floats.
_LOG_TILT_BOUND = 1500


def tilt(degrees: Ints, probabilities: Floats, mean: float) -> tuple[Floats, float]:
    """The law πᵢλⁱ/N that has this mean, and log(N/λ).

    Under π, a tree of n vertices is λ(N/λ)ⁿ times as likely as under the tilted law.
    """
    logs = np.log(probabilities)

    def excess(log_tilt: float) -> float:
        return softmax(logs + log_tilt * degrees) @ degrees - mean

    log_tilt = brentq(excess, -_LOG_TILT_BOUND, _LOG_TILT_BOUND, xtol=1e-14, maxiter=500)
    weights = logs + log_tilt * degrees
    return softmax(weights), float(logsumexp(weights) - log_tilt)


class Offspring:
    """The law of a vertex's number of children.

    Parameters
    ----------
    probabilities : array_like of float
        The chances of 0, 1, 2, … children, which sum to 1. No children, and some number of two
        or more, must both be possible.

    Examples
    --------
    >>> law = Offspring([0.8, 0, 0.2])
    >>> law.critical.round(3), round(law.sigma2, 3)
    (array([0.5, 0. , 0.5]), 1.0)
    """

    critical: Floats
    """The chance of each number of children once the law is tilted to mean 1."""

    def __init__(self, probabilities: ArrayLike) -> None:
        try:
            given = np.asarray(probabilities, dtype=float)
        except (TypeError, ValueError) as error:
            raise UsageError("Offspring probabilities must be a list of numbers.") from error
        if given.ndim != 1 or not np.all((given >= 0) & (given <= 1)):
            raise UsageError("Offspring probabilities must be a list of numbers from 0 to 1.")
        if abs(given.sum() - 1) > _SUM_TOLERANCE:
            raise UsageError(f"Offspring probabilities must sum to 1, not {given.sum():.8g}.")
        if given[0] == 0 or not given[2:].any():
            raise UsageError(
                "This law makes no finite branching tree. Give a positive chance to no children, "
                "and to some number of two or more."
            )
        degrees = np.flatnonzero(given)
        self.critical = np.zeros(degrees[-1] + 1)
        self.critical[degrees], self._log_decay = tilt(degrees, given[degrees] / given.sum(), 1)
        self.critical.flags.writeable = False
        self._name = f"Offspring({given.tolist()})"

    @classmethod
    def geometric(cls, p: float = 0.5) -> Offspring:
        """The geometric law: i children with chance p(1 − p)ⁱ, from i = 0.

        Parameters
        ----------
        p : float, default 0.5
            The chance of no children. Every p tilts to ½.

        Returns
        -------
        Offspring
            The law.

        Examples
        --------
        >>> round(Offspring.geometric(0.3).sigma2, 3)
        2.0
        """
        check_probability("p", p)
        critical = 0.5 ** np.arange(1, _GEOMETRIC_DEGREES + 1, dtype=float)
        return cls._family(f"geometric({p})", critical, math.log(4 * p * (1 - p)))

    @classmethod
    def binomial(cls, trials: int = 2, p: float = 0.5) -> Offspring:
        """The binomial law.

        Parameters
        ----------
        trials : int, default 2
            The most children that a vertex can have, 2 or more.
        p : float, default 0.5
            The chance of each child. Every p tilts to 1/trials.

        Returns
        -------
        Offspring
            The law.

        Examples
        --------
        >>> Offspring.binomial(2, 0.35).critical.round(3)
        array([0.25, 0.5 , 0.25])
        """
        check_count("trials", trials, least=2)
        check_probability("p", p)
        i = np.arange(min(trials, _POISSON_DEGREES), dtype=float)
        critical = np.cumprod([1, *((trials - i) / ((i + 1) * (trials - 1)))])
        log_decay = math.log(trials * p) + (trials - 1) * (math.log1p(-p) - math.log1p(-1 / trials))
        return cls._family(f"binomial({trials}, {p})", critical, log_decay)

    @classmethod
    def poisson(cls, mean: float = 1) -> Offspring:
        """The Poisson law.

        Parameters
        ----------
        mean : float, default 1
            The mean number of children. Every mean tilts to 1.

        Returns
        -------
        Offspring
            The law.

        Examples
        --------
        >>> round(Offspring.poisson(3).sigma2, 3)
        1.0
        """
        check_positive("mean", mean)
        critical = np.cumprod([1, *(1 / np.arange(1, _POISSON_DEGREES))])
        return cls._family(f"poisson({mean})", critical, math.log(mean) + 1 - mean)

    @classmethod
    def binary(cls, p: float = 0.5) -> Offspring:
        """The law of two children or none.

        Parameters
        ----------
        p : float, default 0.5
            The chance of two children.

        Returns
        -------
        Offspring
            The law.

        Examples
        --------
        >>> Offspring.binary(0.25)
        Offspring([0.75, 0.0, 0.25])
        """
        check_probability("p", p)
        return cls([1 - p, 0, p])

    @classmethod
    def unary_binary(cls, p0: float = 1 / 3, p1: float = 1 / 3) -> Offspring:
        """The law of at most two children.

        Parameters
        ----------
        p0 : float, default 1/3
            The chance of no children.
        p1 : float, default 1/3
            The chance of one child. Two children have the rest.

        Returns
        -------
        Offspring
            The law.

        Examples
        --------
        >>> Offspring.unary_binary(0.5, 0.25)
        Offspring([0.5, 0.25, 0.25])
        """
        check_probability("p0", p0)
        check_probability("p1", p1)
        check_probability("p0 + p1", p0 + p1)
        return cls([p0, p1, 1 - (p0 + p1)])

    @classmethod
    def _family(cls, name: str, critical_weights: Floats, log_decay: float) -> Offspring:
        # Tilting comes before truncation: a tail that is negligible may not stay so.
        law = cls(critical_weights / critical_weights.sum())
        law._name, law._log_decay = f"Offspring.{name}", log_decay
        return law

    @property
    def sigma2(self) -> float:
        """σ², the variance of the tilted law."""
        return float(self.critical @ (np.arange(len(self.critical)) - 1) ** 2)

    def __repr__(self) -> str:
        return self._name
