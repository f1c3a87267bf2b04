"""Voxels on a grid in the patient's space, and the checks that every reader shares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from tumorhet._core import Box, limits
from tumorhet.errors import InputError, LimitError

GRID_TOLERANCE = 0.01
"""Positions closer than this fraction of a voxel are the same."""
TIE_BREAK = 1e-3
"""This fraction of a voxel sends a point on a boundary the same way, whatever the rounding."""
SHEAR_TOLERANCE = 1e-3
"""Axes whose cosine is below this are at right angles."""
LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
PLAIN = "plain voxel order"
"""The space of a file that has no position, and could have said that its axes are turned."""
DEFLATE_MAX_RATIO = 1032
_SAMPLE_VOXELS = 2**18


@dataclass(frozen=True, eq=False)
class Grid:
    shape: tuple[int, ...]
    affine: np.ndarray
    """From voxel indices to RAS millimetres."""
    located: bool = True
    """False when the source gave no position, and the affine is only a stand-in."""
    lacks: str = ""
    """The part of its position, if any, that the affine fills with a default."""
    is_flat: bool = False
    """Whether the source has only two axes."""
    space: str = ""
    """The kind of coordinates, where the source names one."""
    in_space: np.ndarray | None = None
    """The affine of a grid whose position is in a space that has no anatomical directions."""

    @property
    def spacing(self) -> np.ndarray:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @property
    def voxel_mm3(self) -> float:
        return float(abs(np.linalg.det(self.affine[:3, :3])))

    @property
    def is_identity(self) -> bool:
        """Whether the affine is the one that nibabel or ITK writes for want of a real one."""
        return any(np.allclose(self.affine, eye, atol=1e-4) for eye in (np.eye(4), LPS_TO_RAS))

    @property
    def normals(self) -> np.ndarray:
        """Row n is the unit normal of the planes in which index n is constant."""
        rows = np.linalg.inv(self.affine[:3, :3])
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    def slab(self, first: int, stop: int) -> "Grid":
        """Only these slices."""
        affine = self.affine.copy()
        affine[:, 3] += first * affine[:, 2]
        return Grid((*self.shape[:2], stop - first), affine, self.located)

    def describe(self) -> str:
        size = "×".join(map(str, self.shape))
        spacing = "×".join(f"{step:.4g}" for step in self.spacing)
        if not self.located:
            return f"{size} voxels of {spacing} mm, with no position"
        columns = self.affine[:3, :3].T
        axes = "".join(
            ("LPI", "RAS")[int(column[axis] > 0)][axis]
            for column, axis in zip(columns, np.abs(columns).argmax(axis=1), strict=True)
        )
        origin = ", ".join(f"{value + 0.0:.5g}" for value in self.affine[:3, 3])
        return f"{size} voxels of {spacing} mm, axes {axes}, first voxel at ({origin})"


@dataclass(frozen=True)
class Turn:
    """The reordering and flipping that points a grid's axes right, anterior and superior."""

    order: tuple[int, ...]
    flips: tuple[bool, ...]

    @classmethod
    def upright(cls, grid: Grid) -> "Turn":
        normals = grid.normals
        nearness = np.abs(normals).round(6)
        lone = [axis for axis in range(3) if grid.shape[axis] == 1]
        # A 2-D image has one plane to offer, whichever way it faces.
        order = max(
            (order for order in permutations(range(3)) if len(lone) != 1 or order[2] in lone),
            key=lambda o: (nearness[o[2], 2], nearness[o[0], 0] + nearness[o[1], 1]),
        )
        facing = [
            new if nearness[old, new] else nearness[old].argmax() for new, old in enumerate(order)
        ]
        flips = (bool(normals[old, way] < 0) for old, way in zip(order, facing, strict=True))
        return cls(order, tuple(flips))

    def array(self, data: np.ndarray) -> np.ndarray:
        steps = tuple(slice(None, None, -1 if flip else 1) for flip in self.flips)
        return data.transpose(self.order)[steps]

    def grid(self, grid: Grid) -> Grid:
        shape = tuple(grid.shape[axis] for axis in self.order)
        affine = grid.affine[:, [*self.order, 3]]
        for axis in np.flatnonzero(self.flips):
            affine[:, 3] += affine[:, axis] * (shape[axis] - 1)
            affine[:, axis] *= -1
        return Grid(shape, affine, grid.located)


