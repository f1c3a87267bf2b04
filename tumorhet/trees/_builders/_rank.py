"""The rank tree: the spatial tree of the pixels' ranks, which no change of contrast can move."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats
from tumorhet.trees._builders._islands import Islands
from tumorhet.trees._builders._smoothing import boxed, checked_arrays, filled_box
from tumorhet.trees._builders._spatial import SpatialTree, check_k, check_sigma, checked_spacing

_SIGMAS_IN_DIAMETER = 30
_LEAST_SIGMA_MM = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class RankTree(SpatialTree):
    """The `SpatialTree` of an image's ranks, which run from 0 to 1. `rank_tree` makes one.

    Attributes
    ----------
    sigma_mm : float
        The smoothing that was used.
    variance_kept : float
        The share of the ranks' variance that is left after smoothing. Below about 0.1 the region
        is mostly noise, and its fragmentation says little of the tissue.

    Examples
    --------
    >>> ranked = rank_tree([0, 30, 1, 400, 0], sigma_mm=0, k=2)
    >>> round(ranked.fragmentation, 3), round(ranked.variance_kept, 3)
    (0.181, 1.0)
    """

    sigma_mm: float = field(kw_only=True)
    variance_kept: float = field(kw_only=True)

    @property
    def fragmentation(self) -> float:
        """The patchiness of the ranks. It has no unit."""
        return self.patchiness

    def __repr__(self) -> str:
        return f"<RankTree: {len(self._pixels):,} pixels, fragmentation {self.fragmentation:.4g}>"


def rank_tree(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    spacing: ArrayLike = 1.0,
    sigma_mm: float | None = None,
    k: int = 25,
) -> RankTree:
    """Measure how far an image breaks into separate patches, whatever its contrast.

    Parameters
    ----------
    image : array_like, with 1, 2 or 3 axes
        The intensities. Only their order within the mask matters.
    mask : array_like of the same shape, optional
        The region, where it is true or above 0. By default, the whole image.
    spacing : float or sequence of float, default 1
        The size of a pixel in mm: one number, or one for each axis.
    sigma_mm : float, optional
        The standard deviation of the Gaussian smoothing, in mm. By default it is a thirtieth of
        the diameter of the circle with the region's area (or the sphere with its volume), and at
        least 1 mm.
    k : int, default 25
        The number of random pixels that the score rests on. A larger k counts smaller patches.

    Returns
    -------
    RankTree
        The score `fragmentation`, the `bright` and `dark` trees, and the `patch_map`.

    Notes
    -----
    Each of the n pixels is replaced by (rank − ½)/n, with tied pixels sharing their mean rank.
    Fragmentation is the patchiness that `spatial_tree` finds in the result. So a strictly rising
    or falling function of the intensities leaves it unchanged. It also ignores how strong the
    patches are, and noise alone has a score: see `RankTree.variance_kept`.

    Examples
    --------
    >>> import numpy as np
    >>> row = np.array([0, 3, 1, 4, 0])
    >>> rank_tree(row, sigma_mm=0, k=2)
    <RankTree: 5 pixels, fragmentation 0.1808>
    >>> rank_tree(100 - row**3, sigma_mm=0, k=2)
    <RankTree: 5 pixels, fragmentation 0.1808>
    """
    check_k(k)
    whole, inside = checked_arrays(image, mask)
    sizes = checked_spacing(spacing, whole.ndim)
    values, inside, index = boxed(whole, inside)
    values[inside] = ranks = _centred_ranks(values[inside])
    if sigma_mm is None:
        sigma_mm = max(_diameter(len(ranks), sizes) / _SIGMAS_IN_DIAMETER, _LEAST_SIGMA_MM)
    check_sigma(sigma_mm)
    box, inside, pixels = filled_box(values, inside, index, sizes, sigma_mm)
    bright, dark = (Islands.above_thresholds(side, inside) for side in (box, -box))
    return RankTree(
        k,
        sigma_mm=float(sigma_mm),
        variance_kept=float(box[inside].var() / ranks.var()) if ranks.any() else 1.0,
        _shape=whole.shape,
        _spacing=sizes,
        _pixels=pixels,
        _bright=bright,
        _dark=dark,
    )


def _centred_ranks(values: Floats) -> Floats:
    """(rank − ½)/n − ½. About 0, reversing the order changes the sign and rounds nothing."""
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    n = len(values)
    return ((2 * np.cumsum(counts) - counts - n) / (2 * n))[level]


def _diameter(pixels: int, spacing: Floats) -> float:
    """That of the line, circle or sphere with the region's size."""
    axes = len(spacing)
    share_of_cube = (1, math.pi / 4, math.pi / 6)[axes - 1]
    # Sorted, so that the order of the axes cannot change the rounding.
    return float((pixels * math.prod(sorted(spacing)) / share_of_cube) ** (1 / axes))
