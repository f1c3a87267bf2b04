"""Aligning two visits of one patient."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING

from tumorhet._api._arguments import Label, PathLike, reads_settings, settings_of, warn
from tumorhet.cohort import Agreement, PairCard
from tumorhet.errors import UsageError

if TYPE_CHECKING:
    import numpy as np

    from tumorhet.imaging import ScanOptions, Source


@dataclass(frozen=True, kw_only=True)
class Correspondence(Agreement):
    """How a tumour's last visit corresponds to its first. `align_visits` makes it.

    In a notebook it shows the two visits side by side. A number that cannot be had is NaN.

    Attributes
    ----------
    shift_mm, turn_degrees : float
        How far the head's centre moved between the scans, and by what angle it turned.
    fit : float
        The correlation of the two heads' detail after the fit. Under 0.6 is poor.
    dice : float
        The overlap of the two masks, from 0 to 1.
    kept_ml, new_ml, lost_ml : float
        The volume in both masks, in the last alone, and in the first alone.
    slices_apart_mm : float
        Between the centres of the two measured regions, along the first visit's slice axis.
    pattern : float
        Spearman's correlation of the two smoothed images, on the kept part of the first region.
    patches_persisting : float
        The share, by weight, of the first visit's patches that are still there.
    transform : ndarray of float, shape (4, 4)
        The affine from a place in the first scan to the same tissue in the last, in RAS mm.
    warnings : tuple of str
        Reasons to doubt the pair, then repairs made while reading.
    """

    transform: np.ndarray = field(repr=False, compare=False)
    warnings: tuple[str, ...]
    _card: PairCard = field(repr=False)

    def to_dict(self) -> dict[str, float]:
        """The numbers, by their columns' names in correspondence.csv."""
        return {column.name: getattr(self, column.name) for column in fields(Agreement)}

    def _repr_html_(self) -> str:
        from tumorhet.report import visits_html

        return visits_html(self._card, self.to_dict(), self.warnings)


@reads_settings
def align_visits(
    first_image: Source,
    first_mask: Source,
    last_image: Source,
    last_mask: Source,
    *,
    label: Label = None,
    slice: int | str = "largest",
    tree: str = "spatial",
    sigma_mm: float = 2.0,
    seed: int = 0,
    patient: str = "",
    scan: ScanOptions | None = None,
    spacing: float | Sequence[float] | None = None,
    save_map: PathLike | None = None,
    save_transform: PathLike | None = None,
    settings: PathLike | None = None,
) -> Correspondence:
    """Register a patient's last scan rigidly to the first, and say what stayed and what changed.

    Parameters
    ----------
    first_image, last_image : path, nibabel or SimpleITK image, or array
        Whole 3-D scans in the same sequence, with or without the skull. An array is indexed
        [x, y, z], and needs `spacing`.
    first_mask, last_mask : the same
        The tumour's mask at each visit.
    label : int, str or a sequence of them, optional
        The mask labels that are tumour, by number or name. By default, all that can be.
    slice : "largest", "all" or int
        Each visit's measured region, as for `measure`. Patches are compared on the first's.
    tree : str
        With "rank", the patches are the rank tree's. Otherwise they are the spatial tree's.
    sigma_mm : float
        The Gaussian smoothing for the pattern, and for the spatial tree.
    seed : int
        With the patient's name, it fixes the voxels that the registration samples.
    patient : str
        With this name and a cohort's seed, the numbers are those that `analyze` gives.
    scan : ScanOptions, optional
        How scans are read and preprocessed.
    spacing : float or sequence of float, optional
        The voxels' size in mm along each axis, if both images are arrays. By default, 1.
    save_map : path, optional
        A .nii.gz file in which to save kept (1), new (2) and lost (3) tumour, on the first
        image's grid.
    save_transform : path, optional
        A .tfm file in which to save the transform, for ITK and 3D Slicer.
    settings : path, optional
        A settings.toml, such as each run writes. Arguments given here override it.

    Returns
    -------
    Correspondence
        The motion, the overlap and the patches' persistence.

    Raises
    ------
    InputError
        If a scan cannot be read, has fewer than four slices, or cannot be registered.

    Notes
    -----
    A rigid fit does not follow tissue that surgery, swelling or growth has moved.

    Examples
    --------
    >>> import tumorhet
    >>> stem = "sample_data/scans/synthetic-01"
    >>> visit = f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz"
    >>> same = tumorhet.align_visits(*visit, *visit)
    >>> round(same.dice, 1), round(same.shift_mm)
    (1.0, 0)
    """
    measuring, _ = settings_of(locals())
    from tumorhet._core import keyed_rng, write_atomically
    from tumorhet.cohort import compare_visits
    from tumorhet.imaging import align_scans, load_scan, with_spacing

    _check_new_file("save_map", save_map, ".nii.gz")
    _check_new_file("save_transform", save_transform, ".tfm")
    rng = keyed_rng(measuring.seed, "visits", str(patient))
    if spacing is not None:
        first_image, last_image = (with_spacing(x, spacing) for x in (first_image, last_image))
    first = load_scan(first_image, first_mask, options=measuring.scan)
    last = load_scan(last_image, last_mask, options=measuring.scan)
    aligned = align_scans(first, last, rng)
    record = compare_visits(aligned, measuring)
    warnings = tuple(dict.fromkeys((*record.doubts, *first.repairs, *last.repairs)))
    warn(*warnings)
    if save_map is not None:
        write_atomically(Path(save_map), aligned.labels_nifti())
    if save_transform is not None:
        write_atomically(Path(save_transform), aligned.itk_transform())
    return Correspondence(
        **vars(record.agreement),
        transform=aligned.motion.forward,
        warnings=warnings,
        _card=record.card,
    )


def _check_new_file(argument: str, path: PathLike | None, ending: str) -> None:
    if path is None:
        return
    if not os.fspath(path).lower().endswith(ending):
        raise UsageError(f"{argument} is {path}. Give a name that ends in {ending}.")
    if os.path.lexists(path):
        raise UsageError(f"{path} exists. Remove it, or give another name as {argument}.")
