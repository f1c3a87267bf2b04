"""The paper's Table 1: one- and two-sample tests on six kinds of tree."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from tumorhet._core import Floats, Ints
from tumorhet.models import BirthDeath, Coalescent, Draws, GaltonWatson, Offspring, TreeModel
from tumorhet.stats import plugin_sigma2, relabel, resampled_result
from tumorhet.stats import tree_statistics as statistics
from tumorhet.studies._figures import panels, rate_panel
from tumorhet.studies._tables import Tables, rate_table
from tumorhet.studies._trials import (
    RESAMPLES,
    VERTICES,
    Cell,
    PValues,
    Settings,
    conditioned,
    draw,
    shuffle_trial,
)

NOTES = """\
Rejection rates, with 25 leaves a tree. Two-sample tests compare each model with Bin(2,0.5).
paper and paper-perm are the published rates. printed is Theorem 2 as it stands; printed-scaled
divides its lengths by √n, and printed-perm permutes its statistic. No reading gives the published
rates: the printed statistic is not χ², and the noise of the estimated σ² swamps the corrected one
(chi2-plugin, f-plugin). The paper does not define its one-sample permutation test."""

SAMPLE_SIZES = (10, 100, 1000)
PAPER_ALPHA = 0.01
# The asymptotic test and then the permutation test at each sample size: one sample, two samples.
PAPER = {
    "Geo(0.5)": ((9, 15, 5, 8, 3, 9), (11, 10, 13, 8, 4, 2)),
    "Bin(2,0.5)": ((13, 8, 4, 3, 1, 1), (8, 14, 8, 9, 3, 6)),
    "Bin(2,0.35)": ((10, 16, 12, 7, 6, 8), (21, 14, 13, 10, 4, 1)),
    "GW-Bin(2,0.5)": ((78, 91, 91, 97, 99, 100), (82, 87, 88, 93, 95, 100)),
    "Phylo.bd": ((81, 83, 89, 91, 98, 94), (92, 83, 96, 97, 99, 100)),
    "Phylo.coal": ((26, 37, 14, 21, 11, 8), (37, 28, 23, 18, 19, 17)),
}
_TESTS = {
    "one-sample": ("printed", "printed-scaled", "chi2-plugin", "chi2", "pivot", "shuffle"),
    "two-sample": ("printed", "printed-perm", "f-plugin", "f", "permutation"),
}


def run(settings: Settings) -> Tables:
    fair = Offspring.binomial(2, 0.5)
    models: dict[str, tuple[TreeModel, float]] = {
        "Geo(0.5)": (conditioned(Offspring.geometric(0.5)), 2),
        "Bin(2,0.5)": (conditioned(fair), 0.5),
        "Bin(2,0.35)": (conditioned(Offspring.binomial(2, 0.35)), 0.5),
        "GW-Bin(2,0.5)": (
            GaltonWatson(fair, min_vertices=500, max_vertices=2000, edges="uniform"),
            0.5,
        ),
        "Phylo.bd": (BirthDeath(tips=500, birth=2), 1),
        "Phylo.coal": (Coalescent(tips=500), 1),
    }
    cells: list[Cell[PValues]] = []
    for name, (model, sigma2) in models.items():
        for trees in SAMPLE_SIZES:
            row = {"model": name, "trees": trees}
            count = settings.count(quick=min(100, 3000 // trees), full=min(1000, 300_000 // trees))
            trial = partial(_trial, model, sigma2, conditioned(fair), trees)
            cells.append(Cell(row, trial, count, 4 * trees * VERTICES))
            if settings.full or trees < max(SAMPLE_SIZES):
                # A trial that rejects needs every reshuffle, so it costs several that do not.
                most = min(1000, 20_000 // trees) // (4 if name.startswith("Phylo") else 1)
                count = settings.count(quick=max(2, most // 40), full=max(10, most))
                trial = partial(shuffle_trial, model, trees)
                cells.append(Cell(row, trial, count, RESAMPLES * trees * VERTICES, "shuffle"))
    rates = rate_table(zip(cells, settings.repeat(cells), strict=True))
    return {title: _beside_paper(rates, title) for title in _TESTS}


def _trial(
    model: TreeModel, sigma2: float, reference: TreeModel, trees: int, rng: np.random.Generator
) -> PValues:
    draws, other = draw(model, trees, rng), draw(reference, trees, rng)
    df = 2 * draws.ltree_leaves.sum()
    printed = draws.ltree_length / plugin_sigma2(draws)
    ratio, permuted = _printed_two_sample(draws, other, rng)
    return {
        "printed": special.chdtrc(df, printed.sum()),
        "printed-scaled": special.chdtrc(df, (printed / np.sqrt(draws.vertices)).sum()),
        "chi2-plugin": statistics.chi2(draws, None).pvalue,
        "chi2": statistics.chi2(draws, sigma2).pvalue,
        "pivot": statistics.pivot(draws).pvalue,
        # The theorem puts the larger of the two on top, and all of α in the upper tail.
        "two-sample printed": special.fdtrc(df, df, max(ratio, 1 / ratio)),
        "printed-perm": permuted,
        "f-plugin": statistics.f(draws, other, plugin=True).pvalue,
        "f": statistics.f(draws, other).pvalue,
        "permutation": statistics.permutation(draws, other, RESAMPLES, rng).pvalue,
    }


def _printed_two_sample(
    first: Draws, second: Draws, rng: np.random.Generator
) -> tuple[float, float]:
    """(Σs/σ̂²) over (Σr/σ̂²) for samples of equal size, and its permutation p-value."""
    both = Draws.joined([first, second])
    columns = np.column_stack([both.ltree_length, both.vertex_depth**2 / both.vertices])

    def ratio(in_second: Ints) -> Floats:
        sums = in_second.astype(float) @ columns
        return np.prod((columns.sum(axis=0) - sums) / sums, axis=1)

    ratios = relabel(ratio, np.repeat([0, 1], len(first)), permutations=RESAMPLES, rng=rng)
    result = resampled_result("", float(ratios.observed), ratios.null, exact=ratios.exact)
    return result.statistic, result.pvalue


def _beside_paper(rates: pd.DataFrame, title: str) -> pd.DataFrame:
    table = rates[["alpha", "model", "trees"]].copy()
    for offset, name in enumerate(["paper", "paper-perm"]):
        percents = [
            PAPER[model][title == "two-sample"][2 * SAMPLE_SIZES.index(trees) + offset]
            for model, trees in zip(table["model"], table["trees"], strict=True)
        ]
        table[name] = np.where(table["alpha"] == PAPER_ALPHA, np.divide(percents, 100), np.nan)
    for test in _TESTS[title]:
        source = f"{title} {test}" if f"{title} {test}" in rates else test
        for end in ("", "_se", "_trials"):
            table[test + end] = rates[source + end]
    return table


def figure(tables: Tables) -> Figure:
    title = f"Rejection rates at α = {PAPER_ALPHA}, with 95% intervals"
    picture, grid = panels(2, len(PAPER), title, sharex=True, sharey=True)
    for row, (name, tests) in zip(grid, _TESTS.items(), strict=True):
        rates = tables[name][tables[name]["alpha"] == PAPER_ALPHA]
        for axes, model in zip(row, PAPER, strict=True):
            rate_panel(axes, rates[rates["model"] == model], "trees", tests)
        row[0].set_ylabel(name)
        row[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    for top, bottom, model in zip(*grid, PAPER, strict=True):
        top.set_title(model)
        bottom.set_xlabel("trees a sample")
    return picture
