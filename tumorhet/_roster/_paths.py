"""The cells that say which file to read."""

from __future__ import annotations

import os
import re

from tumorhet._roster._ids import SCAN_EXTENSION
from tumorhet._sheets import Held

_PATH_COLUMNS = ("image", "mask", "second_mask", "reference_mask")
_ABSOLUTE = re.compile(r"~?/[^/]+/|[A-Za-z]:[\\/]|\\\\\w")


def is_path_column(name: str) -> bool:
    return name.startswith(_PATH_COLUMNS)


def holds_paths(cells: list[str]) -> bool:
    return any(_ABSOLUTE.match(cell) or SCAN_EXTENSION.search(cell) for cell in set(cells))


def path_in(cell: str, folder: str) -> str | None:
    """The path that a cell gives, or None if it holds an object that no file stands for."""
    path = _file_behind(cell.value) if isinstance(cell, Held) else cell.replace("\\", "/")
    if path is None:
        return None
    if path.startswith("~/"):
        path = os.path.expanduser(path)
    return os.path.normpath(os.path.join(folder, path))


def _file_behind(image: object) -> str | None:
    """The file of a NIfTI image that nibabel loaded, if the image cannot differ from it."""
    import nibabel
    import numpy as np

    # Voxels that are in memory may have been edited there.
    if not isinstance(image, nibabel.Nifti1Image) or image.in_memory:
        return None
    path = image.get_filename()
    if path is None or path != getattr(image.dataobj, "file_like", None):
        return None
    try:
        stored = type(image).from_filename(path)
    except Exception:  # The file may be gone or damaged, and nibabel has many errors for that.
        return None
    same = stored.header == image.header and np.array_equal(stored.affine, image.affine)
    return path if same else None
