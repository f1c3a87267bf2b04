"""Measuring one patient."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tumorhet._api._arguments import (
    Label,
    PathLike,
    Percentages,
    reads_settings,
    settings_of,
    warn,
)
from tumorhet.cohort import (
    DEFAULT_PERCENT,
)
from tumorhet.errors import UsageError

if TYPE_CHECKING:
    from tumorhet.cohort import Measurement
    from tumorhet.imaging import ScanOptions, Source
    from tumorhet.trees import EdgeRule, Ties


@reads_settings
def measure(
    image: Source,
    mask: Source,
    *,
    percent: Percentages = DEFAULT_PERCENT,
    label: Label = None,
    slice: int | str = "largest",
    normalize: str = "zscore",
    linkage: str = "single",
    edges: EdgeRule = "height",
    seed: int = 0,
    id: str = "",
    scan: ScanOptions | None = None,
    second_mask: Source | None = None,
    mask_image: Source | None = None,
    second_mask_image: Source | None = None,
    ties: Ties = "spread",
    sigma_mm: float = 2.0,
    spatial_leaves: int = 25,
    save_map: PathLike | None = None,
    settings: PathLike | None = None,
    tree: str = "intensity",
    reference_mask: Source | None = None,
    spacing: float | Sequence[float] | None = None,
) -> Measurement:
    """Measure one patient.

    Parameters
    ----------
    image : path, nibabel or SimpleITK image, or array
        The scan. An array is indexed [x, y, z].
    mask : the same
        The tumour's mask.
    percent : number, sequence of numbers, or text with commas
        The percentages of leaves on which L-trees are measured.
    label : int, str or a sequence of them, optional
        The mask labels that are tumour, by number or name. By default, all that can be.
    slice : "largest", "all" or int
        The axial slice with the most tumour, the whole volume, or a slice's index from 0.
    normalize : {"zscore", "median", "none"}
        Divide intensities by the SD or the median of the tissue outside the mask, or by 1.
    linkage : str
        single, complete, average, weighted, centroid, median or ward.
    edges : {"height", "half-gap"}
        How merge heights become edge lengths.
    seed : int
        With each patient's id, it fixes every random draw.
    id : str
        With this id and a cohort's seed, the leaves drawn are those that `analyze` draws.
    scan : ScanOptions, optional
        How scans are read and preprocessed.
    second_mask : the same as mask, optional
        Combined with `mask` as `scan.combine` says.
    mask_image : the same as image, optional
        The sequence on which `mask` was drawn.
    second_mask_image : the same as image, optional
        The sequence on which `second_mask` was drawn.
    ties : {"spread", "keep"}
        Spread tied intensities over their grey level, or cluster them as stored.
    sigma_mm : float
        The Gaussian smoothing before the spatial tree is built.
    spatial_leaves : int
        The number of leaves on which the spatial tree is measured.
    save_map : path, optional
        A .nii.gz file in which to save the patch map, on the image's own grid.
    settings : path, optional
        A settings.toml, such as each run writes. Arguments given here override it.
    tree : {"intensity", "spatial", "rank"}
        All three are measured. With "rank", a scan needs no reference tissue, and the patch map
        is the rank tree's.
    reference_mask : the same as mask, optional
        The tissue that sets the scale, in place of the one that is found.
    spacing : float or sequence of float, optional
        For an `image` that is an array, its voxels' size in mm along each axis. By default 1.

    Returns
    -------
    Measurement
        The region, its trees and their lengths.

    Examples
    --------
    >>> import tumorhet
    >>> scans = "sample_data/scans/synthetic-01"
    >>> measured = tumorhet.measure(f"{scans}_t2.nii.gz", f"{scans}_mask.nii.gz")
    >>> measured.lengths["percent"].tolist()
    [10, 20, 30, 40]
    """
    measuring, _ = settings_of(locals())
    from tumorhet._core import keyed_rng, write_atomically
    from tumorhet.cohort import measure_scan, patch_map_nifti
    from tumorhet.imaging import axis_order_notes, load_scan, with_spacing

    if save_map is not None and not os.fspath(save_map).lower().endswith(".nii.gz"):
        raise UsageError(f"--save-map is {save_map}. Give a name that ends in .nii.gz.")
    if save_map is not None and os.path.lexists(save_map):
        raise UsageError(
            f"{save_map} exists, and might be a scan. Remove it, or give another name."
        )
    loaded = load_scan(
        image if spacing is None else with_spacing(image, spacing),
        mask,
        options=measuring.scan,
        second_mask=second_mask,
        mask_image=mask_image,
        second_mask_image=second_mask_image,
        reference_mask=reference_mask,
        rng=keyed_rng(measuring.seed, "scan", str(id)),
    )
    measured = measure_scan(loaded, measuring, str(id))
    measured = replace(measured, warnings=(*axis_order_notes(image), *measured.warnings))
    warn(*measured.warnings)
    if save_map is not None and measured._mapped:
        write_atomically(Path(save_map), patch_map_nifti(loaded, measured.region, measured._mapped))
    return measured
