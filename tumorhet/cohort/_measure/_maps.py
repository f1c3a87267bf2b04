"""What --save-maps writes of one scan: its patch map, and its patches as labels and as rows."""

from __future__ import annotations

import colorsys
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tumorhet import imaging, trees
from tumorhet.cohort._store import to_json

if TYPE_CHECKING:
    from tumorhet.imaging import Region, Scan
    from tumorhet.trees import PatchList, SpatialTree

PATCH_ROWS = "patches.json"
"""The extra file that holds a scan's patches, which a run joins into patches.csv."""

# Bright patches run from red to yellow, and dark ones from cyan to violet.
_FIRST_HUE, _HUE_RANGE = {"bright": 0.0, "dark": 0.52}, 0.17
# Steps of this share never return, so no two of the heaviest patches look alike.
_GOLDEN_SHARE = 0.618034


@dataclass(frozen=True)
class Patch:
    patch: int
    """Its value in the label map."""
    kind: str
    pixels: int
    height: float
    x_mm: float
    """With the next two, the mean position of its pixels: to the right, anterior and superior."""
    y_mm: float
    z_mm: float
    weight: float
    rim_share: float


def patch_map_nifti(scan: Scan, region: Region, tree: SpatialTree) -> bytes:
    return scan.map_nifti(region, tree.patch_map[region.on_grid()[1]])


def scan_maps(scan: Scan, region: Region, tree: SpatialTree) -> dict[str, bytes]:
    """The files, by the endings of their names."""
    found = trees.list_patches(tree)
    labels = found.labels[region.on_grid()[1]]
    rows = _rows(found, labels, imaging.stored_positions(scan, region))
    legend = [(f"{row.kind} patch {row.patch}", _colour(row)) for row in rows]
    return {
        ".nii.gz": patch_map_nifti(scan, region, tree),
        "_labels.nii.gz": imaging.label_nifti(scan, region, labels),
        "_slicer.ctbl": imaging.slicer_colours(legend),
        "_itksnap.txt": imaging.itk_snap_colours(legend),
        PATCH_ROWS: to_json(rows),
    }


def _rows(found: PatchList, labels: np.ndarray, positions: np.ndarray) -> list[Patch]:
    centres = [np.bincount(labels, along)[1:] / found.pixels for along in positions.T]
    columns = [np.where(found.bright, "bright", "dark"), found.pixels, found.height, *centres]
    columns += [found.weight, found.rim_weight / found.weight]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [Patch(patch, *row) for patch, row in enumerate(rows, 1)]


def _colour(row: Patch) -> tuple[int, int, int]:
    hue = _FIRST_HUE[row.kind] + _HUE_RANGE * ((row.patch - 1) * _GOLDEN_SHARE % 1)
    red, green, blue = (round(255 * part) for part in colorsys.hsv_to_rgb(hue, 0.85, 1))
    return red, green, blue
