"""Values at a region's pixels as a NIfTI file, on the grid on which the scan was stored."""

import gzip
from dataclasses import dataclass

import numpy as np

from tumorhet.imaging._align import place
from tumorhet.imaging._volume import Grid, Turn, is_sheared
from tumorhet.imaging._voxel_set import VoxelSet


@dataclass(frozen=True)
class Storage:
    """An image's grid before any turning or resampling."""

    header: Grid
    """As its source gives it."""
    placed: Grid
    """The same voxels in the space of the first sequence."""

    @property
    def spacing(self) -> tuple[float, float, float]:
        across, along, through = self.header.spacing[list(Turn.upright(self.placed).order)]
        return float(across), float(along), float(through)


def nifti_bytes(values: VoxelSet, grid: Grid, storage: Storage) -> bytes:
    import nibabel

    if values.inside.shape[2] == 1:
        values, grid = _thickened(values, grid, storage.placed)
    moved = place(values, grid, storage.placed)
    data = np.zeros(storage.header.shape, np.float32, order="F")
    data[moved.box] = moved.inside
    affine = storage.header.affine
    image = nibabel.Nifti1Image(data, None)
    image.header.set_zooms(storage.header.spacing)
    image.header.set_xyzt_units("mm")
    if storage.header.located:
        image.set_sform(affine, code="scanner")
        if not is_sheared(affine):
            image.set_qform(affine, code="scanner")
    # zlib's output, unlike ISA-L's, is the same on every processor.
    return gzip.compress(image.to_bytes(), compresslevel=4, mtime=0)


def _thickened(values: VoxelSet, grid: Grid, target: Grid) -> tuple[VoxelSet, Grid]:
    """A thin slice may fall between thick ones; make it reach the nearest."""
    slab = grid.slab(values.start[2], values.start[2] + 1)
    reach = np.abs(np.linalg.solve(slab.affine, target.affine)[2, :3]).max()
    slab.affine[:, 2] *= max(reach, 1)
    return VoxelSet(values.inside, (*values.start[:2], 0)), slab
