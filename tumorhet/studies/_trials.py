"""Repeating independent trials, in blocks whose random streams are named by the cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from tumorhet._core import Progress, keyed_rng, map_tasks
from tumorhet.models import (
    ConditionedGaltonWatson,
    Draws,
    Forest,
    Offspring,
    TreeModel,
    draw_forests,
)
from tumorhet.stats import resampled_result, shuffled_totals, squares

Outcome = TypeVar("Outcome")
PValues: TypeAlias = dict[str, float]

ALPHAS = (0.01, 0.05)
LEAVES = 25
VERTICES = 1000
# The fewest for which a two-sided resampling test attains both levels exactly.
RESAMPLES = 199

_RESAMPLES_PER_LOOK = 20
_VERTICES_PER_TASK = 2**24


@dataclass(frozen=True)
class Cell(Generic[Outcome]):
    """One setting of a study. `row` says where its results go in the table."""

    row: dict[str, Any]
    trial: Callable[[np.random.Generator], Outcome]
    trials: int
    cost: int
    """Roughly how many vertices a trial draws."""
    part: str = ""
    """Tells apart cells that share a row."""


@dataclass(frozen=True)
class Settings:
    study: str
    full: bool
    trials: int | None
    seed: int
    jobs: int | None
    scheduler: str | None
    progress: Progress | None

    def count(self, *, quick: int, full: int) -> int:
        return self.trials or (full if self.full else quick)

    def repeat(self, cells: Sequence[Cell[Outcome]]) -> list[list[Outcome]]:
        """The outcome of each trial of each cell."""
        blocks = []
        for cell in cells:
            step = max(1, _VERTICES_PER_TASK // cell.cost)
            key = self.study, cell.part, *cell.row.values()
            blocks += [
                (cell.trial, min(step, cell.trials - first), self.seed, (*key, first))
                for first in range(0, cell.trials, step)
            ]
        done = map_tasks(
            _run_block, blocks, jobs=self.jobs, scheduler=self.scheduler, progress=self.progress
        )
        outcomes = (outcome for block in done for outcome in block)
        return [list(islice(outcomes, cell.trials)) for cell in cells]


def _run_block(block: tuple[Callable[..., Outcome], int, int, tuple[Any, ...]]) -> list[Outcome]:
    trial, count, seed, key = block
    rng = keyed_rng(seed, *key)
    return [trial(rng) for _ in range(count)]


def conditioned(law: Offspring, vertices: int = VERTICES) -> TreeModel:
    """The paper's trees, whose edges are uniform on (0, 2)."""
    return ConditionedGaltonWatson(law, vertices=vertices, edges="uniform")


def draw(model: TreeModel, trees: int, rng: np.random.Generator) -> Draws:
    return Draws.joined([forest.draw(LEAVES, rng) for forest in draw_forests(model, trees, rng)])


def shuffle_trial(model: TreeModel, trees: int, rng: np.random.Generator) -> PValues:
    return {"shuffle": curtailed_shuffle(list(draw_forests(model, trees, rng)), rng)}


def curtailed_shuffle(forests: list[Forest], rng: np.random.Generator) -> float:
    """The p-value of `shuffle`, or 1 as soon as further reshuffles cannot make it significant."""
    draws = [forest.draw(LEAVES, rng) for forest in forests]
    observed = sum(squares(part).sum() for part in draws)
    null = np.empty(0)
    while len(null) < RESAMPLES:
        more = min(_RESAMPLES_PER_LOOK, RESAMPLES - len(null))
        totals = [
            shuffled_totals(forest, part.ltree_leaves, more, rng)
            for forest, part in zip(forests, draws, strict=True)
        ]
        null = np.append(null, np.sum(totals, axis=0))
        hits = min(np.sum(null <= observed), np.sum(null >= observed))
        if 2 * (1 + hits) / (1 + RESAMPLES) > max(ALPHAS):
            return 1.0
    return resampled_result("shuffle", observed, null, exact=False).pvalue
