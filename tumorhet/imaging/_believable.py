"""Whether a region can be a tumour in its scan.

These checks follow every reader, so they hold whatever went wrong: a header, a label or a file.
"""

from dataclasses import dataclass

import numpy as np

from tumorhet._core import bounding_box
from tumorhet.errors import InputError
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._preprocess import Tissue, find_foreground, level_of, rim
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_MOST = 0.5
_MOST_OF_SLICE, _BRAIN_AREA_MM2 = 0.6, 12_000
"""A brain is less than half of a head and neck, but this large, and this much of its slice."""
_LEAST_OF_VIEW = 0.12
"""A smaller head, such as an animal's, still takes this share of its slice."""
_NEARLY_ALL = 0.85


@dataclass(frozen=True, eq=False)
class Head:
    """A head or body with empty space all round it, so not a crop of something larger."""

    volume: Volume
    voxels: np.ndarray
    is_cut_out: bool
    """Whether the scan shows only what is labelled: a stripped brain, or a tumour alone."""

    def share_in(self, voxel_set: VoxelSet) -> float:
        inside = self.voxels[voxel_set.box] & voxel_set.inside
        return np.count_nonzero(inside) / np.count_nonzero(self.voxels)

    def is_filled(self, voxel_set: VoxelSet) -> bool:
        if not voxel_set.inside.size:
            return False
        if self.share_in(voxel_set) > _MOST:
            return True
        index = int(voxel_set.areas.argmax())
        plane = self.voxels[:, :, voxel_set.start[2] + index]
        inside = plane[voxel_set.box[:2]] & voxel_set.inside[:, :, index]
        fills_slice = np.count_nonzero(inside) > _MOST_OF_SLICE * np.count_nonzero(plane)
        return bool(fills_slice) and _is_brain_sized(self.volume, voxel_set)

    def may_be_tumour(self, region: VoxelSet) -> bool:
        """Whether a tumour could fill it so: one cut out of its scan, or in one slice of a limb."""
        is_one_slice = self.volume.data.shape[2] == 1
        return self.is_cut_out or (is_one_slice and self.share_in(region) < _NEARLY_ALL)


def check_region(tissue: Tissue, region: VoxelSet, mask: str, *, trusted: bool) -> list[Repair]:
    """Refuse a region that cannot be a tumour, unless it is trusted. Return notes of doubt."""
    if not region.inside.size:
        return []
    volume, dark = tissue.volume, tissue.foreground.dark
    share = tissue.foreground.in_padding(volume, region) / region.count
    if share > _MOST:
        fault = f"{share:.0%} of it lies in the blank padding of {volume.name}"
        return _refuse_unless(trusted, mask, fault)
    if head := head_filled_by(tissue, region):
        if not head.may_be_tumour(region):
            return _refuse_unless(
                trusted, mask, f"it fills most of the head or body in {volume.name}"
            )
        doubt = f"The region in {mask} fills most of what {volume.name} shows."
        return [Repair(f"{doubt} Check that it outlines a tumour, and not an organ.")]
    if dark is not None and level_of(volume, region) < dark:
        doubt = f"The region in {mask} is as dark as the air in {volume.name}."
        return [Repair(f"{doubt} Check that the mask lies on the tumour.")]
    return []


def head_filled_by(tissue: Tissue, voxel_set: VoxelSet) -> Head | None:
    """The head, if the scan shows a whole one and this part of the tissue's labels fills it."""
    if not voxel_set.inside.size:
        return None
    volume, foreground, labelled = tissue.volume, tissue.foreground, tissue.labelled
    is_large = _is_brain_sized(volume, voxel_set)
    if not is_large and voxel_set.areas.max() < _LEAST_OF_VIEW * volume.data[:, :, 0].size:
        return None
    if is_large or foreground.unsure:
        # Outside the labels there may be only air, which tells nothing of the head's intensity.
        foreground = find_foreground(volume, VoxelSet.empty())
    voxels = foreground.voxels(volume)
    is_cut_out = foreground.stripped and np.count_nonzero(voxels) < 1.01 * labelled.count
    if is_cut_out and not is_large:
        return None
    slab = voxels[:, :, voxel_set.box[2]]
    if slab[bounding_box(slab)].all():
        return None  # A box of tissue is a crop that was padded again.
    head = Head(volume, voxels, bool(is_cut_out))
    return head if np.mean(~rim(slab)) >= _NEARLY_ALL and head.is_filled(voxel_set) else None


def _refuse_unless(trusted: bool, mask: str, fault: str) -> list[Repair]:
    if not trusted:
        raise InputError(
            f"The region in {mask} cannot be a tumour: {fault}. If it is one, give --trust-masks. "
            "Otherwise check that mask and image overlay in a viewer, and choose with --label."
        )
    return [Repair(f"{mask} was measured on trust, though {fault}. Look at its outline.")]


def _is_brain_sized(volume: Volume, voxel_set: VoxelSet) -> bool:
    return bool(voxel_set.areas.max() * volume.grid.spacing[:2].prod() >= _BRAIN_AREA_MM2)
