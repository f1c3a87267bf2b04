"""What two registered scans say of their tumours' places."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tumorhet.imaging._align import count_beyond, place
from tumorhet.imaging._map import nifti_bytes
from tumorhet.imaging._preprocess import Motion
from tumorhet.imaging._region import Region
from tumorhet.imaging._scan import Scan
from tumorhet.imaging._visits._heads import fit_of, motion_between
from tumorhet.imaging._visits._view import SharedView, shared_view
from tumorhet.imaging._volume import LPS_TO_RAS, TIE_BREAK, Grid, Volume
from tumorhet.imaging._voxel_set import VoxelSet, union

KEPT, NEW, LOST = 1, 2, 3
_OVERLAP_MM = 1.0
_MOST_PARTS = 16
"""Along one axis of a voxel."""


@dataclass(frozen=True, eq=False)
class AlignedScans:
    """A patient's first and last scans, and the motion between them."""

    first: Scan
    last: Scan
    motion: Motion

    @cached_property
    def fit(self) -> float | None:
        return fit_of(self.first, self.last, self.motion)

    @cached_property
    def volumes_ml(self) -> tuple[float, float, float]:
        """Kept, new and lost. The last two are each mask's own volume less the first."""
        first, last = (s.voxels * s._volume.grid.voxel_mm3 / 1000 for s in (self.first, self.last))
        share = _share_within(self.first._tumour, self._grid, self.last._tumour, self._moved.grid)
        kept = min(share * first, last)
        return kept, last - kept, first - kept

    @property
    def unseen(self) -> tuple[float, float]:
        """The share of the first tumour that lies beyond the last scan, and the reverse."""
        grid, moved = self._grid, self._moved.grid
        return (
            count_beyond(self.first._tumour, grid, moved) / self.first.voxels,
            count_beyond(self.last._tumour, moved, grid) / self.last.voxels,
        )

    def apart_mm(self, first: Region, last: Region) -> float:
        """The distance between two regions' centres, along the first visit's slice axis."""
        centre = (self.motion.backward @ [*last.positions.mean(axis=0), 1])[:3]
        return float(abs(self._grid.normals[2] @ (centre - first.positions.mean(axis=0))))

    def view(self, region: Region) -> SharedView:
        """Both visits on the plane of the first visit's region, or throughout if it is a volume."""
        return shared_view(self.first._volume, region, self._moved, self._last_tumour)

    def labels_nifti(self) -> bytes:
        """Kept, new and lost tumour, on the grid on which the first scan was stored."""
        both = union([self.first._tumour, self._last_tumour])
        before, after = self.first._tumour.within(both.box), self._last_tumour.within(both.box)
        labels = np.select([before & after, after, before], [KEPT, NEW, LOST]).astype(np.uint8)
        return nifti_bytes(
            VoxelSet(labels, both.start), self._grid, self.first._storage, labels=True
        )

    def itk_transform(self) -> bytes:
        """A .tfm file. ITK's transforms run from the fixed image to the moving one, in LPS."""
        affine = LPS_TO_RAS @ self.motion.forward @ LPS_TO_RAS
        numbers = " ".join(repr(float(x)) for x in (*affine[:3, :3].ravel(), *affine[:3, 3]))
        return (
            "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n"
            f"Parameters: {numbers}\nFixedParameters: 0 0 0\n"
        ).encode()

    @property
    def _grid(self) -> Grid:
        return self.first._volume.grid

    @cached_property
    def _moved(self) -> Volume:
        """The last scan's own voxels, at their places in the first scan's space."""
        volume = self.last._volume
        affine = self.motion.backward @ volume.grid.affine
        return replace(volume, grid=replace(volume.grid, affine=affine))

    @cached_property
    def _last_tumour(self) -> VoxelSet:
        """The last visit's tumour on the first scan's grid."""
        return place(self.last._tumour, self._moved.grid, self._grid)


def align_scans(first: Scan, last: Scan, rng: np.random.Generator) -> AlignedScans:
    """Register the last visit's whole scan rigidly to the first's."""
    return AlignedScans(first, last, motion_between(first, last, rng))


def _share_within(voxels: VoxelSet, grid: Grid, other: VoxelSet, other_grid: Grid) -> float:
    """The share of `voxels` that lies in `other`, with each voxel cut into parts of about 1 mm.

    Whole voxels of a thick slice would fall in or out together, and misjudge a small tumour.
    """
    mapping = np.linalg.solve(other_grid.affine, grid.affine)[:3]
    centres = (np.argwhere(voxels.inside) + voxels.start) @ mapping[:, :3].T + mapping[:, 3]
    # A border of background catches every place that is out of range.
    padded = np.pad(other.inside, 1)
    centres += 1.5 + TIE_BREAK - np.array(other.start)
    parts = np.rint(grid.spacing / _OVERLAP_MM).clip(1, _MOST_PARTS).astype(int)
    offsets = (np.array(list(np.ndindex(*parts))) + 0.5) / parts - 0.5
    hits = 0
    for offset in offsets @ mapping[:, :3].T:
        indices = np.floor(centres + offset).astype(np.intp).clip(0, np.array(padded.shape) - 1)
        hits += int(padded[tuple(indices.T)].sum())
    return hits / (len(centres) * len(offsets))
