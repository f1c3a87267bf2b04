"""Values at a region's pixels as a NIfTI file, on the grid on which the scan was stored."""

from __future__ import annotations

import gzip
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tumorhet._core import Floats, Ints
from tumorhet.imaging._align import place
from tumorhet.imaging._volume import Grid, Turn, is_sheared
from tumorhet.imaging._voxel_set import VoxelSet

if TYPE_CHECKING:
    from tumorhet.imaging._region import Region
    from tumorhet.imaging._scan import Scan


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


def label_nifti(scan: Scan, region: Region, labels: Ints) -> bytes:
    """As `Scan.map_nifti`, for whole numbers that a viewer is to show as labels."""
    kind = np.int16 if labels.max() <= np.iinfo(np.int16).max else np.int32
    values = VoxelSet(region._laid_out(labels, kind), region._pixels.start)
    return nifti_bytes(values, scan._volume.grid, scan._storage, labels=True)


def stored_positions(scan: Scan, region: Region) -> Floats:
    """`region.positions` in the space of the scan's own file, as it was before any registration."""
    back = scan._storage.header.affine @ np.linalg.inv(scan._storage.placed.affine)
    return region.positions @ back[:3, :3].T + back[:3, 3]


def nifti_bytes(values: VoxelSet, grid: Grid, storage: Storage, *, labels: bool = False) -> bytes:
    import nibabel

    if values.inside.shape[2] == 1:
        values, grid = _thickened(values, grid, storage.placed)
    moved = place(values, grid, storage.placed)
    data = np.zeros(storage.header.shape, values.inside.dtype if labels else np.float32, order="F")
    data[moved.box] = moved.inside
    affine = storage.header.affine
    image = nibabel.Nifti1Image(data, None)
    image.header.set_zooms(storage.header.spacing)
    image.header.set_xyzt_units("mm")
    if labels:
        image.header.set_intent("label")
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
