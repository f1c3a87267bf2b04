"""Flags that several commands share, in groups. Each is named after its Python argument."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from tumorhet.cli._console import Jobs, Scheduler, Seed, Text

Flags: TypeAlias = dict[str, Any]
"""Those that the user typed. The rest come from the settings file, or are Python's defaults."""

_cohort = partial(typer.Option, rich_help_panel="Cohort")
_groups = partial(typer.Option, rich_help_panel="Groups", metavar="COLUMN")
_measures = partial(typer.Option, rich_help_panel="What is measured")
_trees = partial(typer.Option, rich_help_panel="Details of the trees")
_tests = partial(typer.Option, rich_help_panel="Details of the tests")

Settings = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A settings.toml. Flags given here override it.")
]


@dataclass
class CohortFlags:
    clinical: Annotated[Path | None, _cohort(metavar="TABLE", help="Outcomes, joined by id.")] = (
        None
    )
    exclude: Annotated[Text, _cohort(metavar="ID,ID", help="Leave these out, and say so.")] = None


@dataclass
class GroupFlags:
    cutoff_months: Annotated[
        float, _groups(metavar="MONTHS", help="Short survivors died by this time.")
    ] = 12
    group: Annotated[Text, _groups(help="Compare this column's levels, not survival.")] = None
    group_cut: Annotated[
        Text, _groups(metavar="median|NUMBER", help="Cut a numeric --group in two here.")
    ] = None
    strata: Annotated[Text, _groups(help="Compare the groups within this column's levels.")] = None
    site: Annotated[Text, _groups(help="The hospital or scanner, to check confounding.")] = None
    adjust: Annotated[Text, _groups(help="Covariates of an adjusted test: age,site.")] = None


@dataclass
class VerdictFlags:
    tree: Annotated[
        str, _measures(metavar="intensity|spatial", help="The tree whose scores decide.")
    ] = "intensity"


@dataclass
class RegionFlags:
    label: Annotated[Text, _measures(metavar="LABELS", help="Mask labels, by number or name.")] = (
        None
    )
    slice: Annotated[
        str, _measures(metavar="largest|all|N", help="One axial slice, or the whole volume.")
    ] = "largest"
    normalize: Annotated[
        str, _measures(metavar="zscore|median|none", help="What intensities are divided by.")
    ] = "zscore"
    ties: Annotated[
        str, _measures(metavar="spread|keep", help="Undo the rounding to grey levels, or not.")
    ] = "spread"


@dataclass
class TreeFlags:
    percent: Annotated[str, _trees(metavar="Q,Q", help="Percentages of leaves in an L-tree.")] = (
        "10,20,30,40"
    )
    linkage: Annotated[
        str,
        _trees(
            metavar="NAME", help="single, complete, average, weighted, centroid, median or ward."
        ),
    ] = "single"
    edges: Annotated[
        str, _trees(metavar="height|half-gap", help="How merge heights become edges.")
    ] = "height"
    sigma_mm: Annotated[float, _trees(metavar="MM", help="Smoothing for the spatial tree.")] = 2.0
    spatial_leaves: Annotated[int, _trees(metavar="K", help="Leaves in its L-trees.")] = 25
    seed: Seed = 0


@dataclass
class TestFlags:
    permutations: Annotated[
        int, _tests(metavar="N", help="Random relabellings of the patients.")
    ] = 10_000
    alpha: Annotated[float, _tests(metavar="LEVEL", help="Of the verdict and its interval.")] = 0.05
    variance: Annotated[str, _tests(metavar="vertex|mean", help="σ² in the paper's own test.")] = (
        "vertex"
    )
    sensitivity: Annotated[
        Text, _tests(metavar="none|quick|full", help="By default quick; none with --no-report.")
    ] = None


@dataclass
class MapFlags:
    save_maps: Annotated[
        bool, _measures("--save-maps", help="Save each patch map as NIfTI, in DIR/maps.")
    ] = False


@dataclass
class WorkFlags:
    jobs: Jobs = None
    scheduler: Scheduler = None


def with_flags(*groups: type) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the fields of each group, and hand the command those typed, as `flags`."""
    shared = [p for group in groups for p in inspect.signature(group).parameters.values()]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
        context = inspect.Parameter(
            "context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context
        )
        flat = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared, context)]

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
