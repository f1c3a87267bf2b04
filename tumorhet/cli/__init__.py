"""The `tumorhet` command. Heavy imports wait inside each command, so that --help is quick."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from tumorhet._version import __version__
from tumorhet.cli import _cohort, _random_trees
from tumorhet.cli._console import warn
from tumorhet.errors import TumorhetError, TumorhetWarning, UsageError

__all__ = ["main"]


class _PlainSwitches:
    """Recent Typer prints <bool> after a switch, as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if getattr(param, "is_flag", False):
                param.metavar = ""
        return params


class _Command(_PlainSwitches, TyperCommand):
    pass


class _Group(_PlainSwitches, TyperGroup):
    pass


_app = typer.Typer(
    cls=_Group,
    help="Does tumour heterogeneity differ between groups? Research software, not for diagnosis.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    *(_cohort.analyze, _cohort.features, _cohort.compare, _cohort.measure),
    *(_cohort.check, _cohort.report, _cohort.demo),
    *(_random_trees.simulate, _random_trees.test_trees, _random_trees.study),
):
    _app.command(cls=_Command)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tumorhet {__version__}")
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line, turning the project's errors into a message and an exit status."""
    _tune_process()
    with warnings.catch_warnings():
        warnings.simplefilter("always", TumorhetWarning)
        warnings.showwarning = lambda message, *_, **__: warn(message)
        try:
            _app(prog_name="tumorhet")
        except TumorhetError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, UsageError) else 1)


def _tune_process() -> None:
    # The matrices are small, and the cores are better spent on workers.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Most objects come from imports and never die: searching them for cycles is wasted time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # An id that the terminal's encoding lacks must not cost the verdict.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
