"""From an image and its mask to the smoothed, filled box whose islands make the spatial tree."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Bools, Box, Floats, Ints, bounding_box, limits
from tumorhet.errors import InputError, LimitError
from tumorhet.trees._preorder import as_floats

_KERNEL_SIGMAS = 4


def checked_arrays(image: ArrayLike, mask: ArrayLike | None) -> tuple[np.ndarray, Bools]:
    """The image in its own type, since only the mask's box need become floats."""
    values = _numbers(image, "image")
    if not 1 <= values.ndim <= 3:
        raise InputError(
            f"A spatial tree needs 1, 2 or 3 axes; the image has shape {values.shape}."
        )
    inside = np.ones(values.shape, bool) if mask is None else _numbers(mask, "mask")
    if inside.shape != values.shape:
        raise InputError(
            f"The mask has shape {inside.shape} and the image {values.shape}. Put them on one grid."
        )
    if inside.dtype.kind == "f" and np.any(inside != np.rint(inside)):
        raise InputError("The mask holds fractions or NaN. Threshold it first, as in mask > 0.5.")
    inside = inside > 0
    if not inside.any():
        raise InputError("The mask is empty, so there is no spatial tree.")
    return values, inside


def _numbers(given: ArrayLike, what: str) -> np.ndarray:
    if np.ma.is_masked(given):
        raise InputError(f"{what} is a masked array. Give its data, and the region as mask.")
    if isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
        return np.asarray(given)
    return as_floats(given, what)


def boxed(image: np.ndarray, inside: Bools) -> tuple[Floats, Bools, Ints]:
    """The mask's bounding box: its values (0 outside the mask), its mask, and its flat indices."""
    box = _checked_box(inside)
    values = np.where(inside[box], image[box].astype(float), 0)
    if not np.all(np.isfinite(values)):
        raise InputError("The image has NaN or Inf inside the mask. Remove them from the mask.")
    return values, inside[box], np.asarray(np.ravel_multi_index(np.ogrid[box], image.shape))


def filled_box(
    values: Floats, inside: Bools, index: Ints, spacing: Floats, sigma_mm: float
) -> tuple[Floats, Bools, Ints]:
    """The arrays of `boxed`, smoothed and filled, with an index for each masked pixel only.

    The box is turned to an orientation that its contents decide.
    """
    flipped, order = _orientation(np.abs(values), inside, spacing)

    def turned(array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.flip(array, flipped).transpose(order))

    values, inside, index = turned(values), turned(inside), turned(index)
    spacing = spacing[order]
    if sigma_mm > 0:
        values = smoothed(values, inside, sigma_mm / spacing)
    return _filled(values, inside, spacing), inside, index[inside]


def _other_axes(array: np.ndarray, axis: int) -> tuple[int, ...]:
    return tuple(other for other in range(array.ndim) if other != axis)


def _checked_box(inside: Bools) -> Box:
    box = bounding_box(inside)
    shape = inside[box].shape
    if math.prod(shape) > limits.MAX_SPATIAL_VOXELS:
        raise LimitError(
            f"The box around the mask has {' × '.join(map(str, shape))} voxels, past the spatial "
            f"tree's limit of {limits.MAX_SPATIAL_VOXELS:,}. Use one slice or larger voxels, or "
            "remove stray voxels far from the tumour."
        )
    return box


def _orientation(
    values: Floats, inside: Bools, spacing: Floats
) -> tuple[tuple[int, ...], list[int]]:
    """The axes to flip, and then their order, that give the same box however it was stored.

    Ties among three nearest pixels, or between two islands for the trunk, go by the orientation.
    Each axis is known by its planes' counts and greatest values, which involve no rounding.
    """
    flipped, keys = [], []
    for axis in range(inside.ndim):
        others = _other_axes(inside, axis)
        profiles = np.stack([inside.sum(others), values.max(others)])
        forwards, backwards = profiles.tolist(), profiles[:, ::-1].tolist()
        if backwards < forwards:
            flipped.append(axis)
        keys.append((inside.shape[axis], min(forwards, backwards), spacing[axis]))
    return tuple(flipped), sorted(range(inside.ndim), key=keys.__getitem__)


def smoothed(values: Floats, inside: Bools, sigma: Floats) -> Floats:
    """A Gaussian mean over masked pixels. `values` is 0 elsewhere, and `sigma` is in pixels."""
    from scipy.ndimage import gaussian_filter

    # A kernel wider than the box meets only zeros, and its normalisation cancels in the ratio.
    radius = np.minimum(_KERNEL_SIGMAS * sigma + 0.5, values.shape).astype(int).tolist()
    total, weight = (
        gaussian_filter(array, sigma, mode="constant", radius=radius)
        for array in (values, inside.astype(float))
    )
    return np.divide(total, weight, out=total, where=inside)


def _filled(values: Floats, inside: Bools, spacing: Floats) -> Floats:
    """Each place gets the nearest masked pixel's value, or the mean of two that are equally near.

    Favouring either end of the box moves the patchiness of some real tumours by 15%.
    """
    one, other = _nearest(inside.tobytes(), inside.shape, tuple(spacing))
    return (values.take(one) + values.take(other)) / 2


# A region's spatial and rank trees, and those of its other sequences, share one mask.
@lru_cache(maxsize=1)
def _nearest(
    mask: bytes, shape: tuple[int, ...], spacing: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The flat index of each place's nearest masked pixel, with ties settled from either end."""
    from scipy.ndimage import distance_transform_edt

    def nearest(outside: Bools) -> np.ndarray:
        sampling = np.divide(spacing, min(spacing))
        places = distance_transform_edt(
            outside, sampling=sampling, return_distances=False, return_indices=True
        )
        flat = places[0].copy()
        for size, along in zip(shape[1:], places[1:], strict=True):
            flat = flat * size + along
        return flat

    outside = ~np.frombuffer(mask, bool).reshape(shape)
    return nearest(outside), outside.size - 1 - np.flip(nearest(np.flip(outside)))
