"""The reference tissue, whose intensities set a scan's scale."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from tumorhet._core import forwards
from tumorhet.errors import InputError
from tumorhet.imaging._preprocess._air import find_foreground
from tumorhet.imaging._preprocess._foreground import Foreground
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


class Given(NamedTuple):
    """A reference mask on a volume's grid."""

    name: str
    voxels: VoxelSet
    notes: tuple[str, ...]


class Tissue:
    """The foreground of a volume, or the voxels that the user gave, outside its tumour.

    Each part is worked out when first needed, so a scan that needs no scale meets no refusal.
    """

    def __init__(
        self,
        volume: Volume,
        labelled: VoxelSet,
        foreground: Foreground | None = None,
        given: Given | None = None,
    ) -> None:
        self.volume = volume
        self.labelled = labelled
        self.foreground = foreground or find_foreground(volume, labelled)
        self.given = given

    def _on_slices(self, first: int, stop: int) -> np.ndarray:
        """Where the tissue is on these slices, the tumour included."""
        slab = replace(self.volume, data=self.volume.data[:, :, first:stop])
        if self.given is None:
            return self.foreground.voxels(slab)
        rows, columns, depth = slab.data.shape
        box = np.s_[0:rows, 0:columns, first : first + depth]
        return np.isfinite(slab.data) & self.given.voxels.within(box)

    @cached_property
    def values(self) -> np.ndarray:
        """As stored, in no particular order."""
        data, parts = self.volume.data, []
        # A few slices at a time stay in the processor's cache, if they are together in memory.
        is_together = abs(data.strides[2]) == max(map(abs, data.strides))
        step = max(_SLAB_VOXELS // data[:, :, 0].size, 1) if is_together else data.shape[2]
        flips, inside, box = forwards(data), self.labelled.inside, self.labelled.box
        order: Literal["C", "F"] = "F" if is_together else "C"
        for first in range(0, data.shape[2], step)[flips[2]]:
            slab, keep = data[:, :, first : first + step], self._on_slices(first, first + step)
            low, high = max(first, box[2].start), min(first + step, box[2].stop)
            if low < high:
                here = inside[:, :, low - box[2].start : high - box[2].start]
                keep[box[0], box[1], low - first : high - first] &= ~here
            parts.append(slab[flips].ravel(order=order)[keep[flips].ravel(order=order)])
        return np.concatenate(parts)

    @cached_property
    def summary(self) -> ReferenceTissue:
        volume = self.volume
        count, mean, deviation = _moments(self.values)
        if count < 2:
            within, wider = "", "the whole scan, not the tumour alone"
            if self.given:
                within, wider = f" and inside {self.given.name}", "a wider reference_mask"
            raise InputError(
                f"{volume.name} has no tissue outside the mask{within} to set its scale. "
                f"Use --tree rank, which needs none, or --normalize none; or give {wider}."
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
                f"{scale:.4g}, which cannot be a scale. Use --normalize none, or give other "
                "tissue as a reference_mask."
            )
        return scale

    def doubts(self, scaling: Scaling) -> list[str]:
        """Why this scale may be wrong."""
        if scaling.of is None:
            return []
        name, notes = self.volume.name, list(self.given.notes if self.given else ())
        if self.foreground.unsure and not self.given:
            notes.append(
                f"In {name}, air could not be told from tissue for certain, so the scale may be "
                "wrong. Look at the reference on the contact sheet. If it holds air or misses "
                "tissue, give a reference_mask or use --normalize none."
            )
        if self.foreground.signed and scaling.needs_zero:
            notes.append(
                f"{name} has negative intensities, so its 0 is arbitrary, and so is the "
                f"{scaling.statistic} as a scale. Use --normalize none or zscore."
            )
        return notes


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
