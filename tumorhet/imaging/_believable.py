"""Whether a region can be a tumour in its scan, and its reference can be tissue.

These checks follow every reader, so they hold whatever went wrong: a header, a label or a file.
"""

from dataclasses import dataclass, replace

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging._preprocess import Foreground, Tissue, find_foreground
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_MOST = 0.5
_MOST_OF_SLICE = 0.6
"""A brain is less than half of a head and neck, but more than this of its largest slice."""
_BRAIN_AREA_MM2 = 12_000
_LEAST_OF_VIEW = 0.12
"""A smaller head, such as an animal's, still takes this share of its slice."""
_LARGEST_CUT_OUT_MM3 = 300_000
_SURROUNDED, _OPEN = 0.85, 0.4
"""The share of the slices' edge that is empty round a whole head, and round part of a body."""
_DARK, _DIM = 0.1, 0.15
"""Air is below these fractions of a tumour's intensity, and of the body's."""
_NOISY, _STRUCTURED = 0.3, 0.3
"""Air's coefficient of variation is above the first, and its autocorrelation below the second."""
_LAG = 3
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Head:
    """An object with empty space all round it, so not a crop of something larger."""

    volume: Volume
    voxels: np.ndarray
    stripped: bool

    def share(self, voxel_set: VoxelSet) -> float:
        inside = np.count_nonzero(self.voxels[voxel_set.box] & voxel_set.inside)
        return int(inside) / max(int(np.count_nonzero(self.voxels)), 1)

    def share_outside(self, voxel_set: VoxelSet) -> float:
        return float(np.mean(~self.voxels[voxel_set.box][voxel_set.inside]))

    def is_filled(self, voxel_set: VoxelSet) -> bool:
        if not voxel_set.inside.size:
            return False
        plane, area = _largest_slice(voxel_set)
        tissue = self.voxels[:, :, voxel_set.start[2] + plane]
        inside = np.count_nonzero(tissue[voxel_set.box[:2]] & voxel_set.inside[:, :, plane])
        fills_slice = bool(inside > _MOST_OF_SLICE * np.count_nonzero(tissue))
        return self.share(voxel_set) > _MOST or (fills_slice and _is_brain_sized(self.volume, area))


def check_region(tissue: Tissue, region: VoxelSet, mask: str) -> None:
    if not region.inside.size:
        return
    volume = tissue.volume
    head = _head_round(volume, region)
    # A region that takes all the air leaves none by which the reference could know it.
    share = max(_share_in_nothing(tissue, region), head.share_outside(region) if head else 0)
    if share > _MOST:
        raise InputError(
            f"The region in {mask} cannot be a tumour: {share:.0%} of it lies in the air or "
            f"background of {volume.name}. Check that they belong together and overlay in a "
            "viewer, and that --label chooses the tumour."
        )
    if head is None or not head.is_filled(region):
        return
    # A tumour may be cut out of its scan. It has no reference tissue, which `scale` will say.
    if _is_cut_out(head, region) and not _is_brain_sized(volume, _largest_slice(region)[1]):
        return
    raise InputError(
        f"The region in {mask} cannot be a tumour: it fills most of the head or body in "
        f"{volume.name}. It may be an outline or a background. Choose the tumour with --label, "
        "or give the tumour's own mask."
    )


def head_filled_by(volume: Volume, labelled: VoxelSet) -> Head | None:
    head = _head_round(volume, labelled)
    if head is None or not head.is_filled(labelled):
        return None
    is_small = labelled.count * volume.grid.voxel_mm3 < _LARGEST_CUT_OUT_MM3
    return None if is_small and _is_cut_out(head, labelled) else head


def check_reference(tissue: Tissue, volume: Volume, region: VoxelSet) -> None:
    """Refuse a reference that is mostly dark noise. `region` is on `volume`."""
    dark = _DARK * _level(volume, region)
    if not 0 <= tissue.foreground.typical < dark or tissue.values.size <= _LAG:
        return
    step = tissue.values.size // _SAMPLE + 1
    here = tissue.volume.true(tissue.values[:-_LAG:step])
    near = tissue.volume.true(tissue.values[_LAG::step])
    both = (here < dark) & (near < dark)
    if here.min() < 0 or np.mean(here < dark) <= _MOST or not both.any():
        return
    here, near = here[both], near[both]
    likeness = np.mean((here - here.mean()) * (near - near.mean()))
    if here.std() > _NOISY * here.mean() and likeness < _STRUCTURED * here.var():
        raise InputError(
            f"What lies outside the mask in {volume.name} is mostly air, so it cannot set the "
            "scale. Check that the mask holds only the tumour, or use --normalize none."
        )


