"""The reference tissue, whose intensities set a scan's scale."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tumorhet._core import forwards
from tumorhet.errors import InputError
from tumorhet.imaging._preprocess._foreground import Foreground, find_foreground
from tumorhet.imaging._scalings import Scaling
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_CHUNK = 2**16
_SLAB_VOXELS = 2**18


class ReferenceTissue(NamedTuple):
    """The size of the reference tissue, and its true intensities."""

    volume_mm3: float
    mean: float
    sd: float


class Tissue:
    """The foreground of a volume, outside its tumour. Each part is worked out when first needed."""

    def __init__(self, volume: Volume, labelled: VoxelSet, foreground: Foreground | None = None):
        self.volume = volume
        self.labelled = labelled
        self.foreground = foreground or find_foreground(volume, labelled)

    @cached_property
    def values(self) -> np.ndarray:
        """As stored, in the order of memory."""
        data, parts = self.volume.data, []
        # A few slices at a time stay in the processor's cache, if they are together in memory.
        is_together = abs(data.strides[2]) == max(map(abs, data.strides))
        step = max(_SLAB_VOXELS // data[:, :, 0].size, 1) if is_together else data.shape[2]
        flips, inside, box = forwards(data), self.labelled.inside, self.labelled.box
        for first in range(0, data.shape[2], step)[flips[2]]:
            slab = replace(self.volume, data=data[:, :, first : first + step])
            keep = self.foreground.voxels(slab)
            low, high = max(first, box[2].start), min(first + step, box[2].stop)
            if low < high:
                here = inside[:, :, low - box[2].start : high - box[2].start]
                keep[box[0], box[1], low - first : high - first] &= ~here
            parts.append(slab.data[flips].ravel(order="K")[keep[flips].ravel(order="K")])
        return np.concatenate(parts)

    @cached_property
    def summary(self) -> ReferenceTissue:
        volume = self.volume
        count, mean, deviation = _moments(self.values)
        if count < 2:
            raise InputError(
                f"{volume.name} has no tissue outside the mask to set its scale. "
                "Give the whole scan, not the tumour alone, or use --normalize none."
            )
        return ReferenceTissue(
            count * volume.grid.voxel_mm3,
            mean * volume.slope + volume.intercept,
            deviation * abs(volume.slope),
        )

    @property
    def median(self) -> float:
        return _median(self.values) * self.volume.slope + self.volume.intercept

    def scale(self, scaling: Scaling) -> float:
        # The summary comes first, because it refuses a reference with no voxels.
        scale = scaling.of(self) if self.summary and scaling.of else 1.0
        if not 0 < scale < math.inf:
            raise InputError(
                f"The tissue outside the mask in {self.volume.name} has a {scaling.statistic} of "
                f"{scale:.4g}, which cannot be a scale. Check the image, or choose another "
                "--normalize."
            )
        return scale


def _moments(values: np.ndarray) -> tuple[int, float, float]:
    """The count, mean and population standard deviation, with no float64 copy of all values."""
    if not values.size or values.min() == values.max():
        return values.size, float(values[:1].sum()), 0.0
    if values.dtype.kind != "f" and values.itemsize <= 2:
        return _whole_moments(values)
    with np.errstate(all="ignore"):
        centre = values.mean(dtype=np.float64)
        # About a whole number the sums are exact, so the order of the voxels cannot matter.
        centre = centre if values.dtype.kind == "f" else np.rint(centre)
        total = squares = np.float64(0)
        for start in range(0, values.size, _CHUNK):
            part = np.subtract(values[start : start + _CHUNK], centre, dtype=np.float64)
            total += part.sum()
            squares += np.square(part, out=part).sum()
        shift = total / values.size
        return values.size, float(centre + shift), float(np.sqrt(squares / values.size - shift**2))


def _whole_moments(values: np.ndarray) -> tuple[int, float, float]:
    """The same for short integers, whose plain sums are exact."""
    count, total, squares = values.size, 0, 0
    for start in range(0, count, _CHUNK):
        part = values[start : start + _CHUNK].astype(np.float64)
        total += int(np.einsum("i->", part))
        squares += int(np.einsum("i,i->", part, part))
    centre = round(total / count)
    squares += centre * (count * centre - 2 * total)
    return (
        count,
        total / count,
        math.sqrt(squares / count - ((total - count * centre) / count) ** 2),
    )


def _median(values: np.ndarray) -> float:
    middle = [(values.size - 1) // 2, values.size // 2]
    # On short integers the stable sort is a radix sort, several times faster than the default.
    ordered = np.sort(values, kind="stable" if values.itemsize <= 2 else None)
    return float(ordered[middle].mean(dtype=np.float64))
