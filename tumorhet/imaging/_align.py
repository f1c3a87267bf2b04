"""Whether two grids agree, and moving voxels from one to the other."""

import numpy as np

from tumorhet.imaging._volume import GRID_TOLERANCE, TIE_BREAK, Grid, Turn, drift
from tumorhet.imaging._voxel_set import VoxelSet


def lattice_map(source: Grid, target: Grid) -> np.ndarray | None:
    """The whole-number affine between the grids' indices, if their voxel centres coincide."""
    mapping = np.linalg.solve(target.affine, source.affine)
    for axis in np.flatnonzero(np.array(source.shape) == 1):
        # Between two lone slices, thickness is of no account.
        step = np.abs(mapping[:3, axis])
        if target.shape[step.argmax()] == 1:
            mapping[:3, axis] /= step.max()
    whole = np.rint(mapping)
    steps = np.abs(whole[:3, :3])
    is_turn = (steps.sum(axis=0) == 1).all() and (steps.sum(axis=1) == 1).all()
    fits = is_turn and drift(mapping, whole, source.shape) <= GRID_TOLERANCE
    return whole.astype(int) if fits else None


def same_voxels(first: Grid, second: Grid) -> bool:
    mapping = lattice_map(first, second)
    if mapping is None:
        return False
    ends = np.stack([mapping[:3, 3], mapping[:3] @ [*(np.array(first.shape) - 1), 1]])
    return not ends.min(axis=0).any() and tuple(ends.max(axis=0) + 1) == second.shape


def is_beyond(indices: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """Which of the source's voxels, given as columns of indices, lie outside the target."""
    mapping = np.linalg.solve(target.affine, source.affine)
    size = np.array(target.shape)[:, None]
    places = mapping[:3, :3] @ indices + mapping[:3, 3:]
    return np.asarray((np.abs(places - (size - 1) / 2) > size / 2 + TIE_BREAK).any(axis=0))


def count_beyond(voxel_set: VoxelSet, source: Grid, target: Grid) -> int:
    if not is_beyond(_corners(voxel_set, 0), source, target).any():
        return 0
    lost = 0
    for plane, inside in enumerate(voxel_set.inside):
        indices = np.array(np.nonzero(inside[None])) + np.array(voxel_set.start)[:, None]
        indices[0] += plane
        lost += int(is_beyond(indices, source, target).sum())
    return lost


def place(voxel_set: VoxelSet, source: Grid, target: Grid) -> VoxelSet:
    """The set on another grid: the same voxels if the lattices agree, else nearest neighbours."""
    if not voxel_set.inside.size:
        return voxel_set
    mapping = lattice_map(source, target)
    if mapping is None:
        turn = Turn.upright(source)
        return _nearest(voxel_set.turned(turn, source.shape), turn.grid(source), target)
    order = np.abs(mapping[:3, :3]).argmax(axis=1)
    turn = Turn(tuple(order.tolist()), tuple((mapping[range(3), order] < 0).tolist()))
    start = (mapping[:3, :3] @ _corners(voxel_set, 0) + mapping[:3, 3:]).min(axis=1).astype(int)
    moved = VoxelSet(turn.array(voxel_set.inside), tuple(start.tolist()))
    box = _clipped(start, start + moved.inside.shape, target)
    if box == moved.box:
        return moved
    return VoxelSet.trimmed(moved.within(box), [side.start for side in box])


def _nearest(voxel_set: VoxelSet, source: Grid, target: Grid) -> VoxelSet:
    forward = np.linalg.solve(target.affine, source.affine)
    corners = forward[:3, :3] @ _corners(voxel_set, 0.5) + forward[:3, 3:]
    box = _clipped(np.floor(corners.min(axis=1)), np.ceil(corners.max(axis=1)) + 1, target)
    back = np.linalg.inv(forward)[:3]
    rows, columns = np.mgrid[box[:2]]
    shift = back[:, 3] - voxel_set.start + 0.5 + TIE_BREAK
    base = back[:, 0, None, None] * rows + back[:, 1, None, None] * columns + shift[:, None, None]
    # A border of background catches every index that is out of range.
    padded = np.ascontiguousarray(np.pad(voxel_set.inside, 1))
    inside = np.zeros([side.stop - side.start for side in box], padded.dtype)
    for plane in range(inside.shape[2]):
        indices = np.floor(base + back[:, 2, None, None] * (box[2].start + plane)).astype(int) + 1
        flat = np.ravel_multi_index(tuple(indices), padded.shape, mode="clip")
        inside[:, :, plane] = padded.take(flat)
    return VoxelSet.trimmed(inside, [side.start for side in box])


def _corners(voxel_set: VoxelSet, reach: float) -> np.ndarray:
    sides = np.array(voxel_set.inside.shape)[:, None] - 1 + 2 * reach
    return np.indices((2, 2, 2)).reshape(3, -1) * sides + np.array(voxel_set.start)[:, None] - reach


def _clipped(low: np.ndarray, high: np.ndarray, grid: Grid) -> tuple[slice, ...]:
    low, high = np.clip(low, 0, grid.shape), np.clip(high, 0, grid.shape)
    return tuple(slice(int(first), int(last)) for first, last in zip(low, high, strict=True))