def _share_in_nothing(tissue: Tissue, region: VoxelSet) -> float:
    volume, foreground = tissue.volume, tissue.foreground
    stored = _sample(volume.data, region)
    if foreground.stripped:
        if not foreground.padded:
            return 0.0
        empty = stored == foreground.background
        # Elsewhere NaN marks failed pixels, which are dropped and counted.
        if np.isnan(_rim(volume.data, region)).mean() > _OPEN:
            empty |= np.isnan(stored)
        return float(empty.mean())
    empty = ~(volume.true(stored) > foreground.noise)
    if empty.mean() <= _MOST:
        return 0.0
    # Bone, lungs and dark tumours are as dark as air, but lie within the body.
    body = foreground.voxels(volume)
    if not body.any():
        return 0.0
    # A texture with dark patches has no air unless much of the picture's edge is far darker.
    level = _level(volume, VoxelSet(body, (0, 0, 0))) - foreground.floor
    is_lit = volume.true(_rim(volume.data, region)) - foreground.floor > _DIM * level
    return float(np.mean(empty & ~_sample(body, region))) if np.mean(~is_lit) > _OPEN else 0.0


def _head_round(volume: Volume, voxel_set: VoxelSet) -> Head | None:
    """The head, if the scan shows a whole one and the set is large enough to fill it."""
    if not voxel_set.inside.size:
        return None
    area = _largest_slice(voxel_set)[1]
    is_large = _is_brain_sized(volume, area)
    if not is_large and area < _LEAST_OF_VIEW * volume.data.shape[0] * volume.data.shape[1]:
        return None
    foreground = find_foreground(volume, VoxelSet.empty())
    voxels = _with_dim_tissue(foreground, volume, voxel_set).voxels(volume)
    empty = ~_rim(voxels, voxel_set)
    if not is_large and not foreground.stripped:
        # In a crop, dim tissue round a bright tumour can pass for air.
        rim = _rim(volume.data, voxel_set)
        is_lit = np.abs(volume.true(rim)) > _DARK * _level(volume, VoxelSet(voxels, (0, 0, 0)))
        empty &= ~is_lit | (rim == foreground.background)
    return Head(volume, voxels, foreground.stripped) if empty.mean() >= _SURROUNDED else None


def _with_dim_tissue(foreground: Foreground, volume: Volume, voxel_set: VoxelSet) -> Foreground:
    """Fat-suppressed muscle is below the threshold made for heads, but above the air's noise."""
    rim = _rim(volume.data, voxel_set)
    air = volume.true(rim[np.isfinite(rim) & (rim != foreground.background)])
    if foreground.threshold is None or not air.size or air.min() < 0:
        return foreground
    lower = max(3 * float(np.quantile(air, 0.4)), foreground.threshold / 3)
    return replace(foreground, threshold=min(lower, foreground.threshold))


def _is_cut_out(head: Head, voxel_set: VoxelSet) -> bool:
    return head.stripped and head.share(voxel_set) > 0.99


def _is_brain_sized(volume: Volume, pixels: int) -> bool:
    return bool(pixels * volume.grid.spacing[:2].prod() >= _BRAIN_AREA_MM2)


def _largest_slice(voxel_set: VoxelSet) -> tuple[int, int]:
    return int(voxel_set.areas.argmax()), int(voxel_set.areas.max())


def _level(volume: Volume, voxel_set: VoxelSet) -> float:
    values = volume.true(_sample(volume.data, voxel_set))
    values = values[np.isfinite(values)]
    return float(np.median(values)) if values.size else 0.0


def _sample(data: np.ndarray, voxel_set: VoxelSet) -> np.ndarray:
    step = 1 + int((voxel_set.areas.sum() / _SAMPLE) ** (1 / 3))
    lattice = (slice(None, None, step),) * 3
    values = data[voxel_set.box][lattice][voxel_set.inside[lattice]]
    return values if values.size else data[voxel_set.box][voxel_set.inside]


def _rim(data: np.ndarray, voxel_set: VoxelSet) -> np.ndarray:
    """The four edges of the slices that the set spans."""
    slab = data[:, :, voxel_set.box[2]]
    return np.concatenate([slab[0], slab[-1], slab[:, 0], slab[:, -1]], axis=None)
