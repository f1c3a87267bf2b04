"""Images that are already in memory: arrays and nibabel images."""

from typing import Any

import numpy as np

from tumorhet.imaging import _volume
from tumorhet.imaging._arrays import SpacedArray
from tumorhet.imaging._readers import _blocks
from tumorhet.imaging._volume import Grid, Volume


def from_array(name: str, source: Any, volume_index: int | None) -> Volume:
    """Indexed [x, y, z] as nibabel gives it, with no position, and by default voxels of 1 mm."""
    spacing = (1.0, 1.0, 1.0)
    if isinstance(source, SpacedArray):
        source, spacing = source.array, source.spacing
    array = np.asanyarray(source)
    _volume.check_type(name, array.dtype)
    _volume.check_size(name, array.shape)
    if np.ma.is_masked(array):
        array = np.ma.filled(array.astype(np.result_type(array.dtype, np.float32)), np.nan)
    data, notes, count = own_volume(name, np.asarray(array), volume_index)
    grid = Grid(data.shape, np.diag([*spacing, 1.0]), False)
    return Volume(name, data, grid, notes=notes, volumes=count)


def from_nibabel(name: str, image: Any, volume_index: int | None) -> Volume:
    import nibabel

    _volume.check_size(name, image.shape)
    voxels, slope, intercept = image.dataobj, 1.0, 0.0
    if type(voxels) is nibabel.arrayproxy.ArrayProxy:
        voxels, slope, intercept = voxels.get_unscaled(), float(voxels.slope), float(voxels.inter)
    array = np.asarray(voxels)
    _volume.check_type(name, array.dtype)
    data, notes, count = own_volume(name, array, volume_index)
    if isinstance(image, nibabel.Nifti1Pair):
        header = image.header.copy()
        # An affine edited in place reaches the header only when the image is saved.
        if image.affine is not None and not np.allclose(image.affine, header.get_best_affine()):
            header.set_sform(image.affine, code="aligned")
            header.set_qform(None)
        grid, more = _blocks.header_grid(name, header, data.shape)
        notes += more
    elif image.affine is None or (
        # An Analyze image has a position only if SPM's side file, or the caller, gave it one.
        isinstance(image, nibabel.AnalyzeImage)
        and (
            np.allclose(image.affine, image.header.get_best_affine())
            or Grid(data.shape, image.affine).is_identity
        )
    ):
        steps = (*image.header.get_zooms(), 1)[:3]
        grid = _volume.checked_grid(name, data.shape, np.diag([*steps, 1]), False)
    else:
        grid = _volume.checked_grid(name, data.shape, image.affine, True)
    return Volume(name, data, grid, slope, intercept, notes, count)


def own_volume(
    name: str, array: np.ndarray, volume_index: int | None
) -> tuple[np.ndarray, tuple[str, ...], int]:
    """A 3-D copy, which later changes to the caller's array cannot reach."""
    data, notes, count = _volume.one_volume(name, array, volume_index)
    return _volume.native(data.copy(order="K")), notes, count
