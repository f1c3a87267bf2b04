"""How large trees must be before the asymptotic tests hold their level."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tumorhet._core import Ints
from tumorhet.models import Draws, Offspring, TreeModel, draw_forests
from tumorhet.stats import tree_level as level
from tumorhet.stats import tree_statistics as statistics
from tumorhet.studies._figures import COLOURS, legend, log_sizes, panels, rate_points
from tumorhet.studies._tables import Tables, mean_columns, rate_columns
from tumorhet.studies._trials import Cell, Settings, conditioned

NOTES = """\
required: the smallest n, to two figures, at which the predicted false-alarm rate at α = 0.05 is at
most 0.06 and k is at most a quarter of the leaves. bias: the mean of σ²S² over 2k and its variance
over 4k, whose limits are 1. level: false alarms at α = 0.05; chi2 is given the true σ². The trials
of a row use distinct trees, but rows of one law and size share them."""

LAWS = {
    "Bin(2,0.5)": Offspring.binomial(2, 0.5),
    "{0,2}": Offspring.binary(0.5),
    "Poisson(1)": Offspring.poisson(1),
    "Geo(0.5)": Offspring.geometric(0.5),
}
# Odd, so that the {0,2} law can reach them.
SIZES = (301, 1001, 3001, 10_001, 30_001, 100_001)
LEAF_COUNTS = (5, 25)
SAMPLE_SIZES = (10, 100)
_QUICK_SIZES = 4
_PREDICTIONS: dict[str, Callable[..., float]] = {
    "chi2": level.chi2_rate,
    "pivot": level.pivot_rate,
    "f": level.f_rate,
}
_UNIFORM_EDGE_VARIANCE = 1 / 3


def run(settings: Settings) -> Tables:
    trees = max(SAMPLE_SIZES)
    cells = [
        Cell(
            {"law": name, "vertices": n},
            partial(_trial, conditioned(law, n), trees),
            settings.count(quick=min(50, 150_000 // n), full=min(1000, 2_000_000 // n)),
            2 * trees * n,
        )
        for name, law in LAWS.items()
        for n in (SIZES if settings.full else SIZES[:_QUICK_SIZES])
    ]
    biases, levels = [], []
    for cell, outcomes in zip(cells, settings.repeat(cells), strict=True):
        law, n = LAWS[cell.row["law"]], cell.row["vertices"]
        for k, parts in zip(LEAF_COUNTS, zip(*outcomes, strict=True), strict=True):
            pool, row = Draws.joined(parts), {**cell.row, "leaves": k}
            scaled = law.sigma2 * statistics.squares(pool)
            biases.append(
                {
                    **row,
                    **mean_columns("mean", scaled / (2 * k)),
                    "mean_predicted": 1 + _moments(law).bias(n, k),
                    **mean_columns("variance", (scaled - scaled.mean()) ** 2 / (4 * k)),
                    "variance_predicted": np.exp(_moments(law).excess_variance(n, k)),
                }
            )
            levels += [{**row, "trees": p, **_levels(law, pool, p)} for p in SAMPLE_SIZES]
    return {
        "required": pd.DataFrame(_required()),
        "bias": pd.DataFrame(biases),
        "level": pd.DataFrame(levels),
    }


def _trial(model: TreeModel, trees: int, rng: np.random.Generator) -> list[Draws]:
    parts = [
        [forest.draw(k, rng) for k in LEAF_COUNTS] for forest in draw_forests(model, trees, rng)
    ]
    return [Draws.joined(same_k) for same_k in zip(*parts, strict=True)]


def _moments(law: Offspring) -> level.Moments:
    return level.Moments.of_law(law.critical, _UNIFORM_EDGE_VARIANCE)


def _levels(law: Offspring, pool: Draws, trees: int) -> dict[str, float]:
    samples = [pool[start : start + trees] for start in range(0, len(pool), trees)]
    pvalues = {
        "chi2": [statistics.chi2(sample, law.sigma2).pvalue for sample in samples],
        "pivot": [statistics.pivot(sample).pvalue for sample in samples],
        "f": [
            statistics.f(*pair).pvalue for pair in zip(samples[::2], samples[1::2], strict=False)
        ],
    }
    row: dict[str, float] = {}
    for test, values in pvalues.items():
        if values:
            row |= rate_columns(test, values, level.NOMINAL_RATE)
        row[f"{test}_predicted"] = _PREDICTIONS[test](_moments(law), samples[0].sizes)
    return row


def _required() -> Iterator[dict[str, Any]]:
    candidates = [digits * 10**power for power in range(9) for digits in range(10, 100)]
    for (name, law), k, trees in product(LAWS.items(), LEAF_COUNTS, (*SAMPLE_SIZES, 1000)):
        row = {"law": name, "leaves": k, "trees": trees}
        moments, leaves = _moments(law), np.full(trees, k)
        roomy = [n for n in candidates if k <= level.MOST_LEAF_SHARE * law.critical[0] * n + 1e-9]
        for test, predict in _PREDICTIONS.items():
            passes = partial(_passes, predict, moments, leaves)
            row[test] = roomy[bisect_left(roomy, True, key=passes)]
        yield row


def _passes(predict: Callable[..., float], moments: level.Moments, leaves: Ints, n: int) -> bool:
    return predict(moments, (np.full(len(leaves), n), leaves)) <= level.TOLERATED_RATE


def figure(tables: Tables) -> Figure:
    k = max(LEAF_COUNTS)
    title = f"False alarms at α = {level.NOMINAL_RATE} with {k} leaves, measured and predicted"
    picture, grid = panels(len(SAMPLE_SIZES), len(LAWS), title, sharex=True, sharey=True)
    by_panel = tables["level"].groupby(["leaves", "trees", "law"])
    for axes, (trees, law) in zip(grid.flat, product(SAMPLE_SIZES, LAWS), strict=True):
        table = by_panel.get_group((k, trees, law))
        for style, (test, nudge) in enumerate([("chi2", 0.87), ("pivot", 1), ("f", 1.15)]):
            x = table["vertices"] * nudge
            if test in table:
                rate_points(axes, x, table, test, style)
            predicted = table[f"{test}_predicted"]
            axes.plot(x, predicted, color=COLOURS[style], lw=1, label=f"{test}, predicted")
        axes.axhline(level.NOMINAL_RATE, color="#999999", linewidth=0.8, zorder=0)
        log_sizes(axes)
        axes.set(title=f"{law}, {trees} trees", xlabel="vertices", ylabel="rate")
        axes.label_outer()
    legend(picture, grid[0, 0])
    return picture
