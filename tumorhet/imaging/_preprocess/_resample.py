"""Resampling to 1 mm."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from tumorhet.imaging import _volume
from tumorhet.imaging._preprocess._foreground import Foreground
from tumorhet.imaging._preprocess._sitk import resampled, to_image
from tumorhet.imaging._volume import Grid, Volume


def resample_in_plane(volume: Volume, foreground: Foreground) -> Volume:
    """Linear within each slice, about the same centre, mixing no background or NaN into tissue."""
    spacing, old_size = volume.grid.spacing[:2], np.array(volume.data.shape[:2])
    if np.abs((spacing - 1) * old_size).max() <= _volume.GRID_TOLERANCE:
        return volume
    size = np.rint(old_size * spacing).astype(int).clip(1)
    shape = (*size.tolist(), volume.data.shape[2])
    _volume.check_size(f"{volume.name}, resampled to 1 mm,", shape)
    origin = ((old_size - 1) * spacing - (size - 1)) / 2

    def moved(plane: np.ndarray, method: int) -> np.ndarray:
        # Nearest neighbours must be the ones that the mask takes.
        start = origin + spacing * _volume.TIE_BREAK * (method == sitk.sitkNearestNeighbor)
        return resampled(to_image(plane, spacing), size, np.ones(2), start, method)

    data = np.empty(shape, np.float32, order="F")
    for index in range(shape[2]):
        plane = volume.data[:, :, index]
        valid = _is_valid(plane, foreground)
        result = moved(plane, sitk.sitkNearestNeighbor)
        total = moved(np.where(valid, plane, 0), sitk.sitkLinear)
        weight = moved(valid.astype(np.float32), sitk.sitkLinear)
        data[:, :, index] = np.divide(
            total, weight, out=result, where=_is_valid(result, foreground)
        )
    to_old = np.diag([*(1 / spacing), 1, 1])
    to_old[:2, 3] = origin / spacing
    grid = Grid(shape, volume.grid.affine @ to_old, volume.grid.located)
    return replace(volume, data=data, grid=grid)


def resample_slices(volume: Volume, foreground: Foreground) -> Volume:
    """The same from slice to slice. A lone slice stays as it is."""
    spacing, old_size = volume.grid.spacing[2], volume.data.shape[2]
    if old_size == 1 or abs(spacing - 1) * old_size <= _volume.GRID_TOLERANCE:
        return volume
    size = max(round(old_size * spacing), 1)
    shape = (*volume.data.shape[:2], size)
    _volume.check_size(f"{volume.name}, resampled to 1 mm,", shape)
    places = (old_size - 1) / 2 + (np.arange(size) - (size - 1) / 2) / spacing
    data = np.empty(shape, np.float32, order="F")
    for index, place in enumerate(places.clip(0, old_size - 1)):
        nearest = int(place + 0.5 + _volume.TIE_BREAK)
        across = min(nearest + 1, old_size - 1) if place >= nearest else nearest - 1
        near, far = volume.data[:, :, nearest], volume.data[:, :, across]
        both = _is_valid(near, foreground) & _is_valid(far, foreground)
        step = np.subtract(far, near, out=np.zeros_like(near), where=both)
        data[:, :, index] = near + np.float32(abs(place - nearest)) * step
    to_old = np.diag([1, 1, 1 / spacing, 1])
    to_old[2, 3] = places[0]
    grid = Grid(shape, volume.grid.affine @ to_old, volume.grid.located)
    return replace(volume, data=data, grid=grid)


def _is_valid(plane: np.ndarray, foreground: Foreground) -> np.ndarray:
    return np.isfinite(plane) & ((plane != foreground.background) | (not foreground.stripped))
