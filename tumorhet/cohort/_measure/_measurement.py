"""One patient's region, tree and lengths."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tumorhet._core import Ints, keyed_rng
from tumorhet.cohort._measure._scores import scaled_dendrogram, scaled_spatial_tree
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.errors import InputError
from tumorhet.trees import (
    Tree,
    draw_leaves,
    expected_ltree_length,
    ltree_length,
)

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet.imaging import Region, Scan
    from tumorhet.trees import SpatialTree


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
    spatial : SpatialTree or None
        The spatial tree and its patch map; None, with a warning, if it cannot be had.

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
    spatial: SpatialTree | None = field(default=None, repr=False)

    @property
    def spread(self) -> float | None:
        """How far the smoothed intensities range, wherever they lie."""
        return self.spatial.spread if self.spatial else None

    @property
    def patchiness(self) -> float | None:
        """What separate bright and dark patches add to the spatial tree's length."""
        return self.spatial.patchiness if self.spatial else None

    @property
    def lengths(self) -> pd.DataFrame:
        """For each percentage: the leaves drawn, that draw's length and the expected length."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["lengths"])

    def to_dict(self) -> dict[str, Any]:
        """What `tumorhet measure --json` prints."""
        names: tuple[str, ...] = ("slice", "pixels", "voxels", "raw_mean", "scale", "tree_length")
        names += ("spread", "patchiness")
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
        spatial = self.spatial._repr_html_() if self.spatial else ""
        return self.region._repr_html_() + self.tree._repr_html_() + table + spatial


def measure_scan(scan: Scan, settings: MeasureSettings, patient_id: str) -> Measurement:
    region = scan.region(settings.slice)
    scale = scan.scale(settings.normalize)
    tree = scaled_dendrogram(region.values, scale, settings)
    drawn = {
        percent: draw_leaves(
            tree, percent=percent, rng=keyed_rng(settings.seed, "leaves", patient_id, percent)
        )
        for percent in settings.percent
    }
    notes = (*scan.notes, *region.notes)
    try:
        spatial = scaled_spatial_tree(region.on_grid(), scale, settings)
    except InputError as error:
        spatial, notes = None, (*notes, f"Spread and patchiness were not measured. {error}")
    return Measurement(
        slice=region.slice,
        pixels=len(region.values),
        voxels=scan.voxels,
        raw_mean=float(region.values.mean()),
        scale=scale,
        tree_length=tree.length,
        labels=scan.labels,
        warnings=notes,
        region=region,
        tree=tree,
        drawn_leaves=drawn,
        spatial=spatial,
    )


def patch_map_nifti(scan: Scan, region: Region, spatial: SpatialTree) -> bytes:
    return scan.map_nifti(region, spatial.patch_map[region.on_grid()[1]])
