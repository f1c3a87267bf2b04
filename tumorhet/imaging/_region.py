"""The pixels that become a tree's leaves."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Box, bounding_box
from tumorhet.errors import UsageError
from tumorhet.imaging._voxel_set import VoxelSet

_PICTURE_SIDE = 256
_PICTURE_BORDER = 4


@dataclass(frozen=True, eq=False)
class Plane:
    """One slice, its axes pointing right and anterior."""

    stored: np.ndarray
    slope: float
    inside: np.ndarray
    spacing: tuple[float, float, float]
    index: int
    """Which slice of the upright volume it is."""

    @cached_property
    def view(self) -> tuple[np.ndarray, Box, list[int]]:
        """The head's grey levels, their place in the viewed slice, and the pixels to a block."""
        values = _as_viewed(self.stored).astype(np.float64) * self.slope
        inside = _as_viewed(self.inside)
        grey = _windowed(values, inside)
        box = tuple(
            slice(max(side.start - _PICTURE_BORDER, 0), side.stop + _PICTURE_BORDER)
            for side in bounding_box(inside | _head(grey))
        )
        return grey[box], box, [-(-size // _PICTURE_SIDE) for size in grey[box].shape]

    def pictured(self, where: np.ndarray) -> np.ndarray:
        """Booleans on this slice, turned, cropped and shrunk as its picture is."""
        _, box, steps = self.view
        return np.asarray(_blocks(_as_viewed(where)[box], steps).any(axis=(1, 3)))


@dataclass(frozen=True, eq=False)
class Region:
    """The tumour on one slice or on all. `Scan.region` makes it.

    The order of its pixels does not depend on how the image was stored.

    Attributes
    ----------
    values : ndarray of float, shape (n,)
        The true intensities, before scaling.
    positions : ndarray of float, shape (n, 3)
        Each pixel's centre, in millimetres to the right, anterior and superior.
    slice : int or None
        The slice's index from 0, as the image stores it; None for the whole volume.
    dropped : int
        How many NaN or infinite pixels were left out.
    notes : tuple of str
        Repairs and warnings about these pixels.
    oriented : bool
        Whether the picture's left, right, front and back are known.
    repairs : tuple of str
        Those notes that tell of something that could move a number.

    Examples
    --------
    >>> from tumorhet.imaging import load_scan
    >>> stem = "sample_data/scans/synthetic-01"
    >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
    >>> region = scan.region()
    >>> region.positions.shape == (len(region.values), 3)
    True
    """

    values: np.ndarray = field(repr=False)
    positions: np.ndarray = field(repr=False)
    slice: int | None
    dropped: int
    notes: tuple[str, ...]
    oriented: bool
    repairs: tuple[str, ...]
    _plane: Plane = field(repr=False)
    _pixels: VoxelSet = field(repr=False)
    _body: Callable[[], np.ndarray] = field(repr=False)
    """Finds the patient on the pictured slice."""
    _given: np.ndarray | None = field(repr=False)
    """The user's reference mask on that slice."""

    def picture(self) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
        """The analysed slice, or for a volume the largest, as radiologists view it.

        Anterior is at the top, and the patient's right on the left. The picture is cropped to
        the head, and shrunk to at most 256 pixels a side.

        Returns
        -------
        grey : ndarray of uint8
            Grey levels, by row and column.
        inside : ndarray of bool
            Where the region is.
        spacing : tuple of float
            Millimetres from row to row, and from column to column.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> grey, inside, spacing = scan.region().picture()
        >>> grey.shape == inside.shape, spacing
        (True, (1.75, 1.75))
        """
        plane = self._plane
        grey, _, steps = plane.view
        return (
            np.rint(_blocks(grey, steps).mean(axis=(1, 3))).astype(np.uint8),
            plane.pictured(plane.inside),
            (plane.spacing[1] * steps[0], plane.spacing[0] * steps[1]),
        )

    def overlay(self, per_pixel: ArrayLike) -> np.ndarray:
        """A value for each pixel, laid out as `picture` is.

        Parameters
        ----------
        per_pixel : array_like, shape (n,)
            One number for each of `values`.

        Returns
        -------
        ndarray of float
            Of the picture's shape, and NaN outside the region. Where the picture is shrunk, each
            of its pixels has the value of one of the tumour's, never a mean.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> region = scan.region()
        >>> region.overlay(region.values).shape == region.picture()[0].shape
        True
        """
        plane, pixels = self._plane, self._pixels
        rows, columns = plane.inside.shape
        shown = np.s_[0:rows, 0:columns, plane.index : plane.index + 1]
        laid_out = VoxelSet(self._laid_out(per_pixel, np.float64), pixels.start)
        grey, box, steps = plane.view
        values, inside = (_as_viewed(p.within(shown)[:, :, 0])[box] for p in (laid_out, pixels))
        out = np.full(-(-np.array(grey.shape) // steps), np.nan)
        for row, column in np.ndindex(*steps):
            part = np.s_[row :: steps[0], column :: steps[1]]
            height, width = inside[part].shape
            np.copyto(out[:height, :width], values[part], where=inside[part])
        return out

    def on_grid(self) -> tuple[np.ndarray, np.ndarray, tuple[float, ...]]:
        """The region as an image, within its bounding box.

        The axes point right, anterior and superior, however the scan was stored. A slice has
        two of them, and the whole volume three.

        Returns
        -------
        image : ndarray of float
            The true intensities inside the region, and 0 outside.
        inside : ndarray of bool
            Where the region is, so that ``image[inside]`` is `values`.
        spacing : tuple of float
            Millimetres along each axis.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> region = scan.region()
        >>> image, inside, spacing = region.on_grid()
        >>> bool((image[inside] == region.values).all()), spacing
        (True, (1.75, 1.75))
        """
        image, inside = self._laid_out(self.values, np.float64), self._pixels.inside.copy()
        if self.slice is None:
            return image, inside, self._plane.spacing
        return image[:, :, 0], inside[:, :, 0], self._plane.spacing[:2]

    @cached_property
    def _body_picture(self) -> np.ndarray:
        """Where the patient is in `picture`."""
        return self._plane.pictured(self._body()[:, :, 0])

    def _reference_picture(self) -> np.ndarray:
        """Where the reference tissue is in `picture`, before the tumour is taken out of it."""
        return self._body_picture if self._given is None else self._plane.pictured(self._given)

    def _laid_out(self, per_pixel: ArrayLike, dtype: type) -> np.ndarray:
        numbers = np.asarray(per_pixel)
        if numbers.shape != self.values.shape or numbers.dtype.kind not in "biuf":
            raise UsageError(
                f"per_pixel has the shape {numbers.shape} and the type {numbers.dtype}. "
                f"Give one number for each of the region's {len(self.values):,} pixels."
            )
        box: np.ndarray = np.zeros(self._pixels.inside.shape, dtype)
        box[self._pixels.inside] = numbers
        return box

    def _repr_html_(self) -> str:
        rows = [
            ("Slice", "all" if self.slice is None else str(self.slice)),
            ("Pixels", f"{len(self.values):,}"),
            ("Mean", f"{self.values.mean():.6g}"),
            ("Range", f"{self.values.min():.6g} to {self.values.max():.6g}"),
            *(("Note", note) for note in self.notes),
        ]
        cells = "".join(
            f"<tr><th>{key}</th><td>{html.escape(text)}</td></tr>" for key, text in rows
        )
        return f"<table><caption>Tumour region</caption>{cells}</table>"


def _as_viewed(plane: np.ndarray) -> np.ndarray:
    return plane[::-1, ::-1].T


def _windowed(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    finite = np.isfinite(values)
    low = np.percentile(values[finite], 0.5)
    lit = values[finite & (values > low)]
    high = np.percentile(lit, 99.5) if lit.size else low + 1
    if (finite & inside).any():
        high = max(high, np.percentile(values[finite & inside], 95))
    return np.clip((np.where(finite, values, low) - low) / (high - low), 0, 1) * 255


def _head(grey: np.ndarray) -> np.ndarray:
    """Bright pixels in rows and columns that hold more than a few specks."""
    bright = grey > 0.15 * 255
    rows, columns = bright.sum(axis=1), bright.sum(axis=0)
    return bright & np.outer(rows > rows.max() / 20, columns > columns.max() / 20)


def _blocks(picture: np.ndarray, steps: list[int]) -> np.ndarray:
    padding = [(0, -size % step) for size, step in zip(picture.shape, steps, strict=True)]
    padded = np.pad(picture, padding, mode="edge")
    return padded.reshape(padded.shape[0] // steps[0], steps[0], -1, steps[1])
