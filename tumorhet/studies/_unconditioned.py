"""What makes the asymptotic tests reject unconditioned Galton–Watson trees."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from tumorhet.models import GaltonWatson, Offspring, TreeModel
from tumorhet.stats import tree_statistics as statistics
from tumorhet.studies._figures import legend, panels, rate_panel
from tumorhet.studies._tables import Tables, rate_table
from tumorhet.studies._trials import (
    ALPHAS,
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
Rejection rates for Bin(2,0.5) trees whose size is only bounded. Given its size such a tree is a
conditioned one, so every rejection is a false alarm. chi2 is given σ² = 0.5, and f compares with
conditioned trees of 1,000 vertices. A tree with under 25 leaves gives all of them. The -1000
columns divide lengths by √1000, as if every tree had the nominal size, and not by its own √n."""

BOUNDS = ((500, 2000), (100, 10_000), (10, 10_000))
SAMPLE_SIZES = (10, 100)
_LAW = Offspring.binomial(2, 0.5)
_TESTS = ("chi2", "pivot", "f", "chi2-1000", "f-1000", "shuffle")


def run(settings: Settings) -> Tables:
    cells: list[Cell[PValues]] = []
    for (least, most), trees in product(BOUNDS, SAMPLE_SIZES):
        model = GaltonWatson(_LAW, min_vertices=least, max_vertices=most, edges="uniform")
        row = {"vertices": f"{least}–{most}", "trees": trees}
        count = settings.count(quick=2000 // trees, full=min(1000, 50_000 // trees))
        trial = partial(_trial, model, conditioned(_LAW), trees)
        cells.append(Cell(row, trial, count, 8 * trees * VERTICES))
        count = settings.count(quick=400 // trees, full=5000 // trees)
        trial = partial(shuffle_trial, model, trees)
        cells.append(Cell(row, trial, count, RESAMPLES * trees * VERTICES, "shuffle"))
    return {"rates": rate_table(zip(cells, settings.repeat(cells), strict=True))}


def _trial(model: TreeModel, reference: TreeModel, trees: int, rng: np.random.Generator) -> PValues:
    draws, other = draw(model, trees, rng), draw(reference, trees, rng)
    nominal = replace(draws, vertices=np.full(trees, VERTICES))
    return {
        "chi2": statistics.chi2(draws, _LAW.sigma2).pvalue,
        "pivot": statistics.pivot(draws).pvalue,
        "f": statistics.f(draws, other).pvalue,
        "chi2-1000": statistics.chi2(nominal, _LAW.sigma2).pvalue,
        "f-1000": statistics.f(nominal, other).pvalue,
    }


def figure(tables: Tables) -> Figure:
    alpha = min(ALPHAS)
    title = f"Unconditioned Bin(2, ½) trees: false alarms at α = {alpha}, with 95% intervals"
    picture, grid = panels(1, len(SAMPLE_SIZES), title, sharey=True)
    by_panel = tables["rates"].groupby(["alpha", "trees"])
    for axes, trees in zip(grid[0], SAMPLE_SIZES, strict=True):
        rate_panel(axes, by_panel.get_group((alpha, trees)), "vertices", _TESTS)
        axes.set(title=f"{trees} trees", xlabel="bounds on the number of vertices")
    grid[0, 0].set_ylabel("rate")
    legend(picture, grid[0, 0])
    return picture
