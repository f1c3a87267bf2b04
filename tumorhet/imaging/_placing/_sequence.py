"""A further sequence of the same patient, brought on to the first one's grid."""

from dataclasses import replace

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging import _align
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._placing import _pairing
from tumorhet.imaging._volume import Grid, Volume
from tumorhet.imaging._voxel_set import VoxelSet


def relate_sequence(
    sequence: Volume, first: Volume, *, is_bare: bool, trusted: bool, trust_header: bool
) -> _pairing.Placement:
    """Sequences often differ in earnest, so indices are trusted only where headers fail."""
    if is_bare:
        return _pairing.by_index(sequence, first, trusted=trusted)
    try:
        return _pairing.by_position(sequence, first, trust_header=trust_header and not trusted)
    except InputError:
        if not trusted:
            raise
    return _pairing.by_index(sequence, first, trusted=True)


def require_cover(
    sequence: Volume, first: Volume, tumour: VoxelSet, grid: Grid, *, trusted: bool
) -> None:
    """`tumour` is on `grid`. A smaller loss is refused only by a region that needs those voxels."""
    share = _align.count_beyond(tumour, grid, sequence.grid) / tumour.count
    if share == 1 or (share > _pairing.MOST_OUTSIDE and not trusted):
        hint = " Give a sequence that shows the whole tumour."
        hint += " To measure slices that it does cover, give --trust-masks." * (share < 1)
        raise _pairing.mismatch(
            sequence, first, f"does not cover {share:.0%} of the tumour in", hint
        )


def sequence_on(sequence: Volume, grid: Grid, tumour: VoxelSet) -> tuple[Volume, tuple[str, ...]]:
    """The sequence's values on the grid. Only slices with tumour are filled, as no others show."""
    mapping = _align.lattice_map(sequence.grid, grid)
    if sequence.grid.shape == grid.shape and np.array_equal(mapping, np.eye(4)):  # type: ignore[arg-type]
        return replace(sequence, grid=grid), ()
    slices = tumour.box[2]
    whole = VoxelSet(sequence.data, (0, 0, 0))
    if mapping is None:
        moved = _align.place(whole, sequence.grid, grid.slab(slices.start, slices.stop))
        moved = VoxelSet(moved.inside, (*moved.start[:2], moved.start[2] + slices.start))
    else:
        moved = _align.place(whole, sequence.grid, grid)
    data = np.zeros(grid.shape, sequence.data.dtype, order="F")
    data[moved.box] = moved.inside
    note = Repair(f"{sequence.name} is on another grid, and was placed by nearest neighbour.")
    return replace(sequence, data=data, grid=grid), (note,) if mapping is None else ()
