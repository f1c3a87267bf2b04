"""A region's scores under each kind of tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from tumorhet import trees
from tumorhet._core import Bools, Floats
from tumorhet.cohort._measure._record import Score
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet.trees import RankTree, SpatialTree, Tree

Pixels: TypeAlias = tuple[Floats, Bools, tuple[float, ...]]
"""Unscaled intensities, which of them are tumour, and their spacing: `Region.on_grid`."""

_STORAGE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
_MOST_LEVELS_IN_LEAST_GAP = 8


def scaled_dendrogram(values: Floats, scale: float, settings: MeasureSettings) -> Tree:
    levels, step = _grey_levels(_retied(values) if settings.ties == "spread" else values)
    tree = trees.dendrogram(
        levels, linkage=settings.linkage, edges=settings.edges, ties=settings.ties
    )
    return trees.scaled(tree, step / scale)


def scaled_spatial_tree(pixels: Pixels, scale: float, settings: MeasureSettings) -> SpatialTree:
    image, inside, spacing = pixels
    spatial = trees.spatial_tree(
        image / scale,
        inside,
        spacing=spacing,
        sigma_mm=settings.sigma_mm,
        k=settings.spatial_leaves,
    )
    if not spatial.spread > 0:
        raise InputError("Smoothing leaves one intensity. Use a smaller --sigma-mm.")
    return spatial


def ranked_tree(
    pixels: Pixels, settings: MeasureSettings, sigma_mm: float | None = None
) -> RankTree:
    image, inside, spacing = pixels
    ranked = trees.rank_tree(
        image, inside, spacing=spacing, sigma_mm=sigma_mm, k=settings.spatial_leaves
    )
    if not ranked.spread > 0:
        raise InputError("Smoothing leaves one rank. Check that the pixel size is in millimetres.")
    return ranked


def length_scores(tree: Tree, percent: tuple[float, ...]) -> tuple[Score, ...]:
    return tuple(Score("length", q, trees.expected_ltree_length(tree, percent=q)) for q in percent)


def spatial_scores(spatial: SpatialTree) -> tuple[Score, ...]:
    return Score("spread", None, spatial.spread), Score("patchiness", None, spatial.patchiness)


def rank_scores(ranked: RankTree) -> tuple[Score, ...]:
    return (Score("fragmentation", None, ranked.fragmentation),)


def _of_dendrogram(pixels: Pixels, scale: float, settings: MeasureSettings) -> tuple[Score, ...]:
    image, inside, _ = pixels
    return length_scores(scaled_dendrogram(image[inside], scale, settings), settings.percent)


def _of_spatial(pixels: Pixels, scale: float, settings: MeasureSettings) -> tuple[Score, ...]:
    return spatial_scores(scaled_spatial_tree(pixels, scale, settings))


def _of_ranks(pixels: Pixels, scale: float, settings: MeasureSettings) -> tuple[Score, ...]:
    return rank_scores(ranked_tree(pixels, settings))


SCORERS: dict[str, Callable[[Pixels, float, MeasureSettings], tuple[Score, ...]]] = {
    "intensity": _of_dendrogram,
    "spatial": _of_spatial,
    "rank": _of_ranks,
}


def clipped(pixels: Pixels, each_end: int) -> Pixels:
    """With that many of the darkest and the brightest pixels pulled in to the next one."""
    image, inside, spacing = pixels
    ordered = np.sort(image[inside])
    if ordered[each_end] == ordered[-1 - each_end]:
        raise InputError("One intensity is all that is left.")
    return image.clip(ordered[each_end], ordered[-1 - each_end]), inside, spacing


def _retied(values: Floats) -> Floats:
    """Make equal again the values that only single-precision rounding has parted.

    Interpolation leaves a grey level as a huddle of such values. Their gaps would pass for the
    step between levels, and the ties would not be spread.
    """
    order = np.argsort(values)
    ordered = values[order]
    gaps, rounding = np.diff(ordered), _STORAGE_ROUNDING * np.abs(ordered[[0, -1]]).max()
    starts = np.append(True, gaps > 2 * rounding)
    huddled = ordered[starts][np.cumsum(starts) - 1]
    # A wider run is real values lying close together.
    if not 0 < np.max(ordered - huddled) <= 4 * rounding or starts.sum() < 2:
        return values
    retied = np.empty_like(values)
    retied[order] = huddled
    return retied


def _grey_levels(values: Floats) -> tuple[Floats, float]:
    """Values that are a scanner's whole numbers times a gain, as those numbers and the gain.

    Rounding in the product would break ties between equal gaps, and every linkage but single
    would then depend on the gain. Other values come back as they are.
    """
    distinct = np.unique(values)
    gaps, span = np.diff(distinct), distinct[-1] - distinct[0]
    rounding = _STORAGE_ROUNDING * np.abs(distinct[[0, -1]]).max()
    if not gaps.size:
        return values, 1.0
    least_gap = gaps[gaps <= gaps.min() + 2 * rounding].mean()
    for parts in range(1, _MOST_LEVELS_IN_LEAST_GAP + 1):
        if least_gap / parts < 20 * rounding:
            break
        levels = np.cumsum(np.rint(gaps * parts / least_gap))
        step = float(span / levels[-1])
        if np.abs(distinct[1:] - distinct[0] - levels * step).max() <= rounding:
            return np.rint((values - distinct[0]) / step), step
    return values, 1.0
