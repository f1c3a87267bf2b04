"""N4 bias correction."""

import numpy as np
import SimpleITK as sitk

from tumorhet.errors import InputError
from tumorhet.imaging._preprocess._foreground import Foreground
from tumorhet.imaging._preprocess._sitk import resampled, to_array, to_image
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_FIT_SPACING_MM = 4.0
_LEAST_FIT_SIDE = 16
_LEAST_FIT_VOXELS = 100
_ITERATIONS = [50, 50, 50]


def remove_bias(
    volume: Volume, tissue: np.ndarray, labelled: VoxelSet, foreground: Foreground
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
