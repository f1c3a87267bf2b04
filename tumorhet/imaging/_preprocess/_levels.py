"""The intensities that a scan shows in its padding, at its edge, and in and round its tumour."""

from dataclasses import replace

import numpy as np

from tumorhet._core import Box
from tumorhet.imaging._preprocess._foreground import Foreground
from tumorhet.imaging._preprocess._shapes import grown, sides
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

NEAR_PIXELS = 3
_NOISY = 0.4
"""Air's pixels differ from those nearby by half of their level, and tissue's by far less."""
_PADDING_IN_CORNERS, _PADDING_IN_SCAN = 0.75, 0.05
"""Padding is one value that fills these shares of the corners and of the whole scan."""


def find_padding(volume: Volume) -> Foreground:
    """The foreground that leaves out only the padding, or 0 if there is none."""
    stored = volume.sample
    corners = np.sort(stored[[0, 0, -1, -1], [0, -1, 0, -1]], axis=None)
    common = corners[corners.size // 2]
    same = np.isnan if np.isnan(common) else lambda values: values == common
    padded = same(corners).mean() > _PADDING_IN_CORNERS and same(stored).mean() >= _PADDING_IN_SCAN
    background = common.item() if padded and np.isfinite(common) else _stored_zero(volume)
    return Foreground(background, bool(padded))


def level_of(volume: Volume, voxel_set: VoxelSet) -> float:
    """The median true intensity on the set's largest slice, or NaN if it has none."""
    if not voxel_set.inside.size:
        return np.nan
    index = int(voxel_set.areas.argmax())
    plane = volume.data[voxel_set.box][:, :, index]
    values = volume.true(plane[voxel_set.inside[:, :, index] & np.isfinite(plane)])
    return float(np.median(values)) if values.size else np.nan


def level_beside(labelled: VoxelSet, volume: Volume, whole: Foreground) -> float:
    """The median true intensity round the tumour on its largest slice; infinite if none shows."""
    if not labelled.inside.size:
        return np.inf
    index = labelled.start[2] + int(labelled.areas.argmax())
    box = labelled.box_around(NEAR_PIXELS, volume.data.shape, index)
    inside, part = labelled.within(box), replace(volume, data=volume.data[box])
    ring = grown(inside, NEAR_PIXELS) & ~inside & whole.voxels(part)
    return float(np.median(volume.true(part.data[ring]))) if ring.any() else np.inf


def air_noise(picture: np.ndarray) -> float:
    """A level that air seldom exceeds, or 0 if the picture's darkest side is not noise."""
    edges = [side for side in sides(picture) if np.isfinite(side).mean() > 0.5]
    if not edges:
        return 0.0
    edge = min(edges, key=np.nanmedian)
    steps, level = np.abs(edge[NEAR_PIXELS:] - edge[:-NEAR_PIXELS]), float(np.nanmedian(edge))
    is_noise = np.isfinite(steps).any() and np.nanmedian(steps) > _NOISY * level
    return max(2 * level, 0.0) if is_noise else 0.0


def sampled(voxel_set: VoxelSet, volume: Volume, lattice: Box) -> np.ndarray:
    """The set at the points of a lattice over the volume."""
    points = [np.arange(size)[side] for side, size in zip(lattice, volume.data.shape, strict=True)]
    out = np.zeros([len(p) for p in points], bool)
    hits = [
        (p >= side.start) & (p < side.stop) for p, side in zip(points, voxel_set.box, strict=True)
    ]
    local = [p[hit] - first for p, hit, first in zip(points, hits, voxel_set.start, strict=True)]
    out[np.ix_(*hits)] = voxel_set.inside[np.ix_(*local)]
    return out


def _stored_zero(volume: Volume) -> float:
    stored = volume.data
    zero = -volume.intercept / volume.slope
    if stored.dtype.kind == "f":
        return float(stored.dtype.type(zero))
    limits = np.iinfo(stored.dtype)
    return int(min(max(round(zero), limits.min), limits.max))
