"""Handing each source, on disk or in memory, to its reader."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from tumorhet.errors import UsageError
from tumorhet.imaging import _readers
from tumorhet.imaging._masks import Mask, mask_of_volume, refuse_swap
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._readers._channels import one_mask
from tumorhet.imaging._readers._formats import Wanted, reader_of
from tumorhet.imaging._readers._paths import as_path, reading
from tumorhet.imaging._readers._sidecars import Sidecar, sidecar_of
from tumorhet.imaging._source import Source, is_array, is_nibabel, is_simpleitk
from tumorhet.imaging._volume import Volume


def read_image(source: Source, role: str, volume_index: int | None, series: str | None) -> Volume:
    name = _name(source, role)
    with reading(name):
        if isinstance(source, str | os.PathLike):
            path = Path(name)
            return reader_of(path).read(path, Wanted(volume_index, series, role == "image"))
        return _from_memory(name, source, volume_index)


def read_mask(source: Source, role: str, image: Volume, options: ScanOptions) -> Mask:
    """`image` is the one on which the mask was drawn; contours are filled on its grid."""
    name, threshold = _name(source, role), options.mask_threshold
    with reading(name, "a mask"):
        if mask := _segments(name, source, image, options):
            return mask
        sidecar = sidecar_of(name) if isinstance(source, str | os.PathLike) else Sidecar()

        def read(index: int | None) -> Mask:
            volume = read_image(source, role, index, None)
            if threshold is not None and not options.trust_masks:
                refuse_swap(image, volume)
            mask = mask_of_volume(volume, options)
            # A threshold, or a choice of volume, leaves numbers that are not the named ones.
            return sidecar.label(mask) if threshold is None and volume.volumes == 1 else mask

        mask = one_mask(read, image, options, sidecar.volume_names)
        return replace(mask, notes=mask.notes + sidecar.remarks(name, image.name))


def _from_memory(name: str, source: Any, volume_index: int | None) -> Volume:
    if is_simpleitk(source):
        return _readers.from_simpleitk(name, source, volume_index)
    read = _readers.from_nibabel if is_nibabel(source) else _readers.from_array
    return read(name, source, volume_index)


def _segments(name: str, source: Any, image: Volume, options: ScanOptions) -> Mask | None:
    if isinstance(source, str | os.PathLike):
        return reader_of(Path(name)).read_segments(Path(name), image, options)
    return _readers.simpleitk_segments(name, source, options) if is_simpleitk(source) else None


def _name(source: Source, role: str) -> str:
    if isinstance(source, str | os.PathLike):
        return str(as_path(source))
    if is_simpleitk(source) or is_nibabel(source):
        return f"<{role} in memory>"
    if is_array(source):
        return f"<{role} array>"
    raise UsageError(
        f"The {role} is a {type(source).__name__}. "
        "Give a path, a nibabel or SimpleITK image, or an array."
    )
