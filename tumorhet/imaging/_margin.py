"""Growing or shrinking a tumour's mask within each slice."""

import numpy as np

from tumorhet.imaging._preprocess import Foreground
from tumorhet.imaging._voxel_set import VoxelSet


def with_margin(
    tumour: VoxelSet, data: np.ndarray, foreground: Foreground, plane: int | None, margin: int
) -> VoxelSet:
    """The tumour on one slice or all, a pixel wider or narrower. It never grows into padding."""
    rows, columns = (
        slice(max(side.start - 1, 0), min(side.stop + 1, size))
        for side, size in zip(tumour.box[:2], data.shape[:2], strict=True)
    )
    box = (rows, columns, tumour.box[2] if plane is None else slice(plane, plane + 1))
    inside = tumour.within(box)
    if margin:
        wide = np.pad(inside, [(1, 1), (1, 1), (0, 0)])
        neighbours = [wide[:-2, 1:-1], wide[2:, 1:-1], wide[1:-1, :-2], wide[1:-1, 2:]]
        if margin < 0:
            inside &= np.logical_and.reduce(neighbours)
        else:
            gained = np.logical_or.reduce(neighbours) & np.isfinite(data[box])
            if foreground.stripped:
                gained &= data[box] != foreground.background
            inside |= gained
    return VoxelSet(inside, tuple(side.start for side in box))
