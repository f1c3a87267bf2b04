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
    """σ̂² = 2p/ΣW² over p trees, where W is a vertex's depth over √n. Edges must average 1.

    With "one", the paper's estimator, W is that of one random vertex. With "all", W² is averaged
    over every vertex, which estimates the same thing with less noise and needs no `rng`.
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
