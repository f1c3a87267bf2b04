"""Which format a path holds, and which files its reader may open. No voxels are decoded."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tumorhet.errors import InputError, LimitError, TumorhetError

Format = Literal["nifti", "nrrd", "meta", "dicom"]
_MAX_HEADER_BYTES = 16 * 2**20
_MAX_DATA_FILES = 100_000
_PAIR = re.compile(r"(.*)\.(hdr|img)(\.gz)?$", re.IGNORECASE | re.DOTALL)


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


def format_of(path: Path) -> Format:
    if path.is_dir():
        return "dicom"
    _require_file(path)
    with path.open("rb") as file:
        start = file.read(132)
    name = path.name.lower()
    if not start:
        raise InputError(f"{path} is an empty file. Copy or export it again.")
    if start.startswith(b"NRRD"):
        return "nrrd"
    if start[128:] == b"DICM":
        return "dicom"
    if name.endswith((".nii", ".nii.gz")) or _PAIR.match(name):
        return "nifti"
    if name.endswith((".mha", ".mhd")):
        return "meta"
    if looks_like_dicom(start):
        return "dicom"
    raise InputError(
        f"{path} is not NIfTI, NRRD, MetaImage or DICOM, or its header is damaged. "
        "Export it in one of those formats."
    )


def looks_like_dicom(start: bytes) -> bool:
    """Old files have no preamble, and begin with a tag of group 2 or 8."""
    return start[128:132] == b"DICM" or start[:2] in (b"\x02\x00", b"\x08\x00")


def files_of(path: Path) -> list[Path]:
    """Every file that reading `path` may open, in a fixed order."""
    if path.is_dir():
        return folder_files(path)
    _require_file(path)
    with path.open("rb") as file:
        is_nrrd = file.read(4) == b"NRRD"
    if is_nrrd or path.suffix.lower() in (".mha", ".mhd"):
        return [path, *text_header(path, "nrrd" if is_nrrd else "meta").data_files]
    return list(dict.fromkeys(nifti_files(path)))


def folder_files(folder: Path) -> list[Path]:
    """Ordinary files at any depth, leaving out hidden ones such as macOS's ._ copies."""

    def fail(error: OSError) -> None:
        raise error

    found = []
    for parent, folders, names in os.walk(folder, onerror=fail):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted((path for path in found if path.is_file()), key=Path.as_posix)


def nifti_files(path: Path) -> tuple[Path, Path]:
    """The header's file and the voxels' file, which are one unless it is a .hdr/.img pair."""
    match = _PAIR.match(path.name)
    if not match:
        return path, path
    stem, part, packed = match.groups("")
    is_header = part.lower() == "hdr"
    suffix = "img" if is_header else "hdr"
    suffix = suffix.upper() if part.isupper() else suffix
    choices = [path.with_name(f"{stem}.{suffix}{end}") for end in (packed, "", ".gz")]
    other = next((choice for choice in choices if choice.exists()), choices[0])
    _require_file(other)
    return (path, other) if is_header else (other, path)


@dataclass(frozen=True)
class TextHeader:
    """The header of a NRRD or MetaImage file."""

    fields: dict[str, str]
    """Standard fields, their names in lower case and without spaces."""
    pairs: dict[str, str]
    """NRRD's free key:=value pairs."""
    size: int
    data_files: list[Path]
    """Empty when the voxels follow the header."""


def text_header(path: Path, kind: Format) -> TextHeader:
    fields: dict[str, str] = {}
    pairs: dict[str, str] = {}
    listed: list[str] = []
    data_key, separator = ("datafile", ": ") if kind == "nrrd" else ("elementdatafile", "=")
    with path.open("rb") as file:
        while raw := file.readline(_MAX_HEADER_BYTES):
            if file.tell() >= _MAX_HEADER_BYTES:
                raise InputError(f"The header of {path} has no end. Export the file again.")
            line = raw.decode("utf-8", "surrogateescape").rstrip("\r\n")
            if kind == "nrrd" and not line:
                break
            if fields.get(data_key, "").split()[:1] == ["LIST"]:
                listed += [line.strip()] if line.strip() else []
            elif line.startswith("#"):
                continue
            elif kind == "nrrd" and ":=" in line.partition(": ")[0]:
                key, _, value = raw.decode("utf-8", "replace").partition(":=")
                pairs[key] = value.strip()
            elif separator in line:
                key, _, value = line.partition(separator)
                fields[key.replace(" ", "").lower()] = value.strip()
                if kind == "meta" and fields.get(data_key, "LIST").split()[:1] != ["LIST"]:
                    break
        size = file.tell()
    names = listed or _data_names(fields.get(data_key, "LOCAL"), path)
    files = [path.parent / name for name in names]
    for data_file in files:
        _require_file(data_file)
    return TextHeader(fields, pairs, size, files)


def _data_names(entry: str, path: Path) -> list[str]:
    if entry.upper() == "LOCAL":
        return []
    numbered = re.fullmatch(r"(.*%\d{0,2}d.*?) +(-?\d+) +(-?\d+) +(-?\d+)(?: +\d+)?", entry)
    if not numbered:
        return [entry]
    first, last, step = map(int, numbered.groups()[1:])
    numbers = range(first, last + (1 if step > 0 else -1), step)
    if len(numbers) > _MAX_DATA_FILES:
        raise LimitError(f"{path} names over {_MAX_DATA_FILES:,} files. Save it as one file.")
    return [numbered[1] % number for number in numbers]


def _require_file(path: Path) -> None:
    # Opening a pipe would wait for ever.
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError(f"{path} is not an ordinary file. Give the path of an image file.")
