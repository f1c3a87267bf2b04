"""One patient's region, tree and lengths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from tumorhet import imaging
from tumorhet._core import Floats, Ints, keyed_rng
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.trees import (
    Tree,
    dendrogram,
    draw_leaves,
    expected_ltree_length,
    ltree_length,
    scaled,
)

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet.imaging import Region, Scan

_STORAGE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
_MOST_LEVELS_IN_LEAST_GAP = 8


@dataclass(frozen=True, eq=False)
class Measurement:
    """One patient, measured. Lengths, and the edges of trees, are after scaling.

    Attributes
    ----------
    slice : int or None
        The slice's index from 0, as the file stores it; None for the whole volume.
    pixels, voxels : int
        The size of the region used, and of the whole tumour.
    raw_mean, scale : float
        The mean intensity before scaling, and the divisor.
    tree_length : float
        The whole dendrogram's length.
    labels, warnings : tuple of str
        The mask labels used; repairs and cautions.
    region : Region
        The pixels.
    tree : Tree
        Their dendrogram.
    drawn_leaves : dict
        The leaves of the L-tree drawn at each percentage.

    Examples
    --------
    >>> import tumorhet
    >>> scans = "sample_data/scans/synthetic-01"
    >>> measured = tumorhet.measure(f"{scans}_t2.nii.gz", f"{scans}_mask.nii.gz")
    >>> measured.tree.n_leaves == measured.pixels
    True
    """

    slice: int | None
    pixels: int
    voxels: int
    raw_mean: float
    scale: float
    tree_length: float
    labels: tuple[str, ...]
    warnings: tuple[str, ...]
    region: Region = field(repr=False)
    tree: Tree = field(repr=False)
    drawn_leaves: dict[float, Ints] = field(repr=False)

    @property
    def lengths(self) -> pd.DataFrame:
        """For each percentage: the leaves drawn, that draw's length and the expected length."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["lengths"])

    def to_dict(self) -> dict[str, Any]:
        """What `tumorhet measure --json` prints."""
        names = ("slice", "pixels", "voxels", "raw_mean", "scale", "tree_length")
        lengths = [
            {
                "percent": percent,
                "leaves": len(leaves),
                "length": ltree_length(self.tree, leaves),
                "expected_length": expected_ltree_length(self.tree, len(leaves)),
            }
            for percent, leaves in self.drawn_leaves.items()
        ]
        return {name: getattr(self, name) for name in names} | {
            "lengths": lengths,
            "labels": list(self.labels),
            "warnings": list(self.warnings),
        }

    def _repr_html_(self) -> str:
        table = self.lengths.to_html(index=False)
        return self.region._repr_html_() + self.tree._repr_html_() + table


def measure_sources(
    sources: Mapping[str, Any], settings: MeasureSettings, patient_id: str
) -> tuple[Scan, Measurement]:
    """`sources` holds the image, the mask and any others, under `load_scan`'s names."""
    rng = keyed_rng(settings.seed, "scan", patient_id)
    scan = imaging.load_scan(**sources, options=settings.scan, rng=rng)
    region = scan.region(settings.slice)
    scale = scan.scale(settings.normalize)
    tree = scaled_tree(region.values, scale, settings)
    drawn = {
        percent: draw_leaves(
            tree, percent=percent, rng=keyed_rng(settings.seed, "leaves", patient_id, percent)
        )
        for percent in settings.percent
    }
    return scan, Measurement(
        slice=region.slice,
        pixels=len(region.values),
        voxels=scan.voxels,
        raw_mean=float(region.values.mean()),
        scale=scale,
        tree_length=tree.length,
        labels=scan.labels,
        warnings=(*scan.notes, *region.notes),
        region=region,
        tree=tree,
        drawn_leaves=drawn,
    )


def scaled_tree(values: Floats, scale: float, settings: MeasureSettings) -> Tree:
    levels, step = _grey_levels(values)
    tree = dendrogram(levels, linkage=settings.linkage, edges=settings.edges)
    return scaled(tree, step / scale)


def _grey_levels(values: Floats) -> tuple[Floats, float]:
    """Values that are a scanner's whole numbers times a gain, as those numbers and the gain.

    Rounding in the product would break ties between equal gaps, and every linkage but single
    would then depend on the gain. Other values come back as they are.
    """
    distinct = np.unique(values)
    gaps, span = np.diff(distinct), distinct[-1] - distinct[0]
    rounding = _STORAGE_ROUNDING * np.abs(distinct[[0, -1]]).max()
    if not gaps.size:
        return values, 1.0
    least_gap = gaps[gaps <= gaps.min() + 2 * rounding].mean()
    for parts in range(1, _MOST_LEVELS_IN_LEAST_GAP + 1):
        if least_gap / parts < 20 * rounding:
            break
        levels = np.cumsum(np.rint(gaps * parts / least_gap))
        step = float(span / levels[-1])
        if np.abs(distinct[1:] - distinct[0] - levels * step).max() <= rounding:
            return np.rint((values - distinct[0]) / step), step
    return values, 1.0
