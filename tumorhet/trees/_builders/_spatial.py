"""The spatial tree: heterogeneity that sees where the pixels lie."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Floats, Ints
from tumorhet.errors import UsageError
from tumorhet.trees._builders._islands import Islands
from tumorhet.trees._builders._smoothing import boxed, checked_arrays, filled_box
from tumorhet.trees._ltree import chance_spanned
from tumorhet.trees._sketch import tree_html
from tumorhet.trees._tree import Tree

# Patchiness keeps the rest of spread, so that its logarithm is finite when there are no patches.
_SPREAD_REMOVED = 0.99


@dataclass(frozen=True, eq=False, repr=False)
class SpatialTree:
    """How an image breaks into bright and dark islands, and the scores that follow.

    `spatial_tree` makes one. Scores are in the image's units. The trees and the map are computed
    when first asked for, and ``dataclasses.replace(spatial, k=10)`` scores the same islands with
    another k.

    Attributes
    ----------
    k : int
        The number of random pixels that the scores rest on. A smaller region uses all of its own.

    Examples
    --------
    >>> spatial = spatial_tree([0, 0, 0, 3, 1, 4, 4, 4], sigma_mm=0)
    >>> spatial.patch_map
    array([ 0.,  0.,  0.,  2., -2.,  0.,  0.,  0.])
    >>> spatial.bright.n_leaves
    8
    """

    k: int
    _shape: tuple[int, ...] = field(kw_only=True)
    _spacing: Floats = field(kw_only=True)
    _pixels: Ints = field(kw_only=True)
    """The flat index in the image of each pixel, in the order that the islands use."""
    _bright: Islands = field(kw_only=True)
    _dark: Islands = field(kw_only=True)

    def __post_init__(self) -> None:
        check_k(self.k)

    @cached_property
    def bright(self) -> Tree:
        """The islands of pixels at or above each threshold, with a leaf for each masked pixel.

        A leaf's `input_index` is its pixel's index in ``image.ravel()``.
        """
        return self._bright.tree(self._pixels)

    @cached_property
    def dark(self) -> Tree:
        """The same as `bright`, for the pixels at or below each threshold."""
        return self._dark.tree(self._pixels)

    @cached_property
    def length(self) -> float:
        """The expected L-tree lengths of the bright and the dark tree on k leaves, added."""
        return float(sum(added_length(self, side).sum() for side in (self._bright, self._dark)))

    @cached_property
    def spread(self) -> float:
        """What `length` would be if each threshold left one island. It ignores arrangement."""
        gaps = np.diff(np.sort(self._bright.level[self._bright.of_pixel]))
        chance = _chance(self, np.arange(1, len(gaps) + 1))
        return float(np.sum(gaps * (chance + chance[::-1])))

    @property
    def patchiness(self) -> float:
        """What separate patches add to `length`, plus 1% of `spread`."""
        return self.length - _SPREAD_REMOVED * self.spread

    @cached_property
    def patch_map(self) -> Floats:
        """How far each pixel lies off the bright tree's trunk, minus how far off the dark one's.

        It has the image's shape: positive in bright patches, negative in dark ones, and NaN
        outside the mask.
        """
        values = np.full(self._shape, np.nan)
        values.put(self._pixels, self._bright.beyond_trunk() - self._dark.beyond_trunk())
        values.flags.writeable = False
        return values

    def __repr__(self) -> str:
        scores = f"spread {self.spread:.4g}, patchiness {self.patchiness:.4g}"
        return f"<SpatialTree: {len(self._pixels):,} pixels, {scores}>"

    def _repr_html_(self) -> str:
        return (
            f"<p>{repr(self)[1:-1]}</p><p>Bright islands</p>{tree_html(self.bright)}"
            f"<p>Dark islands</p>{tree_html(self.dark)}"
        )


def spatial_tree(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    spacing: ArrayLike = 1.0,
    sigma_mm: float = 2.0,
    k: int = 25,
) -> SpatialTree:
    """Measure how widely an image's values spread, and how far they lie in separate patches.

    The image is smoothed within the mask, and the rest of the mask's bounding box is filled from
    the nearest masked pixel. At each threshold the pixels beyond it form islands, joined through
    edges (faces, in a volume). The way in which the islands nest is the tree.

    Parameters
    ----------
    image : array_like, with 1, 2 or 3 axes
        The intensities. Scores are proportional to their scale, and ignore a shift. Flipping or
        reordering the axes changes no score.
    mask : array_like of the same shape, optional
        The region, where it is true or above 0. By default, the whole image.
    spacing : float or sequence of float, default 1
        The size of a pixel in mm: one number, or one for each axis.
    sigma_mm : float, default 2
        The standard deviation of the Gaussian smoothing, in mm. 0 leaves the image as it is.
    k : int, default 25
        The number of random pixels that the scores rest on. A larger k counts smaller patches.

    Returns
    -------
    SpatialTree
        The scores `spread` and `patchiness`, the `bright` and `dark` trees, and the `patch_map`.

    Examples
    --------
    The same values are patchy in one arrangement, and not in another:

    >>> spatial_tree([0, 3, 1, 4, 0], sigma_mm=0, k=2)
    <SpatialTree: 5 pixels, spread 6.2, patchiness 1.262>
    >>> spatial_tree([0, 0, 1, 3, 4], sigma_mm=0, k=2)
    <SpatialTree: 5 pixels, spread 6.2, patchiness 0.062>
    """
    check_k(k)
    check_sigma(sigma_mm)
    whole, inside = checked_arrays(image, mask)
    sizes = checked_spacing(spacing, whole.ndim)
    values, inside, index = boxed(whole, inside)
    # Without the offset, rounding in the smoothing would give a constant region some patches.
    values[inside] -= values[inside].min()
    box, inside, pixels = filled_box(values, inside, index, sizes, sigma_mm)
    bright, dark = (Islands.above_thresholds(side, inside) for side in (box, -box))
    return SpatialTree(
        k, _shape=whole.shape, _spacing=sizes, _pixels=pixels, _bright=bright, _dark=dark
    )


def added_length(spatial: SpatialTree, islands: Islands) -> Floats:
    """What the edge above each island adds to the expected length."""
    return islands.edge_length * _chance(spatial, islands.size)


def _chance(spatial: SpatialTree, sizes: Ints) -> Floats:
    n = len(spatial._pixels)
    return chance_spanned(sizes, n, min(int(spatial.k), n))


def check_k(k: int) -> None:
    if isinstance(k, bool) or not isinstance(k, Integral) or k < 1:
        raise UsageError(f"k must be a whole number, 1 or more, not {k!r}.")


def check_sigma(sigma_mm: float) -> None:
    if not isinstance(sigma_mm, Real) or not 0 <= sigma_mm < math.inf:
        raise UsageError(f"sigma_mm must be a finite number, 0 or more, not {sigma_mm!r}.")


def checked_spacing(spacing: ArrayLike, axes: int) -> Floats:
    try:
        sizes = np.broadcast_to(np.asarray(spacing, dtype=float), axes)
    except (TypeError, ValueError):
        sizes = np.zeros(axes)
    if not np.all(np.isfinite(sizes) & (sizes > 0)):
        raise UsageError(
            f"spacing must be a size in mm above 0, or one for each of the image's {axes} axes, "
            f"not {spacing!r}."
        )
    return sizes
