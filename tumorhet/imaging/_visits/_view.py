"""The last visit seen on the first visit's pixels."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tumorhet._core import Bools, Floats
from tumorhet.imaging._align import is_beyond
from tumorhet.imaging._region import Plane, Region, _as_viewed, _windowed
from tumorhet.imaging._volume import Grid, Volume
from tumorhet.imaging._voxel_set import VoxelSet, union


@dataclass(frozen=True, eq=False)
class Visit:
    """One visit's tumour in a box that holds both, with two axes for a slice."""

    image: Floats
    """True intensities inside the tumour, and 0 outside."""
    inside: Bools
    grey: np.ndarray
    """The whole plane as radiologists view it, cropped to the first visit's head."""


@dataclass(frozen=True, eq=False)
class SharedView:
    first: Visit
    last: Visit
    spacing: tuple[float, ...]
    """Millimetres along each axis of the box."""
    pixel_mm: tuple[float, float]
    """From row to row, and from column to column, of the pictures."""
    _places: np.ndarray
    """For each pixel of the pictures, its flat index in the box plus 1, or 0 outside the box."""

    def pictured(self, in_box: np.ndarray) -> np.ndarray:
        """An array of the box's shape, laid out as the pictures are, and 0 elsewhere."""
        return np.append(np.zeros(1, in_box.dtype), in_box)[self._places]


def shared_view(first: Volume, region: Region, last: Volume, last_tumour: VoxelSet) -> SharedView:
    """`last` is placed in the first scan's space, and `last_tumour` is on its grid."""
    plane, grid = region._plane, first.grid
    whole_plane = np.s_[0 : grid.shape[0], 0 : grid.shape[1], plane.index : plane.index + 1]
    if region.slice is not None:
        last_tumour = VoxelSet.trimmed(last_tumour.within(whole_plane), (0, 0, plane.index))
    both = union([region._pixels, last_tumour])
    before, after = region._pixels.within(both.box), last_tumour.within(both.box)
    earlier, later = np.zeros((2, *before.shape))
    earlier[before] = region.values
    later[after] = _seen(last, grid, (np.argwhere(after) + both.start).T)
    after &= np.isfinite(later)
    later[~after] = 0

    def on_plane(in_box: np.ndarray) -> np.ndarray:
        return VoxelSet(in_box, both.start).within(whole_plane)[:, :, 0]

    shown = on_plane(before | after)
    _, crop, steps = Plane(plane.stored, plane.slope, shown, plane.spacing, plane.index).view

    def viewed(values: np.ndarray) -> np.ndarray:
        return _as_viewed(values)[crop][:: steps[0], :: steps[1]]

    def grey(values: np.ndarray, inside: Bools) -> np.ndarray:
        if not np.isfinite(values).any():
            values = np.zeros(values.shape)
        return np.rint(viewed(_windowed(values, on_plane(inside)))).astype(np.uint8)

    last_plane = _seen(last, grid, np.mgrid[whole_plane].reshape(3, -1)).reshape(shown.shape)
    axes = before.shape[: 3 if region.slice is None else 2]
    return SharedView(
        Visit(earlier.reshape(axes), before.reshape(axes), grey(first.true(plane.stored), before)),
        Visit(later.reshape(axes), after.reshape(axes), grey(last_plane, after)),
        plane.spacing[: len(axes)],
        (plane.spacing[1] * steps[0], plane.spacing[0] * steps[1]),
        viewed(on_plane(np.arange(1, before.size + 1).reshape(before.shape))),
    )


def _seen(volume: Volume, grid: Grid, indices: np.ndarray) -> Floats:
    """The volume, interpolated at these columns of another grid's indices; NaN beyond its edge."""
    mapping = np.linalg.solve(volume.grid.affine, grid.affine)
    places = mapping[:3, :3] @ indices + mapping[:3, 3:]
    stored = ndimage.map_coordinates(volume.data, places, np.float64, order=1, mode="nearest")
    return np.where(is_beyond(indices, grid, volume.grid), np.nan, volume.true(stored))
