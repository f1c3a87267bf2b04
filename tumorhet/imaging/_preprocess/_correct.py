"""N4 bias correction, and resampling to 1 mm in plane."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._patch import Patch
from tumorhet.imaging._preprocess._reference import Foreground
from tumorhet.imaging._preprocess._sitk import one_thread, resampled, to_array, to_image
from tumorhet.imaging._volume import Grid, Volume

_FIT_SPACING_MM = 4.0
_LEAST_FIT_SIDE = 16
_LEAST_FIT_VOXELS = 100
_ITERATIONS = [50, 50, 50]


def preprocess(
    volume: Volume, foreground: Foreground, labelled: Patch, options: ScanOptions
) -> tuple[Volume, Foreground]:
    """The new volume, and its foreground: a stripped scan keeps its exact background."""
    tissue = foreground.voxels(volume) if options.bias_correct else None
    background = volume.true(np.array(foreground.background, volume.data.dtype), np.float32)
    foreground = replace(foreground, background=background.item())
    data = volume.true(volume.data, np.float32)
    volume = replace(volume, data=data, slope=1.0, intercept=0.0)
    with one_thread():
        if tissue is not None:
            _remove_bias(volume, tissue, labelled, foreground)
        if options.resample:
            volume = _resample(volume, foreground)
    return volume, foreground


def _remove_bias(
    volume: Volume, tissue: np.ndarray, labelled: Patch, foreground: Foreground
) -> None:
    """In place. The fit leaves out the labels, lest it absorb the tumour's own contrast."""
    data = volume.data
    tissue[labelled.box] &= ~labelled.inside
    shape = np.array(data.shape)
    steps = np.rint(_FIT_SPACING_MM / volume.grid.spacing).astype(int)
    steps = np.minimum(steps, shape // _LEAST_FIT_SIDE).clip(1)
    first = (shape - 1) % steps // 2
    lattice = tuple(slice(start, None, step) for start, step in zip(first, steps, strict=True))
    coarse, usable = data[lattice], tissue[lattice]
    if np.count_nonzero(usable & (coarse < 0)) > 0.05 * np.count_nonzero(usable):
        raise InputError(
            f"{volume.name} has negative intensities, as after standardising, so no bias field "
            "can be fitted. Give the original scan, or leave out --bias-correct."
        )
    usable = usable & (coarse > 0)
    if np.count_nonzero(usable) < _LEAST_FIT_VOXELS:
        raise InputError(
            f"{volume.name} has too little tissue outside the mask to fit a bias field. "
            "Give the whole scan, or leave out --bias-correct."
        )
    axes = shape > 1
    spacing = volume.grid.spacing[axes]
    grid = spacing * steps[axes], spacing * first[axes]
    relative = np.where(usable, coarse / np.median(coarse[usable]), 1).squeeze()
    image = to_image(relative.astype(np.float32), *grid)
    corrector = sitk.N4BiasFieldCorrectionImageFilter()
    corrector.SetMaximumNumberOfIterations(_ITERATIONS)
    corrector.Execute(image, to_image(usable.squeeze().astype(np.uint8), *grid))
    log_field = to_array(corrector.GetLogBiasFieldAsImage(image))
    fitted = log_field[usable.squeeze()]
    # Far from tissue the spline runs wild. The mean is taken out so that the gain is kept.
    gain = np.exp(log_field.clip(fitted.min(), fitted.max()) - fitted.mean())
    field = resampled(to_image(gain, *grid), shape[axes], spacing, 0 * spacing, sitk.sitkLinear)
    changed = data != foreground.background if foreground.stripped else True
    np.divide(data, field.reshape(data.shape), out=data, where=changed)


def _resample(volume: Volume, foreground: Foreground) -> Volume:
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
