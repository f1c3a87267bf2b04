"""Growing or shrinking a tumour's mask within each slice."""

import numpy as np

from tumorhet.imaging._preprocess import Foreground, grown
from tumorhet.imaging._voxel_set import VoxelSet


def with_margin(
    tumour: VoxelSet, data: np.ndarray, foreground: Foreground, plane: int | None, margin: int
) -> VoxelSet:
    """The tumour on one slice or all, a pixel wider or narrower. It never grows into padding."""
    box = tumour.box_around(1, data.shape, plane)
    inside = tumour.within(box)
    if margin < 0:
        # Beyond the image's edge is outside the tumour too.
        inside = ~grown(~np.pad(inside, [(1, 1), (1, 1), (0, 0)]))[1:-1, 1:-1]
    elif margin:
        gained = grown(inside) & np.isfinite(data[box])
        if foreground.stripped:
            gained &= data[box] != foreground.background
        inside |= gained
    return VoxelSet(inside, tuple(side.start for side in box))
