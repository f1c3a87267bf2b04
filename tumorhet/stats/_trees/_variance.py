"""Estimating the offspring variance σ² from depths (Theorem 4)."""

from typing import Literal

import numpy as np

from tumorhet._core import Floats, Rng
from tumorhet.errors import UsageError
from tumorhet.models import Draws
from tumorhet.stats._trees._result import check_usable
from tumorhet.stats._trees._sample import Trees, ordered_forest, tree_list


def estimate_sigma2(
    trees: Trees, *, vertices: Literal["all", "one"] = "all", rng: Rng = None
) -> float:
    """Estimate the offspring variance σ² of Galton–Watson trees from their depths.

    Parameters
    ----------
    trees : Tree or iterable of Tree
        Large trees whose edges average 1.
    vertices : {"all", "one"}, default "all"
        With "one", the paper's estimator, each tree gives the depth of one random vertex. With
        "all" its squared depth is averaged over every vertex, which estimates the same thing
        with less noise and needs no `rng`.
    rng : numpy.random.Generator, SeedSequence or int, optional
        The source of randomness, or its seed. By default each call differs.

    Returns
    -------
    float
        σ̂² = 2p/ΣW² over p trees, where W is a depth over the root of the number of vertices.

    Notes
    -----
    In a large tree W tends to a Rayleigh law of scale 1/σ, whose mean square is 2/σ² [1]_. The
    estimate is biased for small trees. Multiplying every edge by c divides it by c².

    References
    ----------
    .. [1] Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for large
           tree-structured data. J Am Stat Assoc 2017;112(520).

    Examples
    --------
    >>> from tumorhet.models import ConditionedGaltonWatson, Offspring
    >>> model = ConditionedGaltonWatson(Offspring.poisson(), vertices=1000)
    >>> round(estimate_sigma2(model.sample(100, rng=0)))
    1
    """
    if vertices not in ("all", "one"):
        raise UsageError(f"vertices must be 'all' or 'one', not {vertices!r}.")
    listed = tree_list(trees)
    forest, _ = ordered_forest(listed, [1] * len(listed))
    if vertices == "one":
        return plugin_sigma2(forest.draw(1, np.random.default_rng(rng)))
    return sigma2_from_squares(forest.mean_square_depth() / forest.sizes)


def plugin_sigma2(draws: Draws) -> float:
    return sigma2_from_squares(draws.vertex_depth**2 / draws.vertices)


def sigma2_from_squares(scaled_square_depths: Floats) -> float:
    return 2 / check_usable(scaled_square_depths.mean())
