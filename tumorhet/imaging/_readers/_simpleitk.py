"""SimpleITK images that are already in memory."""

import numpy as np
import SimpleITK as sitk

from tumorhet.imaging import _volume
from tumorhet.imaging._masks import Mask, is_layered, layered_mask
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._readers._memory import own_volume
from tumorhet.imaging._volume import Grid, Volume


def from_simpleitk(name: str, image: sitk.Image, volume_index: int | None) -> Volume:
    data, notes, count = own_volume(name, _voxels(name, image), volume_index)
    return Volume(name, data, _grid(name, image), notes=notes, volumes=count)


def simpleitk_segments(name: str, image: sitk.Image, options: ScanOptions) -> Mask | None:
    """None unless it was read from a 3D Slicer or MITK segmentation."""
    pairs = {key: image.GetMetaData(key) for key in image.GetMetaDataKeys()}
    if not is_layered(pairs):
        return None
    return layered_mask(name, pairs, _voxels(name, image), _grid(name, image), (), options)


def _voxels(name: str, image: sitk.Image) -> np.ndarray:
    """A view indexed [x, y, z, ...], with any components last. It lives as long as `image`."""
    components = image.GetNumberOfComponentsPerPixel()
    _volume.check_size(name, image.GetSize() + (components,) * (components > 1))
    array = sitk.GetArrayViewFromImage(image)
    _volume.check_type(name, array.dtype)
    size = (*image.GetSize(), 1)[: max(image.GetDimension(), 3)]
    return np.moveaxis(array.reshape(*size[::-1], components).T, 0, -1)


def _grid(name: str, image: sitk.Image) -> Grid:
    rank = image.GetDimension()
    n = min(rank, 3)
    axes = np.reshape(image.GetDirection(), (rank, rank)) * image.GetSpacing()
    affine = np.eye(4)
    affine[:n, :n] = axes[:n, :n]
    affine[:n, 3] = image.GetOrigin()[:n]
    shape = _volume.split_shape(image.GetSize())[0]
    grid = _volume.checked_grid(name, shape, _volume.LPS_TO_RAS @ affine, True)
    return _volume.flat(grid) if rank == 2 else grid
