"""The separate lesions of a mask.

Real masks come in many pieces: crumbs along a ragged edge, the arcs of a broken ring, an island
inside it. Pieces that lie close together for the tumour's size, or one inside another, are one
lesion. The scale is that at which the rank tree's smoothing would mix them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tumorhet._core import Bools, Ints, counted
from tumorhet.errors import InputError
from tumorhet.imaging._preprocess import filled
from tumorhet.imaging._voxel_set import VoxelSet

if TYPE_CHECKING:
    from tumorhet.imaging._region import Region
    from tumorhet.imaging._scan import Scan

# The smoothing reaches 4σ, and σ is a thirtieth of the diameter, or 1 mm if that is more.
_REACH_IN_DIAMETERS, _LEAST_REACH_MM = 4 / 30, 4.0


@dataclass(frozen=True, eq=False)
class Lesions:
    """Numbered from 1, the largest first. A far speck under 4 mm across belongs to none."""

    voxels: tuple[int, ...]
    """The size of each."""
    _numbers: VoxelSet

    @classmethod
    def find(cls, tumour: VoxelSet, spacing: tuple[float, ...]) -> Lesions:
        numbers, voxels = number_lesions(tumour.inside, spacing)
        return cls(tuple(voxels.tolist()), VoxelSet(numbers, tumour.start))

    @staticmethod
    def of(scan: Scan) -> Lesions:
        """The lesions of the scan's whole mask, even if only one of them is measured."""
        return scan._lesions

    def at(self, region: Region) -> Ints:
        """For each of the region's pixels, the number of its lesion, or 0."""
        return self._numbers.within(region._pixels.box)[region._pixels.inside]


def with_lesion(scan: Scan, choice: str | int) -> Scan:
    """The scan with the chosen lesion as its tumour. The others stay out of the reference."""
    if choice == "all":
        return scan
    number, lesions = 1 if choice == "largest" else int(choice), scan._lesions
    if number > len(lesions.voxels):
        raise InputError(
            f"The mask of {scan._volume.name} has {counted(len(lesions.voxels), 'lesion')}, so no "
            f"lesion {number}. Give --lesions largest, or a lower number."
        )
    numbers = lesions._numbers
    return scan._with_tumour(VoxelSet.trimmed(numbers.inside == number, numbers.start))


def number_lesions(inside: Bools, spacing: tuple[float, ...]) -> tuple[Ints, Ints]:
    """Each voxel's lesion, and each lesion's size. The third axis counts the slices."""
    from scipy import ndimage

    # A mask on one slice is judged by its area.
    axes = 2 if inside.shape[2] == 1 else 3
    voxels_in_unit_ball = math.pi / (2 * axes) / math.prod(spacing[:axes])
    size = np.count_nonzero(inside)
    diameter = (size / voxels_in_unit_ball) ** (1 / axes)
    reach = max(_REACH_IN_DIAMETERS * diameter, _LEAST_REACH_MM)
    # Grown to this width, voxels touch if they were within reach along every axis. It is at least
    # 2, so that a mask drawn on every other slice is whole.
    widths = [max(2, int(reach / step + 1e-4)) for step in spacing]
    touching = np.ones((3, 3, 3), bool)
    # Voxels in neighbouring blocks are within reach, which settles most masks at little cost.
    if ndimage.label(_in_blocks(inside, [(width + 1) // 2 for width in widths]), touching)[1] == 1:
        return inside.astype(np.uint8), np.array([size])
    grown = _grown(inside, widths)
    groups, count = ndimage.label(grown, touching)
    if count > 1:
        groups, count = ndimage.label(filled(grown), touching)

    of_voxel = groups[inside]
    sizes = np.bincount(of_voxel)
    largest_first = np.argsort(-sizes, kind="stable")
    kept = int(np.count_nonzero(sizes >= voxels_in_unit_ball * _LEAST_REACH_MM**axes)) or 1
    number = np.zeros(count + 1, np.min_scalar_type(kept))
    number[largest_first[:kept]] = np.arange(1, kept + 1)
    numbers: np.ndarray = np.zeros(inside.shape, number.dtype)
    numbers[inside] = number[of_voxel]
    return numbers, sizes[largest_first[:kept]]


def _in_blocks(inside: Bools, sides: list[int]) -> Bools:
    """Which blocks, with sides of so many voxels, hold any of the mask."""
    for axis in np.argsort(inside.strides)[::-1]:
        along, side = np.moveaxis(inside, axis, 0), sides[axis]
        blocks = along[::side].copy("K")
        for offset in range(1, side):
            part = along[offset::side]
            blocks[: len(part)] |= part
        inside = np.moveaxis(blocks, 0, axis)
    return inside


def _grown(inside: Bools, widths: list[int]) -> Bools:
    """Each voxel as a box of these widths. Shifting is many times quicker than a maximum filter."""
    grown = inside.copy()
    for axis, width in enumerate(widths):
        along = np.moveaxis(grown, axis, 0)
        for _ in range((width - 1) // 2):
            along[:-1] |= along[1:]
        for _ in range(width // 2):
            along[1:] |= along[:-1]
    return grown
