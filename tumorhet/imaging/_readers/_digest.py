"""A checksum of everything that reading a path depends on."""

import hashlib
import os
from pathlib import Path

from tumorhet.errors import InputError
from tumorhet.imaging._readers._formats import files_of
from tumorhet.imaging._readers._paths import as_path, reading


def source_digest(path: str | os.PathLike[str]) -> str:
    """A checksum of every file that reading an image or mask may open.

    Parameters
    ----------
    path : str or os.PathLike
        An image file, a mask file or a DICOM folder.

    Returns
    -------
    str
        In hexadecimal, the SHA-256 of a single file. For a folder, a header whose voxels are
        in other files, or a mask whose labels are named beside it, it is one SHA-256 over all
        of them.

    Raises
    ------
    InputError
        If the path, or a file that it needs, cannot be opened.

    Examples
    --------
    >>> from tumorhet.imaging import source_digest
    >>> len(source_digest("sample_data/scans/synthetic-01_t2.nii.gz"))
    64
    """
    path = as_path(path)
    with reading(path):
        files = files_of(path)
        if not files:
            raise InputError(f"{path} holds no files. Give an image file or a DICOM folder.")
        if files == [path]:
            return _file_digest(path)
        whole = hashlib.sha256()
        is_folder = path.is_dir()
        for file in files:
            name = file.relative_to(path).as_posix() if is_folder else ""
            whole.update(os.fsencode(name) + b"\0" + _file_digest(file).encode())
        return whole.hexdigest()


def source_stats(path: str | os.PathLike[str]) -> dict[Path, os.stat_result]:
    """The size and times of each file that `source_digest` would read."""
    path = as_path(path)
    with reading(path):
        return {file: file.stat() for file in files_of(path)}


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
