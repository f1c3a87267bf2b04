"""A mask with a fourth axis, which may count its labels or its image's time points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging._masks import Mask, Names, Segment, voxels_of, with_names
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._volume import NoSuchVolume, Volume
from tumorhet.imaging._voxel_set import VoxelSet, overlap, union

_FLAG = "--mask-volume-index"
_MOST_CHANNELS = 32
_BACKGROUND_CORNERS = 6


def one_mask(
    read: Callable[[int | None], Mask], image: Volume, options: ScanOptions, names: Names | None
) -> Mask:
    """`read` gives one of the mask's volumes, and `names` may say what each is."""
    own, shared = options.mask_volume_index, options.volume_index
    try:
        # Where only the mask has a fourth axis, --volume-index can mean nothing else.
        mask = read(shared if own is None and image.volumes == 1 else own)
    except NoSuchVolume as error:
        problem = NoSuchVolume(error.name, error.count, _FLAG)
        if own is not None or (shared is not None and image.volumes == 1):
            raise problem from None
    else:
        if own and mask.volumes == 1:
            raise InputError(
                f"{mask.name} has no fourth axis, so no volume {own}. Leave out {_FLAG}."
            )
        return mask
    if labels := _as_labels(read, problem.count):
        return with_names(labels, names) if names else labels
    if problem.count != image.volumes:
        raise problem
    mask = read(shared)
    note = f"{mask.name} was taken to have a volume for each of the image's. If not, give {_FLAG}."
    return replace(mask, notes=(*mask.notes, Repair(note)))


def _as_labels(read: Callable[[int], Mask], count: int) -> Mask | None:
    """Binary volumes that do not overlap, each as the label of its index."""
    if count > _MOST_CHANNELS:
        return None
    segments, notes, taken = [], list[str](), VoxelSet.empty()
    for index in range(count):
        mask = read(index)
        voxel_set = voxels_of(list(mask.segments))
        if len(mask.segments) > 1 or overlap(voxel_set, taken).inside.size:
            return None
        taken = union([taken, voxel_set])
        notes += [note for note in mask.notes if isinstance(note, Repair)]
        is_background = _corners_held(voxel_set, mask.grid.shape) >= _BACKGROUND_CORNERS
        segments.append(
            Segment.of_voxels(index, voxel_set, "", "other" if is_background else "tumour")
        )
    notes.append(f"{mask.name}: its {count} volumes were read as labels 0 to {count - 1}.")
    return replace(mask, segments=tuple(segments), notes=tuple(notes))


def _corners_held(voxel_set: VoxelSet, shape: tuple[int, ...]) -> int:
    if voxel_set.inside.shape != shape:
        return 0
    return int(np.count_nonzero(voxel_set.inside[np.ix_([0, -1], [0, -1], [0, -1])]))
