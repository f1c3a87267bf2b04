"""Writing any number of random trees, and their summaries, in bounded memory."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from tumorhet._core import Progress, keyed_rng, map_tasks
from tumorhet.errors import TumorhetWarning
from tumorhet.models._checks import check_count
from tumorhet.models._forest import trees_per_batch
from tumorhet.models._model import TreeModel
from tumorhet.trees import to_newick

SUMMARY_COLUMNS = ("vertices", "leaves", "ltree_length", "vertex_depth", "ltree_leaves")

_TEXT_BYTES_IN_MEMORY = 2**27
_NEWICK_BYTES_PER_VERTEX = 24
_SUMMARY_BYTES_PER_TREE = 56
_MOST_TASKS_AT_ONCE = 2048
# Tasks of about a tenth of a second. Writing Newick costs far more than drawing a tree.
_BATCHES_PER_NEWICK_TASK = 2
_BATCHES_PER_SUMMARY_TASK = 32


@dataclass(frozen=True)
class _Task:
    model: TreeModel
    batch_starts: range
    seed: int
    newick: bool
    leaves: int | None


def simulate_text(
    model: TreeModel,
    trees: int,
    *,
    newick: bool,
    leaves: int | None,
    seed: int,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[tuple[bytes, bytes]]:
    """Successive pieces of a Newick file and, if `leaves` is given, of its summary CSV."""
    check_count("trees", trees)
    if leaves is not None:
        model._check_leaves(leaves)
    batch = trees_per_batch(model._most_vertices)
    per_task = batch * (_BATCHES_PER_NEWICK_TASK if newick else _BATCHES_PER_SUMMARY_TASK)
    tree_bytes = _SUMMARY_BYTES_PER_TREE + newick * _NEWICK_BYTES_PER_VERTEX * model._most_vertices
    fitting = max(1, _TEXT_BYTES_IN_MEMORY // (tree_bytes * per_task))
    per_wave = per_task * min(fitting, _MOST_TASKS_AT_ONCE)

    header = ",".join(SUMMARY_COLUMNS).encode() + b"\r\n"
    too_small = 0
    for first in range(0, trees, per_wave):
        tasks = [
            _Task(model, range(start, min(start + per_task, trees), batch), seed, newick, leaves)
            for start in range(first, min(first + per_wave, trees), per_task)
        ]

        def report(done: int, _: int, first: int = first) -> None:
            if progress:
                progress(min(first + done * per_task, trees), trees)

        for text, rows, small in map_tasks(
            _run, tasks, jobs=jobs, scheduler=scheduler, progress=report
        ):
            yield text, header + rows
            header = b""
            too_small += small
    if too_small:
        warnings.warn(
            f"{too_small:,} of {trees:,} trees have fewer than {leaves:,} leaves, so all of "
            "theirs were used. The column ltree_leaves says how many.",
            TumorhetWarning,
            stacklevel=2,
        )


def _run(task: _Task) -> tuple[bytes, bytes, int]:
    texts, rows, too_small = [], [], 0
    for start in task.batch_starts:
        # A batch has its own stream, so a seed gives the same trees whatever is written.
        rng = keyed_rng(task.seed, "simulate", start)
        count = min(task.batch_starts.step, task.batch_starts.stop - start)
        forest = task.model._forest(count, rng)
        if task.newick:
            texts.append("".join(to_newick(tree) + "\n" for tree in forest.trees()))
        if task.leaves is not None:
            draws = forest.draw(task.leaves, rng)
            columns = [map(repr, getattr(draws, name).tolist()) for name in SUMMARY_COLUMNS]
            rows.append("".join(",".join(row) + "\r\n" for row in zip(*columns, strict=True)))
            too_small += int((draws.leaves < task.leaves).sum())
    return "".join(texts).encode(), "".join(rows).encode(), too_small