@dataclass(frozen=True, eq=False)
class Volume:
    """Voxels in their stored type; a true value is stored × slope + intercept."""

    name: str
    data: np.ndarray = field(repr=False)
    grid: Grid
    slope: float = 1.0
    intercept: float = 0.0
    notes: tuple[str, ...] = ()
    volumes: int = 1
    """The length of the fourth axis that it was taken from."""
    frame: str = field(default="", repr=False)
    """DICOM's frame of reference."""
    identity: tuple[str, ...] = field(default=(), repr=False)
    """Words of the patient's name, to be kept out of messages."""
    thickness: float = 0.0
    """Of a slice, if the header gives it; it need not be their spacing."""

    def true(self, stored: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        values: np.ndarray = stored.astype(dtype)
        if (self.slope, self.intercept) != (1, 0):
            values *= self.slope
            values += self.intercept
        return values

    def turned(self, turn: Turn) -> "Volume":
        return replace(self, data=turn.array(self.data), grid=turn.grid(self.grid))

    @cached_property
    def sample(self) -> np.ndarray:
        """The stored values in `sample_box`, gathered once."""
        return np.ascontiguousarray(self.data[self.sample_box()])

    def sample_box(self) -> Box:
        """An even lattice over the volume, small enough to sort."""
        step = 1
        while math.prod(-(-size // step) for size in self.data.shape) > _SAMPLE_VOXELS:
            step += 1
        return tuple(slice((size - 1) % step // 2, None, step) for size in self.data.shape)


def checked_grid(name: str, shape: Sequence[int], affine: np.ndarray, located: bool) -> Grid:
    if not is_usable(affine):
        raise InputError(
            f"{name} has a voxel size or direction that is zero or not a number. "
            "Repair its header, or export it again."
        )
    return Grid(tuple(map(int, shape)), np.array(affine, dtype=np.float64), located)


def flat(grid: Grid) -> Grid:
    """The grid of a file with two axes, which seldom says where its slice lies along the third."""
    is_default = not grid.affine[2, 3] and not grid.affine[2, :2].any()
    return replace(grid, lacks="the height of its one slice" if is_default else "", is_flat=True)


def is_usable(affine: np.ndarray) -> bool:
    if not (np.abs(affine) < 1e9).all():
        return False
    lengths = np.linalg.norm(affine[:3, :3], axis=0)
    return bool(lengths.min() > 1e-9 and abs(np.linalg.det(affine[:3, :3] / lengths)) > 0.01)


def is_sheared(affine: np.ndarray) -> bool:
    axes = affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)
    return bool(np.abs(axes.T @ axes - np.eye(3)).max() > SHEAR_TOLERANCE)


def drift(mapping: np.ndarray, ideal: np.ndarray, shape: Sequence[int]) -> float:
    """The farthest apart, along any axis, that two affines put a voxel of this shape."""
    corners = np.indices((2, 2, 2)).reshape(3, -1) * (np.array(shape)[:, None] - 1)
    error = (mapping - ideal)[:3]
    return float(np.abs(error[:, :3] @ corners + error[:, 3:]).max())


def check_size(name: str, shape: Sequence[int]) -> None:
    size = "×".join(map(str, shape))
    if len(shape) < 2 or min(shape) < 1:
        raise InputError(f"{name} has the size {size or 0}. Give a 2-D or 3-D image.")
    if math.prod(map(int, shape)) > limits.MAX_VOXELS:
        raise LimitError(
            f"{name} claims {size} voxels, over the limit of {limits.MAX_VOXELS:,}. "
            "Crop it or, if the header is wrong, export it again."
        )


def check_type(name: str, dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise not_scalar(name)


def not_scalar(name: str) -> InputError:
    return InputError(
        f"{name} holds colours, complex numbers or other voxels that are not plain numbers. "
        "Export it as a greyscale (magnitude) image."
    )


def truncated(name: object) -> InputError:
    return InputError(
        f"{name} is truncated: it holds fewer voxels than its header claims. "
        "Copy or download it again."
    )


class NoSuchVolume(InputError):
    """The choice along a fourth axis is missing, or out of range."""

    def __init__(self, name: str, count: int, flag: str = "--volume-index") -> None:
        super().__init__(name, count, flag)
        self.name, self.count, self.flag = name, count, flag

    def __str__(self) -> str:
        return (
            f"{self.name} holds {self.count} volumes along a fourth axis. "
            f"Choose one with {self.flag}, from 0 to {self.count - 1}."
        )


def choose_volume(name: str, count: int, index: int | None) -> tuple[int, tuple[str, ...]]:
    """The position to take along a fourth axis of this length, and a note of it."""
    if count == 1:
        return 0, ()
    if index is None or index >= count:
        raise NoSuchVolume(name, count)
    return index, (f"{name}: volume {index} of 0 to {count - 1} was used.",)


def split_shape(shape: Sequence[int]) -> tuple[tuple[int, ...], int]:
    """The three axes of space, and the number of volumes along any others."""
    return (*map(int, shape), 1)[:3], math.prod(map(int, shape[3:]))


def one_volume(
    name: str, array: np.ndarray, volume_index: int | None
) -> tuple[np.ndarray, tuple[str, ...], int]:
    """A view of one volume of an array indexed [x, y, z, ...], notes, and how many there are."""
    shape, count = split_shape(array.shape)
    index, notes = choose_volume(name, count, volume_index)
    if array.ndim > 3:
        for position in np.unravel_index(index, array.shape[3:], order="F"):
            array = array[:, :, :, position]
    return array.reshape(shape, order="A"), notes, count


def native(data: np.ndarray) -> np.ndarray:
    """In this machine's byte order, and a type that NumPy handles quickly."""
    if data.dtype.kind == "b":
        return data.view(np.uint8)
    if data.dtype.kind == "f" and data.itemsize not in (4, 8):
        return data.astype(np.float32 if data.itemsize < 4 else np.float64)
    return data.astype(data.dtype.newbyteorder("="), copy=False)
