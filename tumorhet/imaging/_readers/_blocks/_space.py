"""What the positions in NRRD and MetaImage headers have in common."""

from dataclasses import replace

import numpy as np

from tumorhet.imaging import _volume
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._volume import Grid

_MILLIMETRES = {"m": 1000.0, "cm": 10.0} | dict.fromkeys(("um", "µm", "micron", "microns"), 0.001)
_PLAIN_UNITS = ("", "?", "???", "mm", "millimeter", "millimeters", "millimetre", "millimetres")


def affine_of(axes: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """From a row for each axis of the array, in a space of two or more dimensions."""
    affine = np.eye(4)
    count, rank = min(len(axes), 3), min(len(origin), 3)
    affine[:rank, :count] = axes[:count, :rank].T
    affine[:rank, 3] = origin[:rank]
    if count == 2 and rank == 3:
        normal = np.cross(affine[:3, 0], affine[:3, 1])
        affine[:3, 2] = normal / (np.linalg.norm(normal) or 1)
    return affine


def millimetres(unit: str) -> float:
    """The length of a unit; 1 if it is unknown."""
    return _MILLIMETRES.get(unit.lower(), 1.0)


def grid_in_mm(
    name: str, shape: tuple[int, ...], affine: np.ndarray, unit: str, to_ras: np.ndarray | None
) -> tuple[Grid, tuple[str, ...]]:
    """`to_ras` is None if the space has no anatomical directions."""
    notes: list[str] = []
    factor = millimetres(unit)
    if factor != 1:
        notes.append(f"{name}: positions were converted from {unit.lower()} to millimetres.")
    elif unit.lower() not in _PLAIN_UNITS:
        notes.append(Repair(f"{name}: its unit of length is unknown, and was taken as mm."))
    affine = np.diag([factor, factor, factor, 1]) @ affine
    grid = _volume.checked_grid(name, shape, affine if to_ras is None else to_ras @ affine, True)
    if _volume.is_sheared(affine):
        notes.append(Repair(f"{name}: the grid is sheared; it was used as it is."))
    if to_ras is None:
        grid = replace(grid, affine=np.diag([*grid.spacing, 1]), located=False, in_space=affine)
    return grid, tuple(notes)
