"""The supplement's table for the Poisson line-breaking model."""

from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from tumorhet._core import Floats
from tumorhet.models import LineBreaking, draw_forest
from tumorhet.stats import one_sample, two_sample
from tumorhet.studies._figures import panels, rate_panel
from tumorhet.studies._tables import Tables, rate_table
from tumorhet.studies._trials import Cell, PValues, Settings

NOTES = """\
Rejection rates of θ = 2.1 (one sample), and of equality with a sample that has θ = 2.1 (two).
printed is Theorem 1 as it stands, on lengths; squared is its one-sample rule, α in each tail, on
squared lengths. It is the squared length that is χ², so the printed rules miss the published rates.
Nor is the published power reproduced: it stops near 0.95, where the exact test's is near 1."""

NULL_THETA, OTHER_THETA = 2.1, 4.9
SAMPLE_SIZES = (10, 20, 50)
PAPER_ALPHA = 0.05
# By tips, in per cent: the null and then the alternative at each sample size.
PAPER: dict[str, dict[int, tuple[float, ...]]] = {
    "one-sample": {
        10: (9, 79, 5, 88, 3, 95),
        20: (6, 93, 4, 93, 5, 95),
        50: (7, 91, 4, 95, 3, 94),
        100: (5, 94, 5, 96, 4, 95),
    },
    "two-sample": {
        10: (9, 81, 6, 91, 4, 94),
        20: (7, 89, 5, 89, 1, 95),
        50: (4, 94, 6, 94, 5, 93),
        100: (5, 93, 4, 92, 5.5, 95),
    },
}
_TESTS = {"one-sample": ("printed", "poisson", "squared"), "two-sample": ("printed", "poisson")}
_OVERHEAD_VERTICES = 20_000


def run(settings: Settings) -> Tables:
    count = settings.count(quick=200, full=1000)
    cells = [
        Cell(
            {"theta": theta, "tips": tips, "trees": trees},
            partial(trial, theta, tips, trees),
            count,
            _OVERHEAD_VERTICES + 4 * tips * trees,
            title,
        )
        for title, trial in zip(PAPER, (_one_sample, _two_sample), strict=True)
        for theta, tips, trees in product((NULL_THETA, OTHER_THETA), PAPER[title], SAMPLE_SIZES)
    ]
    results = list(zip(cells, settings.repeat(cells), strict=True))
    tables = {}
    for title, percents in PAPER.items():
        table = rate_table(result for result in results if result[0].part == title)
        paper = [
            percents[tips][2 * SAMPLE_SIZES.index(trees) + (theta == OTHER_THETA)] / 100
            for theta, tips, trees in table[["theta", "tips", "trees"]].itertuples(index=False)
        ]
        table.insert(4, "paper", np.where(table["alpha"] == PAPER_ALPHA, paper, np.nan))
        tables[title] = table
    return tables


def _lengths(theta: float, tips: int, trees: int, rng: np.random.Generator) -> Floats:
    forest = draw_forest(LineBreaking(tips=tips, theta=theta), trees, rng)
    return np.add.reduceat(forest.edge_length, forest.roots)


def _one_sample(theta: float, tips: int, trees: int, rng: np.random.Generator) -> PValues:
    lengths = _lengths(theta, tips, trees, rng)
    printed = special.chdtr(2 * tips * trees, NULL_THETA * lengths.sum())
    pvalue = one_sample((lengths**2, np.full(trees, tips)), NULL_THETA).pvalue
    return {"printed": min(printed, 1 - printed), "squared": pvalue / 2, "poisson": pvalue}


def _two_sample(theta: float, tips: int, trees: int, rng: np.random.Generator) -> PValues:
    first, second = _lengths(NULL_THETA, tips, trees, rng), _lengths(theta, tips, trees, rng)
    leaves, df = np.full(trees, tips), 2 * tips * trees
    return {
        "printed": special.fdtrc(df, df, first.sum() / second.sum()),
        "poisson": two_sample((first**2, leaves), (second**2, leaves)).pvalue,
    }


def figure(tables: Tables) -> Figure:
    title = f"Line-breaking trees: rejection rates at α = {PAPER_ALPHA}, with 95% intervals"
    columns = list(product((NULL_THETA, OTHER_THETA), SAMPLE_SIZES))
    picture, grid = panels(2, len(columns), title, sharex=True, sharey=True)
    for row, (name, tests) in zip(grid, _TESTS.items(), strict=True):
        by_cell = tables[name].groupby(["alpha", "theta", "trees"])
        for axes, column in zip(row, columns, strict=True):
            rate_panel(axes, by_cell.get_group((PAPER_ALPHA, *column)), "tips", tests)
        row[0].set_ylabel(name)
        row[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    for top, bottom, (theta, trees) in zip(*grid, columns, strict=True):
        top.set_title(f"{'null' if theta == NULL_THETA else f'θ = {theta}'}, {trees} trees")
        bottom.set_xlabel("tips")
    return picture
