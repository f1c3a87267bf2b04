"""A checksum of everything that reading a path depends on."""

import hashlib
import os
from pathlib import Path

from tumorhet.errors import InputError
from tumorhet.imaging._readers._files import as_path, files_of, reading


def source_digest(path: str | os.PathLike[str]) -> str:
    """A file's SHA-256; for a folder or a detached header, one over all the files it stands for."""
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


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
