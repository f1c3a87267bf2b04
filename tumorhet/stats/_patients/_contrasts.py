"""What a verdict asks of a contrast, and three contrasts: groups, groups within strata, changes.

Each takes `values` with a row for each patient and a column for each score.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter

import numpy as np
from scipy import special

from tumorhet._core import Floats, Ints, Rng
from tumorhet.errors import InputError
from tumorhet.stats._patients._family import Family, pairs_of
from tumorhet.stats._patients._groups import (
    FALSE_ALARM_LEVEL,
    FTestResult,
    welch_f,
    welch_test,
)
from tumorhet.stats._patients._inputs import as_columns, indicators
from tumorhet.stats._patients._linear import LinearModel, LonePatientError, left_to_test, wald_f
from tumorhet.stats._permutation import Relabelled, count_arrangements, flip_signs, relabel


class Contrast(ABC):
    labels: Ints
    """Each patient's group, from 0. A contrast without groups puts everyone in group 1."""
    arrangements: int
    mirrors: int
    """How many arrangements only rename the groups, and so always tie with the one observed."""

    @abstractmethod
    def relabelled(self, values: Floats, permutations: int, rng: Rng) -> Relabelled: ...

    @abstractmethod
    def differences(self, values: Floats) -> tuple[Floats, Floats]:
        """Each effect and its unit, as `Family.estimate` and `Family.unit` hold them."""

    @abstractmethod
    def residuals(self, values: Floats) -> Floats:
        """What the means leave, scaled so that its mean square estimates the variance."""

    @abstractmethod
    def f_test(self, values: Floats, permutations: int, rng: Rng) -> FTestResult:
        """Each column's own tests."""

    def signal(self, group: int) -> Floats:
        """What an effect of 1 for `group` adds to each patient's score."""
        return (self.labels == group).astype(float)

    def least_p(self, permutations: int) -> float:
        by_symmetry = self.mirrors / self.arrangements
        exact = self.arrangements <= permutations
        return by_symmetry if exact else 1 / (1 + permutations)

    def test(self, values: Floats, permutations: int, rng: Rng) -> Family:
        values = as_columns(values)
        relabelled = self.relabelled(values, permutations, rng)
        return Family(relabelled, *self.differences(values), self.least_p(permutations))


class Groups(Contrast):
    """Welch's F, with the labels permuted."""

    def __init__(self, labels: Ints) -> None:
        self.labels = labels
        self.sizes = np.bincount(labels)
        self.arrangements = count_arrangements(labels)
        self.mirrors = _mirrors(self.sizes[:, None])

    def relabelled(self, values: Floats, permutations: int, rng: Rng) -> Relabelled:
        centred = values - values.mean(axis=0)
        return relabel(
            lambda batch: welch_f(centred, batch)[0],
            self.labels,
            permutations=permutations,
            rng=rng,
        )

    def differences(self, values: Floats) -> tuple[Floats, Floats]:
        g, sizes = len(self.sizes), self.sizes[:, None]
        means, errors = self._means(values), self._means(self.residuals(values) ** 2) / sizes
        divisor = 1.0
        if g > 2:
            df2 = welch_f(values - values.mean(axis=0), self.labels[None])[1][0]
            divisor = (g - 1) * (1 + 2 * (g - 2) / (3 * df2))
        reference, group = pairs_of(g).T
        unit = np.sqrt((errors[group] + errors[reference]) * divisor)
        return means[group] - means[reference], unit

    def residuals(self, values: Floats) -> Floats:
        inflation = np.sqrt(self.sizes / (self.sizes - 1))[self.labels, None]
        return (values - self._means(values)[self.labels]) * inflation

    def f_test(self, values: Floats, permutations: int, rng: Rng) -> FTestResult:
        return welch_test(values, self.labels, permutations=permutations, rng=rng)

    def _means(self, values: Floats) -> Floats:
        return np.eye(len(self.sizes))[self.labels].T @ values / self.sizes[:, None]


class LinearContrast(Contrast):
    """A contrast whose effects and residuals are those of a linear model."""

    model: LinearModel

    def differences(self, values: Floats) -> tuple[Floats, Floats]:
        return self.model.pair_differences(values)

    def residuals(self, values: Floats) -> Floats:
        return self.model.residuals(values) * np.sqrt(self.model.inflation)[:, None]

    def f_test(self, values: Floats, permutations: int, rng: Rng) -> FTestResult:
        df = self.model.small_sample_df()
        return f_test_of(self.relabelled(values, permutations, rng), len(df), df.min())


