"""Resampling to 1 mm."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from tumorhet.imaging import _volume
from tumorhet.imaging._preprocess._reference import Foreground
from tumorhet.imaging._preprocess._sitk import resampled, to_image
from tumorhet.imaging._volume import Grid, Volume


def resample(volume: Volume, foreground: Foreground) -> Volume:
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

    def is_valid(plane: np.ndarray) -> np.ndarray:
        return np.isfinite(plane) & ((plane != foreground.background) | (not foreground.stripped))

    data = np.empty(shape, np.float32, order="F")
    for index in range(shape[2]):
        plane = volume.data[:, :, index]
        valid = is_valid(plane)
        result = moved(plane, sitk.sitkNearestNeighbor)
        total = moved(np.where(valid, plane, 0), sitk.sitkLinear)
        weight = moved(valid.astype(np.float32), sitk.sitkLinear)
        data[:, :, index] = np.divide(total, weight, out=result, where=is_valid(result))
    to_old = np.diag([*(1 / spacing), 1, 1])
    to_old[:2, 3] = origin / spacing
    grid = Grid(shape, volume.grid.affine @ to_old, volume.grid.located)
    return replace(volume, data=data, grid=grid)
