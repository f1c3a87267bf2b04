"""The commands that work on scans."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import tumorhet
from tumorhet.cli._console import Seed, progress_bar
from tumorhet.cli._flags import (
    GroupFlags,
    RegionFlags,
    TestFlags,
    TreeFlags,
    WorkFlags,
    with_flag_groups,
)
from tumorhet.cli._scan_flags import ScanFlags
from tumorhet.cli._table_flags import TableFlags

_NOTHING_USABLE, _SOME_FAILED = 1, 3

Cohort = Annotated[
    Path, typer.Argument(metavar="COHORT", help="A cohort table, or a BraTS or BIDS folder.")
]
Clinical = Annotated[Path | None, typer.Option(metavar="TABLE", help="Joined to COHORT by id.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report or figures.")]


@with_flag_groups
def analyze(
    cohort: Cohort,
    out: Out,
    groups: GroupFlags,
    region: RegionFlags,
    tree: TreeFlags,
    tests: TestFlags,
    work: WorkFlags,
    scan: ScanFlags,
    table: TableFlags,
    clinical: Clinical = None,
    no_report: NoReport = False,
) -> None:
    """Measure a cohort, and test whether heterogeneity differs between its groups."""
    options = _arguments(scan, table, groups, region, tree, tests, work)
    _analyze(cohort, out, report=not no_report, clinical=clinical, **options)


@with_flag_groups
def demo(
    out: Out,
    work: WorkFlags,
    effect: Annotated[float, typer.Option(help="The planted difference; 0 for none.")] = 0.5,
    seed: Seed = 0,
    no_report: NoReport = False,
) -> None:
    """Make a synthetic cohort in DIR/synthetic, and analyse it."""
    table = tumorhet.synthetic_cohort(out / "synthetic", effect=effect, seed=seed)
    print(f"A synthetic cohort is in {table.parent}.", file=sys.stderr)
    _analyze(table, out, report=not no_report, seed=seed, **vars(work))


@with_flag_groups
def measure(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A file or a DICOM folder.")],
    mask: Annotated[Path, typer.Argument(metavar="MASK", help="The tumour's mask.")],
    region: RegionFlags,
    tree: TreeFlags,
    scan: ScanFlags,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    id: Annotated[str, typer.Option(help="Draw the leaves that this id gets in a cohort.")] = "",
    second_mask: Annotated[Path | None, typer.Option(help="Combined with MASK.")] = None,
    mask_image: Annotated[Path | None, typer.Option(help="What MASK was drawn on.")] = None,
    second_mask_image: Annotated[
        Path | None, typer.Option(help="What the second mask was drawn on.")
    ] = None,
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
        **_arguments(scan, None, region, tree),
    ).to_dict()
    if as_json:
        print(json.dumps(measured))
    else:
        print_measurement(measured)


@with_flag_groups
def check(
    cohort: Cohort,
    groups: GroupFlags,
    region: RegionFlags,
    work: WorkFlags,
    scan: ScanFlags,
    table: TableFlags,
    clinical: Clinical = None,
) -> None:
    """List every problem in a cohort. The exit status is 1 if there is one."""
    from tumorhet.cli._printing import print_findings

    options = _arguments(scan, table, groups, region, work)
    with progress_bar("Checking") as progress:
        findings = tumorhet.check(cohort, clinical=clinical, progress=progress, **options)
    if print_findings(findings):
        raise typer.Exit(_NOTHING_USABLE)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that analyze wrote.")],
    patient_figures: Annotated[
        bool, typer.Option("--patient-figures", help="Also save each patient's card as a figure.")
    ] = False,
) -> None:
    """Rebuild report.html from saved results. The scans are not needed."""
    print(tumorhet.write_report(folder, patient_figures=patient_figures))


def _arguments(scan: ScanFlags, table: TableFlags | None, *groups: object) -> dict[str, Any]:
    arguments = {name: value for group in groups for name, value in vars(group).items()}
    arguments["scan"] = tumorhet.ScanOptions(**vars(scan))
    if table:
        arguments["table"] = tumorhet.TableOptions(**vars(table))
    return arguments


def _analyze(cohort: Path, out: Path, *, report: bool, **options: Any) -> None:
    from tumorhet.cli._printing import print_results

    with progress_bar("Measuring") as progress:
        results = tumorhet.analyze(cohort, out=out, report=report, progress=progress, **options)
    print_results(results)
    saved = f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else "")
    if results.verdict is None:
        raise tumorhet.TumorhetError(f"{results.summary} The measurements are saved in {out}.")
    print(saved, file=sys.stderr)
    if len(results.failed):
        raise typer.Exit(_SOME_FAILED)
