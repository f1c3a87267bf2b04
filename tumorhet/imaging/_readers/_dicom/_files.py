"""The files of a DICOM folder, or of a zip, which is read where it is."""

import io
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from tumorhet._core import limits
from tumorhet.errors import InputError, LimitError
from tumorhet.imaging._readers._paths import folder_files, is_zip

_ENCRYPTED = 1


@dataclass(frozen=True, order=True)
class Member:
    """A file within a zip."""

    path: str
    entry: zipfile.ZipInfo = field(compare=False)
    archive: zipfile.ZipFile = field(compare=False)

    def __str__(self) -> str:
        return self.path


File = Path | Member


@contextmanager
def files_at(path: Path) -> Iterator[list[File]]:
    if path.is_dir():
        yield list(folder_files(path))
        return
    with path.open("rb") as stream:
        if not is_zip(stream.read(132)):
            yield [path]
            return
        with zipfile.ZipFile(stream) as archive:
            entries = [entry for entry in archive.infolist() if _is_ordinary(entry)]
            if any(entry.flag_bits & _ENCRYPTED for entry in entries):
                raise InputError(f"{path} is encrypted. Unpack it, and give the folder.")
            if any(entry.file_size > 2 * limits.MAX_VOXELS for entry in entries):
                raise LimitError(f"{path} holds too large a file. Unpack it, and give the folder.")
            yield sorted(Member(f"{path}{os.sep}{e.filename}", e, archive) for e in entries)


def opened(file: File) -> BinaryIO:
    return file.open("rb") if isinstance(file, Path) else io.BytesIO(file.archive.read(file.entry))


def size_of(file: File) -> int:
    return file.stat().st_size if isinstance(file, Path) else file.entry.file_size


def below(file: File, path: Path) -> str:
    """Its name within the folder or zip."""
    return file.relative_to(path).as_posix() if isinstance(file, Path) else file.entry.filename


def _is_ordinary(entry: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(entry.filename).parts
    return not entry.is_dir() and not any(p.startswith(".") and p != ".." for p in parts)
