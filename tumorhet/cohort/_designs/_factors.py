"""Rough tests of a factor that might confound: a quantity, or a category such as the site."""

import numpy as np
import pandas as pd

from tumorhet._core import keyed_rng
from tumorhet.stats import relabel

RELABELLINGS = 1999


def is_quantity(factor: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(factor)


def kruskal(values: pd.Series, levels: pd.Series) -> tuple[float, float]:
    """Kruskal and Wallis's H, and its p-value."""
    from scipy import stats

    return tuple(stats.kruskal(*(part.to_numpy() for _, part in values.groupby(levels))))


def imbalance_p(group: pd.Series, site: pd.Series, seed: int) -> float:
    """Pearson's χ² of groups by sites, by permutation, since the counts are small."""
    labels, at_site = pd.factorize(group)[0], pd.get_dummies(site).to_numpy(float)
    expected = np.outer(np.bincount(labels), at_site.mean(axis=0))

    def chi_square(batch: np.ndarray) -> np.ndarray:
        counts = (batch[:, None] == np.arange(len(expected))[:, None]) @ at_site
        return np.sum((counts - expected) ** 2 / expected, axis=(1, 2))

    rng = keyed_rng(seed, "sites")
    return float(relabel(chi_square, labels, permutations=RELABELLINGS, rng=rng).p_value())
