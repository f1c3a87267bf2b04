"""Which voxels of a scan are tissue, and which are the air or padding round it."""

from dataclasses import dataclass

import numpy as np

from tumorhet._core import forwards
from tumorhet.imaging._preprocess._shapes import filled, opened
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet


@dataclass(frozen=True)
class Foreground:
    """The rule that tells a scan's tissue from what surrounds it."""

    background: float
    """The stored value that stands for no voxel at all. NaN if every number is a real value."""
    padded: bool
    """Whether the background fills the corners."""
    threshold: float | None = None
    """The true intensity that parts the body from air; None if no air was found."""
    dark: float | None = None
    """The true intensity below which a region looks like air; None if the scan can have none."""
    signed: bool = False
    """Whether intensities lie well below 0, as on CT or after standardising."""
    unsure: bool = False
    """Whether air may have been taken for tissue, or tissue for air."""

    @property
    def stripped(self) -> bool:
        return self.threshold is None

    def voxels(self, volume: Volume) -> np.ndarray:
        """Where the tissue is, laid out in memory as the volume's data is."""
        data = volume.data
        flips = forwards(data)
        keep = np.empty_like(data[flips], dtype=bool)[flips]
        if self.threshold is not None:
            for index in range(data.shape[2]):
                plane = data[:, :, index]
                bright = (volume.true(plane) > self.threshold) & (plane != self.background)
                keep[:, :, index] = filled(opened(bright))
        elif np.isnan(self.background):
            keep[...] = True
        else:
            np.not_equal(data, data.dtype.type(self.background), out=keep)
        if data.dtype.kind == "f":
            keep[flips] &= np.isfinite(data[flips])
        return keep

    def in_padding(self, volume: Volume, voxel_set: VoxelSet) -> int:
        """How many of these voxels are blank and outside the patient, where 0 is no real value."""
        blank = self._is_blank(volume.data[voxel_set.box]) & voxel_set.inside
        if not (self.padded or self.stripped) or not blank.any():
            return 0
        count = 0
        for index in np.flatnonzero(blank.any(axis=(0, 1))):
            plane = volume.data[:, :, voxel_set.start[2] + index]
            outside = ~filled(~self._is_blank(plane))
            count += int(np.count_nonzero(outside[voxel_set.box[:2]] & blank[:, :, index]))
        return count

    def _is_blank(self, stored: np.ndarray) -> np.ndarray:
        return (stored == self.background) | (np.isnan(stored) & self.padded)
