"""The steps that change intensities, in their order."""

from dataclasses import replace

import numpy as np

from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._preprocess._bias import remove_bias
from tumorhet.imaging._preprocess._foreground import Foreground
from tumorhet.imaging._preprocess._resample import resample_in_plane, resample_slices
from tumorhet.imaging._preprocess._sitk import one_thread
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet


def preprocess(
    volume: Volume, foreground: Foreground, labelled: VoxelSet, options: ScanOptions
) -> tuple[Volume, Foreground]:
    """The new volume, and its foreground: a stripped scan keeps its exact background."""
    tissue = foreground.voxels(volume) if options.bias_correct else None
    background = volume.true(np.array(foreground.background, volume.data.dtype), np.float32)
    foreground = replace(foreground, background=background.item())
    data = volume.true(volume.data, np.float32)
    volume = replace(volume, data=data, slope=1.0, intercept=0.0)
    with one_thread():
        if tissue is not None:
            remove_bias(volume, tissue, labelled, foreground)
        if options.resample or options.isotropic:
            volume = resample_in_plane(volume, foreground)
    if options.isotropic:
        volume = resample_slices(volume, foreground)
    return volume, foreground
