"""Running independent tasks here, in worker processes or on a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

from tumorhet._core._processes import Crash, in_processes
from tumorhet.errors import TumorhetError, UsageError

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress: TypeAlias = Callable[[int, int], None]
"""Called with the number of tasks done and the number in all."""

_CONNECT_SECONDS = 15
_MOST_DEFAULT_WORKERS = 8


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Results in the order of `tasks`. One job runs in this process; a crash is an error."""
    outcomes: Iterator[tuple[int, Result | Crash]]
    if scheduler is None and worker_count(jobs, len(tasks)) == 1:
        outcomes = enumerate(map(function, tasks))
    else:
        outcomes = run_isolated(function, tasks, jobs=jobs, scheduler=scheduler)
    results = {}
    for index, outcome in outcomes:
        if isinstance(outcome, Crash):
            raise TumorhetError("A worker process died, perhaps for memory. Try fewer --jobs.")
        results[index] = outcome
        if progress:
            progress(len(results), len(tasks))
    return [results[index] for index in range(len(tasks))]


def run_isolated(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    preload: Sequence[str] = (),
    on_start: Callable[[], None] | None = None,
) -> Iterator[tuple[int, Result | Crash]]:
    """Yield (index, result) as tasks finish, each having run outside this process.

    `preload` names modules that every task needs, for workers that can inherit them. `on_start` is
    run once in each worker that is started here, and so never in a process of the user's.
    """
    workers = worker_count(jobs, len(tasks))
    if not tasks:
        return iter(())
    if scheduler is not None:
        return _on_cluster(function, tasks, scheduler)
    if multiprocessing.current_process().daemon:  # someone else's worker, which may start none
        return enumerate(map(function, tasks))
    return in_processes(function, tasks, workers, preload, on_start)


def worker_count(jobs: int | None, n_tasks: int) -> int:
    """`jobs` made definite: None is a worker a core, up to 8, and -1 is every core."""
    if jobs in (None, -1) and n_tasks <= 1:
        return 1
    if jobs is None or jobs == -1:
        from joblib import cpu_count

        jobs = cpu_count() if jobs == -1 else min(cpu_count(), _MOST_DEFAULT_WORKERS)
    if jobs < 1:
        raise UsageError(f"--jobs is {jobs}. Give 1 or more, or -1 for every core.")
    return max(1, min(jobs, n_tasks))


def _on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Iterator[tuple[int, Result | Crash]]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise UsageError(
            "--scheduler needs Dask. Install the extra: pip install '.[cluster]'."
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TumorhetError(
            f"No Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error

    def attempt(indices: Sequence[int]) -> Iterator[tuple[int, Result | Crash]]:
        futures = client.map(function, [tasks[index] for index in indices], pure=False)
        index_of = {future.key: index for index, future in zip(indices, futures, strict=True)}
        for future in as_completed(futures, loop=client.loop):
            if future.cancelled():
                raise TumorhetError(
                    f"The Dask scheduler at {address} went away. Restart it and run again."
                )
            try:
                yield index_of[future.key], future.result()
            except KilledWorker:
                yield index_of[future.key], Crash()
            future.release()

    with client:
        # Dask blames every task that a dying worker held, so each suspect is tried again alone.
        suspects = []
        for index, outcome in attempt(range(len(tasks))):
            if isinstance(outcome, Crash):
                suspects.append(index)
            else:
                yield index, outcome
        for index in suspects:
            yield from attempt([index])
