"""Finding the threshold that parts a body from the air round it.

Tissue is brighter than a tenth of the 98th percentile, counted from the level of no signal. A
stripped brain, or a crop that shows no air, needs no threshold: all but its padding is tissue.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tumorhet._core import Box, bounding_box
from tumorhet.imaging._preprocess._foreground import Foreground
from tumorhet.imaging._preprocess._levels import (
    NEAR_PIXELS,
    air_noise,
    find_padding,
    level_beside,
    level_of,
    sampled,
)
from tumorhet.imaging._preprocess._shapes import enclosed, grown, rim
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_TENTH, _TOP = 0.1, 0.98
_TRACE, _LITTLE, _NEARLY_ALL = 0.01, 0.05, 0.85
"""Shares of a picture."""
_CT_AIR, _LEAST_CT_SPAN = -1000.0, 100
_TRIAL_SLICES = 8
_NUDGE = 1 + 1.37e-5
"""Keeps a threshold off the voxel values, where rounding would make it depend on the gain."""


class _Levels(NamedTuple):
    """Intensities outside the tumour. All but the floor are heights above the floor."""

    floor: float
    """The true intensity of no signal."""
    values: np.ndarray
    """A sample, in order."""
    beside: float
    """The median of what borders the tumour."""

    @property
    def top(self) -> float:
        return _quantile(self.values, _TOP)

    @property
    def tenth(self) -> float:
        return _TENTH * self.top


def find_foreground(volume: Volume, labelled: VoxelSet) -> Foreground:
    """Decide from a sample of the voxels outside the tumour."""
    whole = find_padding(volume)
    shown = whole.voxels(replace(volume, data=volume.sample))
    others = shown & ~sampled(labelled, volume, volume.sample_box())
    values = np.sort(volume.true(volume.sample[others]))
    if not values.size:
        return replace(whole, unsure=not whole.padded)
    whole, floor = _no_signal(whole, values)
    values -= floor
    levels = _Levels(floor, values, level_beside(labelled, volume, whole) - floor)
    if whole.padded and _is_stripped(volume, whole, shown, levels):
        return whole
    return _without_air(volume, labelled, whole, levels)


def _no_signal(whole: Foreground, values: np.ndarray) -> tuple[Foreground, float]:
    """The intensity of no signal: 0, or the darkest values if they are lower, or air's on CT."""
    least, bottom, top = (_quantile(values, share) for share in (_TRACE, _LITTLE, _TOP))
    if least >= -_TENTH * abs(top):
        return whole, min(bottom, 0.0)
    if top - least <= _LEAST_CT_SPAN:
        return replace(whole, signed=True), bottom
    # On CT, 0 is water, and is left out only if it pads the scan.
    background = whole.background if whole.padded else np.nan
    return replace(whole, signed=True, background=background), min(bottom, _CT_AIR)


def _is_stripped(volume: Volume, whole: Foreground, shown: np.ndarray, levels: _Levels) -> bool:
    """Whether padding surrounds a rounded shape, with little in it that could be air."""
    if rim(shown).mean() > _LITTLE or shown[bounding_box(shown)].mean() > _NEARLY_ALL:
        return False
    bottom = levels.floor + _quantile(levels.values, _LITTLE)
    dim = levels.floor + min(levels.tenth, levels.beside) / 2
    # Padding that is brighter than the darkest values shows a brain standardised after stripping.
    if bottom > dim or volume.true(np.array(whole.background)) > bottom:
        return True
    tissue = enclosed(shown & (volume.true(volume.sample) > dim))
    return bool(tissue[shown].mean() > _NEARLY_ALL)


def _without_air(
    volume: Volume, labelled: VoxelSet, whole: Foreground, levels: _Levels
) -> Foreground:
    """Add a threshold if a few slices show air, and say whether the result is in doubt."""
    lattice = _few_slices(volume)
    trial, floor = replace(volume, data=volume.data[lattice]), levels.floor
    others = whole.voxels(trial) & ~sampled(labelled, volume, lattice)
    if not others.any():
        return whole
    box = bounding_box(others)
    heights = np.where(others, trial.true(trial.data) - floor, np.nan)[box]
    noise = air_noise(heights)
    # What borders a tumour is tissue, however dim it is beside fat or fluid. Noise never is.
    height = max(min(levels.tenth, levels.beside / 2), noise) * _NUDGE
    dark = max(levels.tenth, noise)
    # The darkest values of a standardised scan may be tissue, unless many pixels share them.
    is_guess = whole.signed and floor > _CT_AIR and _quantile(levels.values, _TENTH) > dark
    whole = replace(whole, dark=floor + dark, unsure=levels.beside < dark or is_guess)

    body = replace(whole, threshold=floor + height)
    if _shows_air(heights, height, body.voxels(trial)[box]):
        return body
    if raised := _raised_threshold(heights, levels.top):
        return replace(whole, threshold=floor + raised, dark=floor + raised, unsure=True)
    may_be_all_air = levels.top < _TENTH * (level_of(volume, labelled) - floor)
    return replace(whole, unsure=whole.unsure or whole.signed or may_be_all_air)


def _shows_air(heights: np.ndarray, threshold: float, body: np.ndarray) -> bool:
    """Whether enough dark pixels lie clear of the body. A stripped brain's dim edge does not."""
    air = (heights <= threshold) & ~grown(body, NEAR_PIXELS)
    return bool(np.count_nonzero(air) > _TRACE * np.count_nonzero(np.isfinite(heights)))


def _raised_threshold(heights: np.ndarray, top: float) -> float | None:
    """The tenth counted from the picture's edge, if that is even all round, as raised air is."""
    edge = rim(heights)
    edge = edge[np.isfinite(edge)]
    level = float(np.median(edge))
    threshold = level + _TENTH * (top - level) * _NUDGE
    return threshold if np.mean(edge < threshold) > _NEARLY_ALL else None


def _few_slices(volume: Volume) -> Box:
    depth = volume.data.shape[2]
    step = -(-depth // _TRIAL_SLICES)
    return np.s_[:, :, (depth - 1) % step // 2 :: step]


def _quantile(ordered: np.ndarray, share: float) -> float:
    return float(ordered[int(share * ordered.size)])