class WithinStrata(LinearContrast):
    """The Wald F of the groups in a model with a mean for each stratum, permuted within strata."""

    def __init__(self, labels: Ints, strata: Ints) -> None:
        self.labels, self.strata = labels, strata
        self.arrangements = count_arrangements(labels, strata)
        counts = np.zeros((labels.max() + 1, strata.max() + 1), int)
        np.add.at(counts, (labels, strata), 1)
        self.mirrors = _mirrors(counts)
        try:
            self.model = LinearModel.of_groups(labels, indicators(strata), len(labels))
        except LonePatientError:
            raise
        except InputError as error:
            raise InputError(
                "Too few strata hold more than one group for the groups to be compared within "
                "them. Merge some strata, or leave them out."
            ) from error
        # Relabelling keeps each cell's size, so its sums and squares are all that F needs.
        cells, self._one_of, self._cell_sizes = np.unique(
            np.column_stack([strata, labels]), axis=0, return_index=True, return_counts=True
        )
        self._blocks = [
            (np.flatnonzero(strata == stratum), cells[cells[:, 0] == stratum, 1, None, None])
            for stratum in range(strata.max() + 1)
        ]

    def relabelled(self, values: Floats, permutations: int, rng: Rng) -> Relabelled:
        centred = left_to_test(self.model.nuisance, values)
        return relabel(
            lambda batch: self._wald(centred, batch),
            self.labels,
            strata=self.strata,
            permutations=permutations,
            rng=rng,
        )

    def _wald(self, values: Floats, batch: Ints) -> Floats:
        both = np.hstack([values, values**2])
        totals = [(batch[:, rows] == present) @ both[rows] for rows, present in self._blocks]
        sums, squares = np.split(np.concatenate(totals), 2, axis=-1)
        model, one = self.model, self._one_of
        basis, contrast = model.full[one], model.contrast[:, one]
        fitted = np.tensordot(basis, np.tensordot(basis.T, sums, 1), 1)
        residual = squares - fitted * (2 * sums - self._cell_sizes[:, None, None] * fitted)
        weights = contrast[:, None] * contrast * model.inflation[one]
        return wald_f(
            np.moveaxis(np.tensordot(contrast, sums, 1), 0, -1),
            np.moveaxis(np.tensordot(weights, residual, 1), (0, 1), (-2, -1)),
        )


class Changes(Contrast):
    """The one-sample t², with the sign of all of a patient's changes flipped together."""

    def __init__(self, patients: int) -> None:
        self.labels = np.ones(patients, np.intp)
        self.arrangements, self.mirrors = 2**patients, 2

    def relabelled(self, values: Floats, permutations: int, rng: Rng) -> Relabelled:
        return flip_signs(
            lambda signs: self._t_square(values, signs),
            len(values),
            permutations=permutations,
            rng=rng,
        )

    def differences(self, values: Floats) -> tuple[Floats, Floats]:
        return values.mean(axis=0)[None], np.sqrt(values.var(axis=0, ddof=1) / len(values))[None]

    def residuals(self, values: Floats) -> Floats:
        return (values - values.mean(axis=0)) * math.sqrt(len(values) / (len(values) - 1))

    def f_test(self, values: Floats, permutations: int, rng: Rng) -> FTestResult:
        return f_test_of(self.relabelled(values, permutations, rng), 1, len(values) - 1)

    @staticmethod
    def _t_square(values: Floats, signs: Ints) -> Floats:
        square_of_mean = (signs @ values / len(values)) ** 2
        mean_square = np.mean(values**2, axis=0)
        spread = mean_square - square_of_mean
        # What cancellation leaves of identical changes is no variance at all.
        spread[spread <= 8 * np.finfo(float).eps * mean_square] = 0
        return (len(values) - 1) * square_of_mean / spread


def _mirrors(counts: Ints) -> int:
    """Groups of the same size in every stratum can trade names without changing F."""
    return math.prod(map(math.factorial, Counter(map(tuple, counts.tolist())).values()))


def f_test_of(outcome: Relabelled, df1: int, df2: float) -> FTestResult:
    """With `df2` infinite, this is the χ² test."""
    if math.isinf(df2):
        critical = special.chdtri(df1, FALSE_ALARM_LEVEL) / df1
        p_values = special.chdtrc(df1, df1 * outcome.observed)
    else:
        critical = special.fdtri(df1, df2, 1 - FALSE_ALARM_LEVEL)
        p_values = special.fdtrc(df1, df2, outcome.observed)
    return FTestResult(
        statistic=outcome.observed,
        df1=np.full_like(outcome.observed, df1),
        df2=np.full_like(outcome.observed, df2),
        f_pvalue=p_values,
        permutation_pvalue=outcome.p_value(),
        false_alarm_rate=np.mean(outcome.null > critical, axis=0),
        null_distribution=outcome.null,
        exact=outcome.exact,
    )
