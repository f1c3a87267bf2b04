"""Making a patient's card from their measurement."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from tumorhet import trees
from tumorhet.cohort._measure._measurement import Measurement
from tumorhet.cohort._store import (
    BRANCH_HEIGHT,
    PATCH_LEVELS,
    SavedCard,
    dendrogram_paths,
    encoded,
    outline_path,
)

if TYPE_CHECKING:
    from tumorhet.imaging import Region
    from tumorhet.trees import SpatialTree, Tree

_HISTOGRAM_BINS = 40
_MOST_PATCHES, _MOST_BRANCHES = 3, 10


def patient_card(measured: Measurement) -> SavedCard:
    grey, inside, pixel_mm = measured.region.picture()
    counts, edges = np.histogram(measured.region.values / measured.scale, _HISTOGRAM_BINS)
    percent = min(measured.drawn_leaves)
    rest, ltree = _dendrogram(measured.tree, measured.drawn_leaves[percent])
    card = SavedCard(
        jpeg=encoded(Image.fromarray(grey), "JPEG", quality=80, optimize=True),
        shape=grey.shape,
        pixel_mm=tuple(map(float, pixel_mm)),
        oriented=bool(measured.region.oriented),
        outline=outline_path(inside),
        reference="" if measured.scale == 1 else outline_path(measured.region._reference_picture()),
        histogram=tuple(counts.tolist()),
        range=(float(edges[0]), float(edges[-1])),
        height=measured.tree.height,
        tree=rest,
        ltree=ltree,
        ltree_percent=percent,
    )
    if measured.spatial is None or not inside.any():
        return card
    return _with_patches(card, measured.region, inside, measured.spatial)


def _dendrogram(tree: Tree, leaves: np.ndarray) -> tuple[str, str]:
    x = (_leaves_before(tree) + tree.leaves_below / 2) / tree.n_leaves
    y, parent = tree.depth / (tree.depth.max() or 1), tree.parent[1:]
    branches = np.array([x[parent], y[parent], x[1:], y[1:]])
    return dendrogram_paths(branches, branches[:, trees.count_below(tree, leaves)[1:] > 0])


def _leaves_before(tree: Tree) -> np.ndarray:
    is_leaf = tree.n_children == 0
    return np.cumsum(is_leaf) - is_leaf


def _with_patches(
    card: SavedCard, region: Region, inside: np.ndarray, spatial: SpatialTree
) -> SavedCard:
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    found = trees.draw_patches(
        spatial, labelled=_MOST_PATCHES, drawn=_MOST_BRANCHES, height=BRANCH_HEIGHT
    )
    values, labels = (
        np.nan_to_num(region.overlay(per_pixel)[box])
        for per_pixel in (spatial.patch_map[region.on_grid()[1]], found.pixels)
    )
    peak = float(np.abs(values).max())
    levels = np.rint(PATCH_LEVELS * (1 + values / (peak or 1)))
    return replace(
        card,
        box=(int(columns[0]), int(rows[0]), *values.shape[::-1]),
        patch_map=encoded(Image.fromarray(levels.astype(np.uint8))),
        patch_peak=peak,
        patches=encoded(Image.fromarray(labels.astype(np.int8).view(np.uint8))),
        bright=tuple(found.bright.ravel().tolist()),
        dark=tuple(found.dark.ravel().tolist()),
    )
