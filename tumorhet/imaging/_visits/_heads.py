"""Fitting one visit's whole scan to another's, and judging the fit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from tumorhet._core import Bools, Floats
from tumorhet.imaging._preprocess import Motion, filled, find_motion
from tumorhet.imaging._readers import reading
from tumorhet.imaging._scan import Scan
from tumorhet.imaging._volume import Grid, Volume

_WORKING_MM = 2.0
_DETAIL_MM = (2.0, 8.0)
"""The fit compares what lies between these two widths of smoothing."""
_REMEDY = "Aligning visits needs whole 3-D scans."


def motion_between(first: Scan, last: Scan, rng: np.random.Generator) -> Motion:
    fixed, moving = (_unpadded(scan._volume) for scan in (first, last))
    with reading(moving.name, "a scan to register"):
        return find_motion(fixed, moving, rng, _REMEDY)


def fit_of(first: Scan, last: Scan, motion: Motion) -> float | None:
    """The correlation of the two heads' detail, outside both tumours; None if they share none.

    Coils shade one head in different ways, so slow changes are left out. Two people can have like
    skulls or like ventricles, so the worse of the outer and the inner half counts.
    """
    fixed, moving = _Detail.of(first), _Detail.of(last)
    mapping = np.linalg.solve(moving.affine, motion.forward @ fixed.affine)
    places = mapping[:3, :3] @ np.array(np.nonzero(fixed.tissue)) + mapping[:3, 3:]
    shared = ndimage.map_coordinates(moving.tissue, places, order=0, mode="grid-constant")
    ours = fixed.values[fixed.tissue][shared]
    theirs = ndimage.map_coordinates(moving.values, places[:, shared], order=1, mode="nearest")
    by_depth = np.argsort(fixed.depth[fixed.tissue][shared], kind="stable")
    halves = np.array_split(np.stack([ours, theirs])[:, by_depth], 2, axis=1)
    if not all(half.size and np.ptp(half, axis=1).all() for half in halves):
        return None
    return min(float(np.corrcoef(half)[0, 1]) for half in halves)


def _unpadded(volume: Volume) -> Volume:
    """Without the blank planes at each end, whose edges would hold the two scans together."""
    data, box = volume.data, []
    for others in (1, 2), (0, 2), (0, 1):
        varied = np.flatnonzero(np.fmax.reduce(data, others) > np.fmin.reduce(data, others))
        box.append(slice(varied[0], varied[-1] + 1) if varied.size else slice(0, None))
    affine = volume.grid.affine.copy()
    affine[:, 3] = affine @ [*(side.start for side in box), 1]
    data = data[tuple(box)]
    return replace(volume, data=data, grid=Grid(data.shape, affine, volume.grid.located))


@dataclass(frozen=True, eq=False)
class _Detail:
    """A head's ranked intensities at about 2 mm, less their noise and their slow changes."""

    values: Floats
    tissue: Bools
    """The head, without its tumour."""
    head: Bools
    affine: np.ndarray

    @classmethod
    def of(cls, scan: Scan) -> "_Detail":
        volume = scan._volume
        steps = np.rint(_WORKING_MM / volume.grid.spacing).clip(1).astype(int)
        spacing = volume.grid.spacing * steps
        lattice = tuple(slice(None, None, step) for step in steps)
        data = volume.true(volume.data, np.float32)
        known = np.isfinite(data)
        data[~known] = 0
        data = ndimage.uniform_filter(data, steps)[lattice]
        # Filling each slice brings in the dark bone and fluid, which hold much of the detail.
        head = filled(scan._tissue.foreground.voxels(volume)[lattice])
        tissue = head & known[lattice]
        tissue &= ~scan._tumour.within(tuple(slice(0, size) for size in known.shape))[lattice]
        ranks = np.zeros(data.shape)
        ranks[tissue] = np.searchsorted(np.sort(data[tissue]), data[tissue])

        def smoothed(width_mm: float) -> Floats:
            sigma = width_mm / spacing
            total, weight = (ndimage.gaussian_filter(x, sigma) for x in (ranks, tissue * 1.0))
            return np.divide(total, weight, out=total, where=weight > 0)

        fine, coarse = map(smoothed, _DETAIL_MM)
        return cls(fine - coarse, tissue, head, volume.grid.affine @ np.diag([*steps, 1]))

    @property
    def depth(self) -> Floats:
        """Millimetres from the head's edge, within each slice."""
        spacing = np.linalg.norm(self.affine[:3, :2], axis=0)
        planes = (np.pad(plane, 1) for plane in np.moveaxis(self.head, 2, 0))
        return np.dstack([ndimage.distance_transform_edt(p, spacing)[1:-1, 1:-1] for p in planes])
