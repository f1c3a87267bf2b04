"""The patches of a patch map, each with its size, height and place."""

from dataclasses import dataclass

import numpy as np

from tumorhet._core import Bools, Floats, Ints
from tumorhet.trees._builders._spatial import SpatialTree

RIM_MM = 2.0
_SPACING_TOLERANCE = 1e-4

# Smoothing an even area leaves ripples far below this share of the spread. They are no patches.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class PatchList:
    """A patch is a connected part of the patch map that is all above 0, or all below.

    Patches are numbered from 1, the heaviest first. Entry i of each list describes patch i + 1.
    """

    labels: Ints
    """In the image's shape: each pixel's patch, or 0."""
    bright: Bools
    pixels: Ints
    height: Floats
    """The greatest absolute value of the patch map."""
    weight: Floats
    """The sum of its absolute values."""
    peak: Ints
    """The flat index in the image of the pixel that has the height."""
    rim_weight: Floats
    """The part of the weight that lies within `RIM_MM` of the outside, where partial volume is."""


def rim_share(spatial: SpatialTree) -> float | None:
    """The share of all the patches' weight that lies at the rim; None if there is no patch."""
    size = np.abs(spatial.patch_map)
    in_patch = size > _ROUNDING * spatial.spread
    if not in_patch.any():
        return None
    at_rim = in_patch & _rim(~np.isnan(size), spatial._spacing)
    return float(size[at_rim].sum() / size[in_patch].sum())


def list_patches(spatial: SpatialTree) -> PatchList:
    from scipy import ndimage

    values, least = spatial.patch_map, _ROUNDING * spatial.spread
    bright, n_bright = ndimage.label(values > least)
    dark, n_dark = ndimage.label(values < -least)
    found = np.where(dark, dark + n_bright, bright)
    at, n = np.flatnonzero(found), n_bright + n_dark
    patch, size = found.take(at) - 1, np.abs(values.take(at))
    weight, height, peak = np.bincount(patch, size, n), np.zeros(n), np.full(n, found.size)
    np.maximum.at(height, patch, size)
    is_peak = size == height[patch]
    np.minimum.at(peak, patch[is_peak], at[is_peak])
    at_rim = _rim(~np.isnan(values), spatial._spacing).take(at)

    order = np.argsort(-weight, kind="stable")
    return PatchList(
        labels=np.append(0, np.argsort(order) + 1)[found],
        bright=order < n_bright,
        pixels=np.bincount(patch, minlength=n)[order],
        height=height[order],
        weight=weight[order].astype(float),
        peak=peak[order],
        rim_weight=np.bincount(patch, size * at_rim, n)[order].astype(float),
    )


def _rim(inside: Bools, spacing: Floats) -> Bools:
    """The pixels within `RIM_MM` of one outside the mask, and however large, those beside one."""
    # Squared distances add up axis by axis, which is far quicker than a whole distance transform.
    reach = RIM_MM * (1 + _SPACING_TOLERANCE)
    squared = inside * np.float32(2 * reach**2)
    for axis, step in enumerate(np.minimum(spacing, RIM_MM).tolist()):
        if inside.shape[axis] == 1:  # or every pixel of a lone slice would be at the rim
            continue
        along = np.moveaxis(squared, axis, 0)
        before = along.copy("K")
        for shift in range(1, min(int(reach / step), len(along)) + 1):
            apart = (shift * step) ** 2
            further = before + apart
            np.minimum(along[shift:], further[:-shift], out=along[shift:])
            np.minimum(along[:-shift], further[shift:], out=along[:-shift])
            for end in along[:shift], along[-shift:]:  # beyond the box is outside too
                np.minimum(end, apart, out=end)
    return inside & (squared <= reach**2)
