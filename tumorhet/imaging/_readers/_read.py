"""Handing each source to its reader, and importing only that reader."""

import os
import sys
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tumorhet.errors import UsageError
from tumorhet.imaging._mask import Mask, mask_of_volume, refuse_swap
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._readers import _memory
from tumorhet.imaging._readers._files import as_path, format_of, reading
from tumorhet.imaging._readers._nifti import read_nifti
from tumorhet.imaging._volume import Volume

Source: TypeAlias = Any
"""A path, a nibabel or SimpleITK image, or an array."""


def read_image(source: Source, role: str, volume_index: int | None, series: str | None) -> Volume:
    name = _name(source, role)
    with reading(name):
        if is_simpleitk(source):
            from tumorhet.imaging._readers._itk import from_simpleitk

            return from_simpleitk(name, source, volume_index)
        if _is_instance(source, "nibabel.spatialimages", "SpatialImage"):
            return _memory.from_nibabel(name, source, volume_index)
        if is_array(source):
            return _memory.from_array(name, source, volume_index)
        path = Path(name)
        kind = format_of(path)
        if kind == "nifti":
            return read_nifti(path, volume_index)
        if kind == "dicom":
            from tumorhet.imaging._readers._dicom import read_dicom_image

            return read_dicom_image(path, series, may_choose=role == "image")
        from tumorhet.imaging._readers._itk import read_itk

        return read_itk(path, kind, volume_index)


def read_mask(source: Source, role: str, image: Volume, options: ScanOptions) -> Mask:
    """`image` is the one on which the mask was drawn; contours are filled on its grid."""
    name = _name(source, role)
    with reading(name, "a mask"):
        kind = format_of(Path(name)) if _is_path(source) else None
        mask = None
        if kind == "dicom":
            from tumorhet.imaging._readers._dicom import read_dicom_mask

            mask = read_dicom_mask(Path(name), image, options.mask_threshold)
        elif kind == "nrrd" or is_simpleitk(source):
            from tumorhet.imaging._readers._itk import read_segments

            mask = read_segments(name, name if kind else source, options.mask_threshold)
        if mask is not None:
            return mask
        volume = read_image(source, role, options.volume_index, None)
        if options.mask_threshold is not None:
            refuse_swap(image, volume)
        return mask_of_volume(volume, options.mask_threshold)


def is_array(source: Source) -> bool:
    return isinstance(source, np.ndarray | list | tuple) or (
        hasattr(source, "__array__") and not hasattr(source, "affine") and not is_simpleitk(source)
    )


def is_simpleitk(source: Source) -> bool:
    return _is_instance(source, "SimpleITK", "Image")


def _is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_instance(source: Source, module: str, kind: str) -> bool:
    # An object of a library that was never imported cannot exist.
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], kind))


def _name(source: Source, role: str) -> str:
    if _is_path(source):
        return str(as_path(source))
    if is_simpleitk(source) or _is_instance(source, "nibabel.spatialimages", "SpatialImage"):
        return f"<{role} in memory>"
    if is_array(source):
        return f"<{role} array>"
    raise UsageError(
        f"The {role} is a {type(source).__name__}. "
        "Give a path, a nibabel or SimpleITK image, or an array."
    )
