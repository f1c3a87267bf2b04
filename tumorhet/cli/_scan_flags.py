"""A flag for each field of `ScanOptions`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import typer

from tumorhet.cli._console import Text

_scans = partial(typer.Option, rich_help_panel="Reading and preprocessing scans")


@dataclass
class ScanFlags:
    label_scheme: Annotated[
        Text,
        _scans(
            metavar="NAME", help="What labels mean: brats2013, brats2017, brats2023 or brats2024."
        ),
    ] = None
    mask_threshold: Annotated[float | None, _scans(help="Cut a fractional mask here.")] = None
    trust_indices: Annotated[
        bool, _scans("--trust-indices", help="Pair image and mask voxel by voxel.")
    ] = False
    trust_masks: Annotated[
        bool, _scans("--trust-masks", help="Measure a region that does not look like a tumour.")
    ] = False
    volume_index: Annotated[int | None, _scans(help="The volume of a 4-D image, from 0.")] = None
    mask_volume_index: Annotated[int | None, _scans(help="The volume of a 4-D mask.")] = None
    series: Annotated[Text, _scans(help="The series in a DICOM folder with several.")] = None
    second_label: Annotated[Text, _scans(help="Labels of the second mask.")] = None
    combine: Annotated[
        str, _scans(metavar="overlap|union", help="How two masks make one region.")
    ] = "overlap"
    bias_correct: Annotated[bool, _scans("--bias-correct", help="Apply N4.")] = False
    resample: Annotated[bool, _scans("--resample", help="Resample to 1 mm in plane.")] = False
    isotropic: Annotated[
        bool, _scans("--isotropic", help="Resample to 1 mm in all three directions.")
    ] = False
    register: Annotated[
        bool, _scans("--register", help="Register the sequence that a mask was drawn on.")
    ] = False
