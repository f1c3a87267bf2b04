"""Choosing a scan's slice, and cutting the tumour's pixels out of it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from tumorhet.errors import InputError, UsageError
from tumorhet.imaging._align import is_beyond
from tumorhet.imaging._margin import with_margin
from tumorhet.imaging._region import Plane, Region
from tumorhet.imaging._voxel_set import VoxelSet

if TYPE_CHECKING:
    from tumorhet.imaging._scan import Scan


def cut_region(scan: Scan, slice: str | int, offset: int, margin: int) -> Region:
    """The work of `Scan.region`, which describes the arguments."""
    if not _is_whole(offset) or not _is_whole(margin) or abs(margin) > 1:
        raise UsageError("offset must be a whole number, and margin -1, 0 or 1.")
    volume = scan._volume
    shown = _choose_plane(scan, slice, int(offset))
    index = None if slice == "all" else _stored_index(scan, shown)
    where = "in the whole volume" if index is None else f"on slice {index}"
    voxel_set = with_margin(
        scan._tumour, volume.data, scan._foreground, None if index is None else shown, margin
    )
    indices = np.argwhere(voxel_set.inside) + voxel_set.start
    _require_cover(scan, indices, where)
    stored = volume.data[voxel_set.box][voxel_set.inside]
    values = volume.true(stored)
    finite = np.isfinite(values)
    dropped = len(values) - int(finite.sum())
    values = values[finite]
    _require_spread(scan, values, where, dropped)
    notes = []
    if dropped:
        notes.append(f"{volume.name}: {dropped:,} NaN or infinite pixels {where} were dropped.")
    is_kept = voxel_set.inside.copy()
    is_kept[voxel_set.inside] = finite
    kept = VoxelSet.trimmed(is_kept, voxel_set.start)
    if scan._foreground.stripped and (blank := scan._foreground.in_padding(volume, kept)):
        notes.append(
            f"{volume.name}: {blank:,} pixels {where} are blank, like the background, and "
            "were kept. Check that the mask stays inside the patient."
        )
    indices = indices[finite]
    affine = volume.grid.affine
    positions = np.einsum("ij,nj->ni", affine[:3, :3], indices) + affine[:3, 3]
    values.flags.writeable = positions.flags.writeable = False
    rows, columns, _ = volume.data.shape
    box = np.s_[0:rows, 0:columns, shown : shown + 1]
    inside = voxel_set.within(box)[:, :, 0]
    plane = Plane(volume.data[:, :, shown].copy("K"), volume.slope, inside, scan.spacing, shown)
    return Region(
        values,
        positions,
        index,
        dropped,
        tuple(notes),
        scan.oriented,
        repairs=tuple(notes),
        _plane=plane,
        _pixels=kept,
        _body=partial(scan._foreground.voxels, replace(volume, data=plane.stored[:, :, None])),
        _given=scan._given.within(box)[:, :, 0] if scan._given else None,
    )


def _require_cover(scan: Scan, indices: np.ndarray, where: str) -> None:
    """A later sequence may stop short of the first."""
    grid, own = scan._volume.grid, scan._tissue.volume.grid
    if scan._volume.data is scan._tissue.volume.data:
        return
    if lost := np.count_nonzero(is_beyond(indices.T, grid, own)):
        raise InputError(
            f"{scan._volume.name} does not cover {lost:,} of the tumour's {len(indices):,} "
            f"pixels {where}. Give a sequence that shows them, or choose another --slice."
        )


def _stored_index(scan: Scan, plane: int) -> int:
    """Turn a slice's index from the bottom into its index in the file, or back."""
    return scan._volume.data.shape[2] - 1 - plane if scan._descending else plane


def _choose_plane(scan: Scan, choice: str | int, offset: int) -> int:
    if choice == "all" and offset:
        raise UsageError("An offset needs a single slice, not --slice all.")
    if choice in ("largest", "all"):
        plane = scan._tumour.start[2] + int(scan._tumour.areas.argmax())
    elif _is_whole(choice) and int(choice) >= 0:
        plane = _stored_index(scan, int(choice))
    else:
        raise UsageError(f"--slice is {choice!r}. Give largest, all or an index from 0.")
    plane += offset
    depth = scan._volume.data.shape[2]
    if not 0 <= plane < depth:
        raise InputError(
            f"{scan._volume.name} has no slice {_stored_index(scan, plane)}: its axial slices "
            f"are 0 to {depth - 1}. {_slice_advice(scan)}"
        )
    return plane


def _slice_advice(scan: Scan) -> str:
    span = scan._tumour.box[2]
    first, last = sorted(_stored_index(scan, end) for end in (span.start, span.stop - 1))
    return f"The tumour is on slices {first} to {last}; choose with --slice or --label."


def _require_spread(scan: Scan, values: np.ndarray, where: str, dropped: int) -> None:
    name = scan._volume.name
    if len(values) < 2:
        size = "has only one pixel" if len(values) else "is empty"
        after = f" once {dropped:,} NaN or infinite pixels are dropped" if dropped else ""
        raise InputError(
            f"The region {where} of {name} {size}{after}; a tree needs two pixels. "
            + _slice_advice(scan)
        )
    if values.min() == values.max():
        raise InputError(
            f"The region {where} of {name} is constant: all {len(values):,} pixels are "
            f"{values[0]:g}. Check that the image is a scan and that the mask lies on it."
        )


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
