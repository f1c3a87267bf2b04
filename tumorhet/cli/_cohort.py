"""The commands that work on scans."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import tumorhet
from tumorhet import _api
from tumorhet._core import counted
from tumorhet.cli._console import Seed, Text, progress_bar
from tumorhet.cli._flags import Flags, Settings, with_flags
from tumorhet.errors import UsageError

_NOTHING_USABLE, _SOME_FAILED = 1, 3
# What each demonstration plants in the cohort for an effect of this size, and the flags to use.
_DEMOS: dict[str, tuple[Callable[[float], dict[str, Any]], Flags]] = {
    "intensity": (lambda size: {"effect": size}, {}),
    "arrangement": (lambda size: {"effect": 0, "arrangement": size}, {"tree": "spatial"}),
    "sequences": (lambda size: {"effect": 0, "t1ce_effect": size}, {"sequence": "t2,t1ce"}),
    "change": (
        lambda size: {"effect": 0, "change": size},
        {"repeats": "change", "time_column": "none"},
    ),
    "contrast": (
        lambda size: {"effect": 0, "site_imbalance": 1, "site_gamma": 2 * size},
        {"tree": "rank"},
    ),
}

Cohort = Annotated[
    Path | None,
    typer.Argument(
        metavar="COHORT", help="A table of scans or a folder, unless --settings has it."
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report or figures.")]


@with_flags(tumorhet.analyze)
def analyze(
    *,
    cohort: Cohort = None,
    out: Out,
    settings: Settings = None,
    no_report: NoReport = False,
    flags: Flags,
) -> None:
    """Measure a cohort, and test whether heterogeneity differs between its groups."""
    _analyze(out, not no_report, settings, flags | ({"cohort": cohort} if cohort else {}))


@with_flags(tumorhet.analyze, only=("jobs", "scheduler"))
def demo(
    *,
    out: Out,
    show: Annotated[
        str, typer.Option(metavar="KIND", help=f"What differs: {', '.join(_DEMOS)}.")
    ] = "intensity",
    effect: Annotated[float, typer.Option(help="The planted difference; 0 for none.")] = 0.5,
    seed: Seed = 0,
    no_report: NoReport = False,
    flags: Flags,
) -> None:
    """Make a synthetic cohort in DIR/synthetic, and analyse it."""
    if show not in _DEMOS:
        raise UsageError(f"--show is {show!r}. Choose from {', '.join(_DEMOS)}.")
    planted, finding = _DEMOS[show]
    table = tumorhet.synthetic_cohort(out / "synthetic", seed=seed, **planted(effect))
    print(f"A synthetic cohort is in {table.parent}.", file=sys.stderr)
    _analyze(out, not no_report, None, flags | finding | {"cohort": table, "seed": seed})


@with_flags(tumorhet.measure)
def measure(
    *,
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A file or a DICOM folder.")],
    mask: Annotated[Path, typer.Argument(metavar="MASK", help="The tumour's mask.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    settings: Settings = None,
    save_map: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the patch map, as .nii.gz.")
    ] = None,
    id: Annotated[str, typer.Option(help="Draw the leaves that this id gets in a cohort.")] = "",
    second_mask: Annotated[Path | None, typer.Option(help="Combined with MASK.")] = None,
    mask_image: Annotated[Path | None, typer.Option(help="What MASK was drawn on.")] = None,
    second_mask_image: Annotated[
        Path | None, typer.Option(help="What the second mask was drawn on.")
    ] = None,
    reference_mask: Annotated[
        Path | None, typer.Option(help="The tissue that sets the scale.")
    ] = None,
    flags: Flags,
) -> None:
    """Measure one patient."""
    from tumorhet.cli._printing import print_measurement

    measured = tumorhet.measure(
        image,
        mask,
        id=id,
        second_mask=second_mask,
        mask_image=mask_image,
        second_mask_image=second_mask_image,
        reference_mask=reference_mask,
        save_map=save_map,
        **_api.arguments_for(tumorhet.measure, settings, flags),
    ).to_dict()
    if as_json:
        print(json.dumps(measured))
    else:
        print_measurement(measured)


@with_flags(tumorhet.check)
def check(
    *,
    cohort: Cohort = None,
    settings: Settings = None,
    contact_sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw every outline: .html, .pdf or .png.")
    ] = None,
    flags: Flags,
) -> None:
    """List every problem in a cohort. The exit status is 1 if there is one."""
    from tumorhet.cli._printing import print_findings

    given = flags | ({"cohort": cohort} if cohort else {})
    arguments = _api.arguments_for(tumorhet.check, settings, given)
    with progress_bar("Checking") as progress:
        findings = tumorhet.check(**arguments, contact_sheet=contact_sheet, progress=progress)
    if print_findings(findings):
        raise typer.Exit(_NOTHING_USABLE)


@with_flags(tumorhet.features)
def features(
    *,
    cohort: Cohort = None,
    out: Out,
    regions: Annotated[
        Text, typer.Option(metavar="LABEL,LABEL|lesions", help="A row for each label or lesion.")
    ] = None,
    columns: Annotated[
        Text, typer.Option(metavar="COLUMN,COLUMN", help="Columns of the tables to add.")
    ] = None,
    settings: Settings = None,
    flags: Flags,
) -> None:
    """Write features.csv, with a row of numbers for each scan. No outcome is needed."""
    given = flags | ({"cohort": cohort} if cohort else {})
    arguments = _api.arguments_for(tumorhet.features, settings, given)
    with progress_bar("Reading") as progress:
        rows = tumorhet.features(
            **arguments, out=out, regions=regions, columns=columns, progress=progress
        )
    print(f"{counted(len(rows), 'row')} of {rows.shape[1]} columns: {out / 'features.csv'}")
    if rows.attrs["failed"]:
        raise typer.Exit(_SOME_FAILED)


@with_flags(tumorhet.compare)
def compare(
    *,
    source: Annotated[Path, typer.Argument(metavar="TABLE", help="A table of scores.")],
    scores: Annotated[
        str, typer.Option(metavar="COLUMN,COLUMN", help="The scores to test; * is any text.")
    ],
    out: Out,
    settings: Settings = None,
    flags: Flags,
) -> None:
    """Run the verdict's test on columns of a table, ours or anyone's. No scans are needed."""
    from tumorhet.cli._printing import print_compared

    arguments = _api.arguments_for(tumorhet.compare, settings, flags)
    print_compared(tumorhet.compare(source, scores=scores, out=out, **arguments))
    print(f"Results are in {out}", file=sys.stderr)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that analyze wrote.")],
    patient_figures: Annotated[
        bool, typer.Option("--patient-figures", help="Also save each patient's card as a figure.")
    ] = False,
) -> None:
    """Rebuild report.html from saved results. The scans are not needed."""
    print(tumorhet.write_report(folder, patient_figures=patient_figures))


def _analyze(out: Path, report: bool, settings: Path | None, flags: Flags) -> None:
    from tumorhet.cli._printing import print_results

    arguments = _api.arguments_for(tumorhet.analyze, settings, flags)
    with progress_bar("Reading") as progress:
        results = tumorhet.analyze(**arguments, out=out, report=report, progress=progress)
    print_results(results)
    saved = f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else "")
    if results.verdict is None:
        raise tumorhet.TumorhetError(f"{results.summary} The measurements are saved in {out}.")
    print(saved, file=sys.stderr)
    if len(results.failed):
        raise typer.Exit(_SOME_FAILED)
