"""What the public functions share: their argument types, the settings file, and warning."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar

from tumorhet import cohort
from tumorhet._core import Option, options_of
from tumorhet.cohort import CompareSettings, MeasureSettings, TableOptions
from tumorhet.errors import TumorhetWarning, UsageError
from tumorhet.imaging import ScanOptions

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet._core import Progress
    from tumorhet._roster import Cohort

PathLike: TypeAlias = str | os.PathLike[str]
Percentages: TypeAlias = float | str | Iterable[float]
Names: TypeAlias = str | Iterable[str] | None
Label: TypeAlias = str | int | Sequence[str | int] | None

Given = ParamSpec("Given")
Result = TypeVar("Result")

_MOST_WARNINGS_RAISED = 20
_PACKAGE = os.path.dirname(os.path.dirname(__file__))


def arguments_for(
    function: Callable[..., object], settings: PathLike | None, flags: Mapping[str, Any]
) -> dict[str, Any]:
    """The settings file with `flags` on top, less the keys that `function` has no use for."""
    saved = {} if settings is None else cohort.read_settings(settings)
    taken = inspect.signature(function).parameters
    arguments = cohort.as_arguments({**saved, **flags})
    if "cohort" in taken and "cohort" not in arguments:
        raise UsageError("Give the cohort: a table or a folder, or a settings file that names one.")
    return {name: value for name, value in arguments.items() if name in taken}


def reads_settings(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """Fill in a call from its settings file. Only a wrapper can see which arguments were given."""

    @wraps(function)
    def run(*args: Given.args, **kwargs: Given.kwargs) -> Result:
        if kwargs.get("settings") is None:
            return function(*args, **kwargs)
        given = dict(inspect.signature(function).bind_partial(*args, **kwargs).arguments)
        for options in filter(None, [given.pop("scan", None), given.pop("table", None)]):
            defaults = vars(type(options)())
            given = {k: v for k, v in vars(options).items() if v != defaults[k]} | given
        call: Callable[..., Result] = function
        return call(**arguments_for(function, given.pop("settings"), given))

    return run


def settings_of(arguments: Mapping[str, Any]) -> tuple[MeasureSettings, CompareSettings]:
    """The options among a public function's arguments, checked. Others keep their defaults."""
    scan, label = arguments.get("scan") or ScanOptions(), arguments.get("label")
    if label is not None and scan.label is not None:
        raise UsageError("Give the label once: as label, or in scan.")
    measuring, comparing = (
        {name: arguments[name] for name in options_of(group) if name in arguments}
        for group in (MeasureSettings, CompareSettings)
    )
    if arguments.get("report"):
        comparing["sensitivity"] = comparing.get("sensitivity") or "quick"
    scan = scan if label is None else replace(scan, label=label)
    return MeasureSettings(**measuring, scan=scan), CompareSettings(**comparing)


def options_for(function: Callable[..., object]) -> dict[str, Option]:
    """The options that a public function takes, by name or within `scan` and `table`."""
    taken = set(inspect.signature(function).parameters)
    for name, group in (("scan", ScanOptions), ("table", TableOptions)):
        taken |= options_of(group).keys() if name in taken else set()
    return {name: option for name, option in cohort.OPTIONS.items() if name in taken}


def cohort_to_test(
    source: "PathLike | pd.DataFrame",
    clinical: "PathLike | pd.DataFrame | None",
    table: TableOptions,
    measuring: MeasureSettings,
    comparing: CompareSettings,
    progress: "Progress | None",
) -> "Cohort":
    """The cohort as `analyze` reads it, and so as `check` must."""
    from tumorhet._roster import load_cohort

    return load_cohort(
        source,
        clinical=clinical,
        options=table,
        progress=progress,
        needs_survival=comparing.needs_survival,
        excluded=comparing.exclude,
        trust_masks=measuring.scan.trust_masks,
    )


def own_folder(out: PathLike) -> Path:
    """An output folder that holds no run of `analyze`, whose files would no longer agree."""
    folder = Path(out)
    if (folder / "cards.json").exists():
        raise UsageError(f"{folder} holds the results of tumorhet analyze. Give another --out.")
    cohort.prepare(folder)
    return folder


def warn(*messages: str) -> None:
    """Point at the user's own line, however deep the call."""
    shown = list(messages[:_MOST_WARNINGS_RAISED])
    if len(messages) > len(shown):
        shown.append(f"{len(messages) - len(shown)} more warnings are in the results (run.json).")
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(_PACKAGE + os.sep):
        level, frame = level + 1, frame.f_back
    for message in shown:
        warnings.warn(message, TumorhetWarning, stacklevel=level)
