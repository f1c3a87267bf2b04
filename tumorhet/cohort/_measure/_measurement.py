"""One patient's region, tree and lengths."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tumorhet import imaging
from tumorhet._core import Ints, keyed_rng
from tumorhet.cohort._measure._notebook import measurement_html
from tumorhet.cohort._measure._record import NOISE_BELOW
from tumorhet.cohort._measure._scores import ranked_tree, scaled_dendrogram, scaled_spatial_tree
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.errors import InputError
from tumorhet.trees import (
    Tree,
    draw_leaves,
    expected_ltree_length,
    ltree_length,
    rim_share,
)

if TYPE_CHECKING:
    import pandas as pd

    from tumorhet.cohort._store import SavedCard
    from tumorhet.imaging import Region, Scan
    from tumorhet.trees import RankTree, SpatialTree

_NUMBERS = (
    *("slice", "pixels", "voxels", "lesions", "raw_mean", "scale", "tree_length"),
    *("spread", "patchiness", "fragmentation", "rim_share"),
)


@dataclass(frozen=True, eq=False)
class Measurement:
    """One patient, measured. Lengths, and the edges of trees, are after scaling.

    With ``tree="rank"``, a scan may have no usable reference tissue. Its `scale` and `tree_length`
    are then NaN, `tree` is in the image's units, and it has no `lengths` and no `spatial` tree.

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
    rank : RankTree or None
        The same for the rank tree.
    lesions : int
        How many separate lesions the whole mask has.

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
    rank: RankTree | None = field(default=None, repr=False)
    lesions: int = 1
    _by_rank: bool = field(default=False, repr=False)

    @property
    def spread(self) -> float | None:
        """How far the smoothed intensities range, wherever they lie."""
        return self.spatial.spread if self.spatial else None

    @property
    def patchiness(self) -> float | None:
        """What separate bright and dark patches add to the spatial tree's length."""
        return self.spatial.patchiness if self.spatial else None

    @property
    def fragmentation(self) -> float | None:
        """The patchiness of the pixels' ranks, which no scaling or curve of contrast changes."""
        return self.rank.fragmentation if self.rank else None

    @property
    def rim_share(self) -> float | None:
        """The share of the patches' weight within 2 mm of the outline; None with no patches."""
        return rim_share(self._mapped) if self._mapped else None

    @property
    def _mapped(self) -> SpatialTree | None:
        """The tree whose patches are shown and saved."""
        return self.rank if self._by_rank else self.spatial

    @cached_property
    def _card(self) -> SavedCard:
        from tumorhet.cohort._measure._card import patient_card

        scale = 1.0 if math.isnan(self.scale) else self.scale
        return patient_card(replace(self, scale=scale, spatial=self._mapped))

    @property
    def lengths(self) -> pd.DataFrame:
        """For each percentage: the leaves drawn, that draw's length and the expected length."""
        import pandas as pd

        columns = ["percent", "leaves", "length", "expected_length"]
        return pd.DataFrame(self._lengths, columns=columns)

    @property
    def _lengths(self) -> list[dict[str, Any]]:
        return [
            {
                "percent": percent,
                "leaves": len(leaves),
                "length": ltree_length(self.tree, leaves),
                "expected_length": expected_ltree_length(self.tree, len(leaves)),
            }
            for percent, leaves in self.drawn_leaves.items()
            if not math.isnan(self.scale)
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `tumorhet measure --json` prints. A number that was not measured is None."""
        numbers = {name: getattr(self, name) for name in _NUMBERS}
        return {name: None if _is_nan(value) else value for name, value in numbers.items()} | {
            "lengths": self._lengths,
            "labels": list(self.labels),
            "warnings": list(self.warnings),
        }

    def _repr_html_(self) -> str:
        return measurement_html(self._card, self.to_dict())


def measure_scan(scan: Scan, settings: MeasureSettings, patient_id: str) -> Measurement:
    region, by_rank = scan.region(settings.slice), not TREES[settings.tree].scaled
    doubts: tuple[str, ...]
    if by_rank:
        scale, doubts = _scale_if_sound(scan, settings.normalize), ()
    else:
        scale, doubts = scan.scale(settings.normalize), scan.scale_notes(settings.normalize)
    tree = scaled_dendrogram(region.values, 1.0 if math.isnan(scale) else scale, settings)
    drawn = {
        percent: draw_leaves(
            tree, percent=percent, rng=keyed_rng(settings.seed, "leaves", patient_id, percent)
        )
        for percent in settings.percent
    }
    lesions, pixels = imaging.Lesions.of(scan), region.on_grid()
    notes = [*scan.notes, *region.notes, *doubts, *_several_lesions(lesions.at(region))]
    spatial = rank = None
    try:
        spatial = None if math.isnan(scale) else scaled_spatial_tree(pixels, scale, settings)
    except InputError as error:
        notes.append(f"Spread and patchiness were not measured. {error}")
    try:
        rank = ranked_tree(pixels, settings)
    except InputError as error:
        notes.append(f"Fragmentation was not measured. {error}")
    if by_rank and rank and rank.variance_kept < NOISE_BELOW:
        notes.append(
            f"The region is mostly noise: smoothing leaves {rank.variance_kept:.1%} of the "
            "variance of its ranks. Its fragmentation says little of the tissue."
        )
    return Measurement(
        slice=region.slice,
        pixels=len(region.values),
        voxels=scan.voxels,
        raw_mean=float(region.values.mean()),
        scale=scale,
        tree_length=math.nan if math.isnan(scale) else tree.length,
        labels=scan.labels,
        warnings=tuple(notes),
        region=region,
        tree=tree,
        drawn_leaves=drawn,
        spatial=spatial,
        rank=rank,
        lesions=len(lesions.voxels),
        _by_rank=by_rank,
    )


def _scale_if_sound(scan: Scan, normalize: str) -> float:
    """Where no verdict rests on the scale, a missing or doubtful one is left blank unremarked."""
    try:
        scale = scan.scale(normalize)
    except InputError:
        return math.nan
    return math.nan if scan.scale_notes(normalize) else scale


def _several_lesions(lesion_of_pixel: Ints) -> list[str]:
    """A lesion that lies wholly off the measured slice changes no score, and gets no word."""
    sizes = np.bincount(lesion_of_pixel)[1:]
    if (count := np.count_nonzero(sizes)) < 2:
        return []
    return [
        f"The region holds {count} separate lesions, and the largest there has {sizes.max():,} of "
        f"its {len(lesion_of_pixel):,} pixels. One lesion can count as a patch of another, and "
        "raise patchiness and fragmentation several times over. To measure one alone, use "
        "--lesions largest."
    ]


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)
