"""The supplement's histograms of scaled L-tree lengths, and its table of σ̂²."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from tumorhet._core import Floats
from tumorhet.models import Draws, Offspring, TreeModel, draw_forests
from tumorhet.stats import plugin_sigma2, sigma2_from_squares, squares
from tumorhet.studies._figures import bars, legend, panels
from tumorhet.studies._tables import Tables, histogram, mean_columns
from tumorhet.studies._trials import LEAVES, VERTICES, Cell, Settings, conditioned

NOTES = """\
Geo(0.5) trees of 1,000 vertices, where σ² = 2. one is the mean over trials of the paper's σ̂², from
one vertex a tree; all uses every vertex; _sd is the spread of a single estimate, which is what the
published figure is. ratio is the mean of σ²S²/2k, whose limit is 1. The published histograms are
not reproduced: σ̂²S, as printed, is far from Gamma(25, 2), and σ̂²S² is too large at this size."""

PAPER = {50: 1.94, 100: 1.96, 500: 1.98, 1000: 2.01}
PICTURED = (100, 1000)
_LIMIT = stats.gamma(LEAVES, scale=2)
_EDGES = np.linspace(0, 120, 41)


def run(settings: Settings) -> Tables:
    law = Offspring.geometric(0.5)
    cells = [
        Cell(
            {"trees": trees},
            partial(_trial, conditioned(law), trees),
            settings.count(quick=10_000 // trees, full=min(1000, 200_000 // trees)),
            3 * trees * VERTICES,
        )
        for trees in PAPER
    ]
    rows, histograms = [], []
    for trees, outcomes in zip(PAPER, settings.repeat(cells), strict=True):
        one, every, scaled = (np.array(column) for column in zip(*outcomes, strict=True))
        row = {"trees": trees, "trials": len(one), "paper": PAPER[trees]}
        for name, estimates in (("one", one), ("all", every)):
            row |= {**mean_columns(name, estimates), f"{name}_sd": pd.Series(estimates).std()}
        rows.append(row | mean_columns("ratio", law.sigma2 * scaled.ravel() / (2 * LEAVES)))
        if trees in PICTURED:
            for name, values in (("printed", np.sqrt(scaled[0])), ("squared", scaled[0])):
                histograms.append(histogram(one[0] * values, _EDGES, trees=trees, statistic=name))
    return {"variance": pd.DataFrame(rows), "histogram": pd.concat(histograms, ignore_index=True)}


def _trial(model: TreeModel, trees: int, rng: np.random.Generator) -> tuple[float, float, Floats]:
    parts, square_depths = [], []
    for forest in draw_forests(model, trees, rng):
        parts.append(forest.draw(LEAVES, rng))
        square_depths.append(forest.mean_square_depth() / forest.sizes)
    draws = Draws.joined(parts)
    return plugin_sigma2(draws), sigma2_from_squares(np.concatenate(square_depths)), squares(draws)


def figure(tables: Tables) -> Figure:
    title = "Lengths of 25-leaf L-trees in one sample of Geo(½) trees of 1,000 vertices"
    picture, grid = panels(1, len(PICTURED), title, sharey=True)
    by_panel = tables["histogram"].groupby(["trees", "statistic"])
    x = np.linspace(0, _EDGES[-1], 200)
    for axes, trees in zip(grid[0], PICTURED, strict=True):
        bars(axes, by_panel.get_group((trees, "squared")), 0, r"$\hat\sigma^2 S^2$")
        bars(axes, by_panel.get_group((trees, "printed")), 1, r"$\hat\sigma^2 S$, as printed (cut)")
        axes.plot(x, _LIMIT.pdf(x), color="black", label="Gamma, shape 25 and scale 2")
        axes.set(title=f"{trees:,} trees", xlabel="scaled length", ylim=(0, 0.07))
    grid[0, 0].set_ylabel("density")
    legend(picture, grid[0, 0])
    return picture
