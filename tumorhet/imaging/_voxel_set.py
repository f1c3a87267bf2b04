"""A set of voxels, held inside its bounding box."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tumorhet._core import Box, bounding_box
from tumorhet.imaging._volume import Turn


@dataclass(frozen=True, eq=False)
class VoxelSet:
    inside: np.ndarray
    """Booleans; or, to carry values between grids, numbers that are 0 elsewhere."""
    start: tuple[int, ...]
    """The index, in the whole grid, of the box's first voxel."""

    @classmethod
    def empty(cls) -> "VoxelSet":
        return cls(np.zeros((0, 0, 0), bool), (0, 0, 0))

    @classmethod
    def trimmed(cls, inside: np.ndarray, start: Sequence[int] = (0, 0, 0)) -> "VoxelSet":
        box = bounding_box(inside)
        corner = tuple(int(first + side.start) for first, side in zip(start, box, strict=True))
        return cls(inside[box].copy(order="K"), corner)

    @property
    def box(self) -> Box:
        return tuple(
            slice(first, first + size)
            for first, size in zip(self.start, self.inside.shape, strict=True)
        )

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.inside))

    @cached_property
    def areas(self) -> np.ndarray:
        """The count on each slice of the box."""
        return np.array([np.count_nonzero(plane) for plane in self.inside.T], dtype=np.intp)

    def within(self, box: Box) -> np.ndarray:
        """The part that falls in another box, as an array of that box's shape."""
        out = np.zeros_like(self.inside, shape=[side.stop - side.start for side in box])
        here, there = [], []
        for mine, theirs in zip(self.box, box, strict=True):
            low = max(mine.start, theirs.start)
            high = max(low, min(mine.stop, theirs.stop))
            here.append(slice(low - mine.start, high - mine.start))
            there.append(slice(low - theirs.start, high - theirs.start))
        out[tuple(there)] = self.inside[tuple(here)]
        return out

    def box_around(self, pixels: int, shape: Sequence[int], plane: int | None) -> Box:
        """Its box, wider by `pixels` within a grid of this shape: on one slice, or on its own."""
        rows, columns = (
            slice(max(side.start - pixels, 0), min(side.stop + pixels, size))
            for side, size in zip(self.box[:2], shape[:2], strict=True)
        )
        return rows, columns, self.box[2] if plane is None else slice(plane, plane + 1)

    def turned(self, turn: Turn, shape: Sequence[int]) -> "VoxelSet":
        """The same voxels after `turn` is applied to a grid of this shape."""
        box = self.box
        start = tuple(
            shape[axis] - box[axis].stop if flip else box[axis].start
            for axis, flip in zip(turn.order, turn.flips, strict=True)
        )
        return VoxelSet(turn.array(self.inside), start)


def union(voxel_sets: Sequence[VoxelSet]) -> VoxelSet:
    voxel_sets = [voxel_set for voxel_set in voxel_sets if voxel_set.inside.size]
    if len(voxel_sets) < 2:
        return voxel_sets[0] if voxel_sets else VoxelSet.empty()
    box = tuple(
        slice(min(side.start for side in sides), max(side.stop for side in sides))
        for sides in zip(*(voxel_set.box for voxel_set in voxel_sets), strict=True)
    )
    inside = voxel_sets[0].within(box)
    for voxel_set in voxel_sets[1:]:
        inside |= voxel_set.within(box)
    return VoxelSet(inside, tuple(side.start for side in box))


def overlap(first: VoxelSet, second: VoxelSet) -> VoxelSet:
    return VoxelSet.trimmed(first.inside & second.within(first.box), first.start)


def skips_slices(voxel_set: VoxelSet, axis: int) -> bool:
    """Whether it lies on three or more slices, no two of them neighbours."""
    filled = np.asarray(voxel_set.inside.any(axis=tuple({0, 1, 2} - {axis})))
    return bool(filled.sum() > 2 and not (filled[1:] & filled[:-1]).any())
