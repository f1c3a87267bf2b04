"""What every command shares: progress and warnings on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

Text = str | None
Seed = Annotated[int, typer.Option(min=0, help="Seed of every random draw.")]
Jobs = Annotated[
    int | None, typer.Option(help="Worker processes; -1 for every core. Results do not change.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the tasks on this Dask scheduler.")
]


def warn(message: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A callback taking (done, total) that draws a bar."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Redrawing by itself would take a thread, and workers start faster from a process with one.
    bar = Progress(
        *columns, console=Console(stderr=True), redirect_stdout=False, auto_refresh=False
    )
    with bar:
        task = bar.add_task(description, total=None, visible=False)
        yield lambda done, total: bar.update(
            task, completed=done, total=total, visible=True, refresh=True
        )
