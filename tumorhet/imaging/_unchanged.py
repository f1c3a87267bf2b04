"""The file that an image in memory stands for."""

import nibabel
import numpy as np


def unchanged_file(image: object) -> str | None:
    """The path of a NIfTI image that nibabel loaded, if the image cannot differ from the file."""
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
