"""Paths, the files that go with them, and failures to open them. No voxels are decoded."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tumorhet.errors import InputError, LimitError, TumorhetError

NIFTI_PAIR = re.compile(r"(.*)\.(hdr|img)(\.gz)?$", re.IGNORECASE | re.DOTALL)


@contextmanager
def reading(name: object, what: str = "an image") -> Iterator[None]:
    """Turn whatever a library throws into the project's errors.

    A library's own words are left out, since they can quote a header and so a patient's name.
    """
    try:
        yield
    except TumorhetError:
        raise
    except FileNotFoundError as error:
        missing = error.filename or name
        owner = "" if str(missing) == str(name) else f", which {name} needs,"
        raise InputError(f"{missing}{owner} does not exist. Check the path.") from None
    except MemoryError:
        raise LimitError(f"{name} does not fit in memory. Crop it, or use fewer --jobs.") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.filename:
            raise InputError(
                f"{error.filename} cannot be opened: {os.strerror(error.errno)}. "
                "Check the path and its permissions."
            ) from None
        raise InputError(
            f"{name} cannot be read as {what} ({type(error).__name__}): it is damaged, "
            "truncated or of a kind that is not supported. Copy or export it again."
        ) from None


def as_path(source: str | os.PathLike[str]) -> Path:
    """Backslashes from Windows count as separators, unless a file really has them in its name."""
    text = os.fspath(source)
    if not text:
        raise InputError("A path is empty. Give an image file or a DICOM folder.")
    return Path(text if os.path.lexists(text) else text.replace("\\", "/"))


def looks_like_dicom(start: bytes) -> bool:
    """Old files have no preamble, and begin with a tag of group 2 or 8."""
    return start[128:132] == b"DICM" or start[:2] in (b"\x02\x00", b"\x08\x00")


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and start[128:132] != b"DICM"


def folder_files(folder: Path) -> list[Path]:
    """Ordinary files at any depth, leaving out hidden ones such as macOS's ._ copies.

    Links are followed, last, so that no folder is listed twice. One to a folder above is not.
    """

    def fail(error: OSError) -> None:
        raise error

    found, starts = [], [folder]
    seen = set(Path(os.path.realpath(folder)).parents)
    for start in starts:
        for parent, folders, names in os.walk(start, onerror=fail):
            if (real := Path(os.path.realpath(parent))) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            starts += [link for name in folders if (link := Path(parent, name)).is_symlink()]
            found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted((path for path in found if path.is_file()), key=Path.as_posix)


def nifti_files(path: Path) -> tuple[Path, Path]:
    """The header's file and the voxels' file, which are one unless it is a .hdr/.img pair."""
    match = NIFTI_PAIR.match(path.name)
    if not match:
        return path, path
    stem, part, packed = match.groups("")
    is_header = part.lower() == "hdr"
    suffix = "img" if is_header else "hdr"
    suffix = suffix.upper() if part.isupper() else suffix
    choices = [path.with_name(f"{stem}.{suffix}{end}") for end in (packed, "", ".gz")]
    other = next((choice for choice in choices if choice.exists()), choices[0])
    require_file(other)
    return (path, other) if is_header else (other, path)


def spm_file(header: Path) -> Path | None:
    """Where SPM would keep the position of this Analyze header's image."""
    match = NIFTI_PAIR.match(header.name)
    side = header.with_name(f"{match[1]}.mat") if match else None
    return side if side and side.is_file() else None


def require_file(path: Path) -> None:
    # Opening a pipe would wait for ever.
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError(f"{path} is not an ordinary file. Give the path of an image file.")
