"""The pixels that become a tree's leaves."""

import html
from dataclasses import dataclass, field

import numpy as np

from tumorhet.imaging._patch import bounding_box

_PICTURE_SIDE = 256
_PICTURE_BORDER = 4


@dataclass(frozen=True, eq=False)
class Plane:
    """One slice, its axes pointing right and anterior."""

    stored: np.ndarray
    slope: float
    inside: np.ndarray
    spacing: tuple[float, float]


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
    _plane: Plane = field(repr=False)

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
        values = plane.stored[::-1, ::-1].T.astype(np.float64) * plane.slope
        inside = plane.inside[::-1, ::-1].T
        grey = _windowed(values, inside)
        box = tuple(
            slice(max(side.start - _PICTURE_BORDER, 0), side.stop + _PICTURE_BORDER)
            for side in bounding_box(inside | _head(grey))
        )
        grey, inside = grey[box], inside[box]
        steps = [-(-size // _PICTURE_SIDE) for size in grey.shape]
        return (
            np.rint(_blocks(grey, steps).mean(axis=(1, 3))).astype(np.uint8),
            np.asarray(_blocks(inside, steps).any(axis=(1, 3))),
            (plane.spacing[1] * steps[0], plane.spacing[0] * steps[1]),
        )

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
