"""Whether a mask or a further sequence can be placed on an image, and where."""

from dataclasses import replace

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging._align import lattice_map, same_voxels
from tumorhet.imaging._masks import Mask
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._volume import GRID_TOLERANCE, Grid, Volume, drift

MOST_OUTSIDE = 0.5
_LOST_SHIFT = 0.25
"""Losing its origin moves a scan by about half its width; no re-slicing moves it by this much."""

Placement = tuple[Grid, tuple[str, ...]]
"""A grid whose affine leads to the image's space, and notes."""


def by_index(other: Mask | Volume, image: Volume, *, trusted: bool) -> Placement:
    """Pair the voxels one by one."""
    ours, theirs = other.grid, image.grid
    if ours.shape != theirs.shape:
        reverse = ours.shape == theirs.shape[::-1]
        hint = " Their axes are in opposite orders: transpose one." if reverse else ""
        raise mismatch(other, image, "cannot be paired voxel by voxel with", hint)
    if not trusted:
        return theirs, ()
    if ours.located == theirs.located and _drift(ours, theirs) <= GRID_TOLERANCE:
        return theirs, (f"{other.name} was paired voxel by voxel (--trust-indices).",)
    return theirs, (Repair(f"{other.name}: its own position was ignored (--trust-indices)."),)


def by_position(other: Mask | Volume, image: Volume, *, trust_header: bool) -> Placement:
    """Follow the headers, unless one of them has lost part of its position."""
    ours, theirs = other.grid, image.grid
    if ours.located != theirs.located:
        raise mismatch(other, image, "cannot be placed, since one has no position, on")
    if not ours.located:
        return _without_anatomy(other, image, trust_header)
    same = same_voxels(ours, theirs)
    notes = () if same else _check_positions(other, image, ours, theirs, trust_header)
    frames_differ = other.frame and image.frame and other.frame != image.frame
    spaces_differ = ours.space and theirs.space and ours.space != theirs.space and not same
    if frames_differ or spaces_differ:
        notes += (other_frame(other.name, image.name),)
    return ours, notes


def other_frame(name: str, image: str) -> Repair:
    return Repair(
        f"{name} names another frame of reference than {image}; it was placed by its "
        "coordinates. Check that it belongs to this scan."
    )


def _without_anatomy(other: Mask | Volume, image: Volume, trust_header: bool) -> Placement:
    """Two files may share a space that does not say which way the patient lies."""
    ours, theirs = other.grid, image.grid
    if ours.space and theirs.space and ours.space != theirs.space:
        raise mismatch(other, image, f"is in {ours.space}, not the {theirs.space} of")
    if ours.in_space is None or theirs.in_space is None:
        return by_index(other, image, trusted=False)
    first, second = (replace(g, affine=g.in_space, located=True) for g in (ours, theirs))  # type: ignore[arg-type]
    same = same_voxels(first, second)
    notes = () if same else _check_positions(other, image, first, second, trust_header)
    affine = theirs.affine @ np.linalg.solve(theirs.in_space, ours.in_space)
    return Grid(ours.shape, affine, False), notes


def _check_positions(
    other: Mask | Volume, image: Volume, ours: Grid, theirs: Grid, trust_header: bool
) -> tuple[str, ...]:
    """Refuse two grids that differ, if one lacks part of its position or seems to have lost it."""
    if (lacking := ours.lacks or theirs.lacks) and not (ours.is_flat and theirs.is_flat):
        raise mismatch(other, image, f"cannot be placed, since one lacks {lacking}, on")
    doubt = _lost_position(ours, theirs, (bool(other.frame), bool(image.frame)))
    if doubt is None:
        return ()
    # An identity affine on an array of the other's very size is no coincidence.
    if ours.shape == theirs.shape and (ours.is_identity or theirs.is_identity):
        raise mismatch(other, image, doubt)
    if not trust_header:
        otherwise = " If both headers are right, give --trust-masks."
        raise mismatch(other, image, doubt, otherwise=otherwise)
    trusted = "Its header was followed (--trust-masks)"
    return (Repair(f"{other.name} {doubt} the image {image.name}. {trusted}."),)


def _lost_position(ours: Grid, theirs: Grid, is_dicom: tuple[bool, bool]) -> str | None:
    """How a default seems to stand in for the position of one of two grids that differ.

    DICOM's positions are never a library's default, however round they are.
    """
    if not is_dicom[0] and ours.shape[2] == 1 < theirs.shape[2]:
        if ours.is_flat and np.allclose(ours.affine, theirs.affine):
            return "is a 2-D file that does not say which slice it is, with the whole header of"
        if (ours.affine[2] == (0, 0, 1, 0)).all() and lattice_map(ours, theirs) is None:
            return "is one slice with a default height and thickness, so has no place in"
    last = np.array(theirs.shape) - 1
    start = np.linalg.solve(theirs.affine, ours.affine[:, 3])[:3]
    at_corner = (np.minimum(np.abs(start), np.abs(start - last)) <= 1).all()
    if not is_dicom[0]:
        if ours.is_identity and not np.allclose(ours.affine, theirs.affine, atol=GRID_TOLERANCE):
            return "has an identity affine, unlike"
        if theirs.is_identity and ours.shape == theirs.shape:
            return "has a position, but there is an identity affine in"
        if not ours.affine[:3, 3].any() and not at_corner:
            return "has its origin at 0, as if it had been reset, unlike"
    is_far = not at_corner and (np.abs(start) > _LOST_SHIFT * (last + 1)).any()
    is_twin = np.allclose(ours.affine[:3, :3], theirs.affine[:3, :3], atol=GRID_TOLERANCE)
    is_twin = is_twin and ours.shape == theirs.shape
    if is_far and is_twin and not is_dicom[1] and not theirs.affine[:3, 3].any():
        return "has an origin, but it is at 0, as if it had been reset, in"
    return None


def _drift(ours: Grid, theirs: Grid) -> float:
    first, second = (g.affine if g.in_space is None else g.in_space for g in (ours, theirs))
    return drift(np.linalg.solve(second, first), np.eye(4), ours.shape)


def mismatch(
    other: Mask | Volume, image: Volume, relation: str, hint: str = "", otherwise: str = ""
) -> InputError:
    """`hint` stands in for the advice on --trust-indices, and `otherwise` is a further remedy."""
    role = "mask" if isinstance(other, Mask) else "sequence"
    if not hint and other.grid.shape == image.grid.shape:
        hint = " If they match voxel by voxel and only a header is wrong, give --trust-indices."
    elif not hint and not otherwise:
        hint = " --trust-indices can pair them voxel by voxel only if their sizes are equal."
    return InputError(
        f"The {role} {other.name} {relation} the image {image.name}. "
        f"{role.title()}: {other.grid.describe()}. Image: {image.grid.describe()}. "
        f"Check that they belong together.{hint}{otherwise}"
    )
