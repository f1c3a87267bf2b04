"""A command's flags, made from the options that its Python function takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from tumorhet import _api
from tumorhet._core import Option, flag
from tumorhet.cli._console import Jobs, Scheduler

Flags: TypeAlias = dict[str, Any]
"""Those that the user typed. The rest come from the settings file, or are Python's defaults."""

Settings = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A settings.toml. Flags given here override it.")
]

_PANELS = ("Cohort", "The question", "What is measured", "Details of the trees")
# Arguments that change no result, or that are inputs: they are not options.
_OTHER_ARGUMENTS = {
    "clinical": Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Outcomes, joined by id.", rich_help_panel="Cohort"),
    ],
    "jobs": Jobs,
    "scheduler": Scheduler,
}


def with_flags(
    function: Callable[..., object], *, only: tuple[str, ...] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer a flag for each option of `function`. The command gets those typed, as `flags`."""
    taken = inspect.signature(function).parameters
    shared = [_parameter(name, hint) for name, hint in _OTHER_ARGUMENTS.items() if name in taken]
    options = sorted(_api.options_for(function).items(), key=lambda item: _place(item[1].panel))
    shared += [_flag(name, option) for name, option in options]
    shared = [p for p in shared if not only or p.name in only]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
        flat = [*own, *shared, _parameter("context", typer.Context, inspect.Parameter.empty)]

        @wraps(command)
        def run(context: typer.Context, **given: Any) -> None:
            values = {p.name: given.pop(p.name) for p in shared}
            sources = {name: context.get_parameter_source(name) for name in values}
            typed = [
                name for name, source in sources.items() if source and source.name != "DEFAULT"
            ]
            command(**given, flags={name: values[name] for name in typed})

        run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in flat}
        return run

    return decorate


def _place(panel: str) -> int:
    return _PANELS.index(panel) if panel in _PANELS else len(_PANELS)


def _flag(name: str, option: Option) -> inspect.Parameter:
    """Every value arrives as text, which the option itself parses."""
    default = option.default
    if isinstance(default, tuple):
        default = ",".join(map(str, default)) or None
    shown = typer.Option(
        flag(name), help=option.help, metavar=option.metavar or "TEXT", rich_help_panel=option.panel
    )
    return _parameter(name, Annotated[bool if default is False else str | None, shown], default)


def _parameter(name: str, annotation: object, default: object = None) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)
