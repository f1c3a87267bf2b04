"""Bare arrays as images. They have no header to give their spacing or the order of their axes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tumorhet.errors import UsageError
from tumorhet.imaging._source import Source, is_array


@dataclass(frozen=True, eq=False)
class SpacedArray:
    """An array to whatever reads it, with the size of its voxels in mm."""

    array: np.ndarray
    spacing: tuple[float, ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.array if dtype is None else self.array.astype(dtype)


def with_spacing(image: Source, spacing: ArrayLike) -> SpacedArray:
    if not is_array(image):
        raise UsageError(
            "spacing is for a bare array. This image has a header that gives its own: leave "
            "spacing out, or correct the header."
        )
    array: np.ndarray = np.asanyarray(image)
    axes = min(array.ndim, 3)
    try:
        sizes = np.broadcast_to(np.asarray(spacing, float), axes)
    except (TypeError, ValueError):
        sizes = np.zeros(1)
    if not np.all(np.isfinite(sizes) & (sizes > 0)):
        raise UsageError(
            f"spacing is {spacing!r}. Give a size in mm above 0, or one for each of the array's "
            f"{axes} axes."
        )
    return SpacedArray(array, (*sizes.tolist(), 1.0, 1.0, 1.0)[:3])


def axis_order_notes(image: Source) -> tuple[str, ...]:
    """A warning if an array's first axis looks like the one that counts the slices."""
    shape = np.shape(image) if is_array(image) else ()  # type: ignore[arg-type]
    if len(shape) != 3:
        return ()
    first, second, third = shape
    if not (first != second == third or 2 * first <= min(second, third)):
        return ()
    return (
        f"The image array has the shape {shape}, which suggests SimpleITK's order, [z, y, x]. It "
        "was read as [x, y, z], with slices along the last axis. If that is wrong, give array.T "
        "for the image and the mask, or the SimpleITK images themselves.",
    )
