"""Flags that several commands share, in groups. Each is named after its Python argument."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import partial, wraps
from typing import Annotated, Any

import typer

from tumorhet.cli._console import Jobs, Scheduler, Seed, Text

_region = partial(typer.Option, rich_help_panel="Region")
_tree = partial(typer.Option, rich_help_panel="Tree")
_groups = partial(typer.Option, rich_help_panel="Groups", metavar="COLUMN")
_tests = partial(typer.Option, rich_help_panel="Tests")


@dataclass
class RegionFlags:
    label: Annotated[Text, _region(help="Mask labels, by number or name; all by default.")] = None
    slice: Annotated[str, _region(help="largest, all, or an axial slice from 0.")] = "largest"
    normalize: Annotated[str, _region(help="zscore, median or none.")] = "zscore"


@dataclass
class TreeFlags:
    percent: Annotated[str, _tree(help="Percentages of leaves in an L-tree.")] = "10,20,30,40"
    linkage: Annotated[
        str, _tree(help="single, complete, average, weighted, centroid, median or ward.")
    ] = "single"
    edges: Annotated[str, _tree(help="height or half-gap.")] = "height"
    seed: Seed = 0


@dataclass
class GroupFlags:
    cutoff_months: Annotated[
        float, _groups(metavar="MONTHS", help="Short survivors died by this time.")
    ] = 12
    group: Annotated[Text, _groups(help="Compare this column's levels, not survival.")] = None
    strata: Annotated[Text, _groups(help="Permute patients within this column's levels.")] = None
    site: Annotated[Text, _groups(help="The hospital or scanner, to check confounding.")] = None
    adjust: Annotated[Text, _groups(help="Covariates of an adjusted test: age,site.")] = None


@dataclass
class TestFlags:
    permutations: Annotated[int, _tests(help="Random relabellings of the patients.")] = 10_000
    alpha: Annotated[float, _tests(help="Level of the verdict and its interval.")] = 0.05
    variance: Annotated[str, _tests(help="σ² in the published test: vertex or mean.")] = "vertex"
    sensitivity: Annotated[
        Text, _tests(help="none, quick or full. By default quick, or none with --no-report.")
    ] = None


@dataclass
class WorkFlags:
    jobs: Jobs = None
    scheduler: Scheduler = None


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    flat = [p for p in own if p.name not in groups]
    flat += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @wraps(command)
    def run(**given: Any) -> None:
        built = {
            name: group(**{field.name: given.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**given, **built)

    run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    )
    run.__annotations__ = {p.name: p.annotation for p in flat}
    return run
