"""The ordered list of file formats: how to recognise each, list its files and read it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tumorhet.errors import InputError
from tumorhet.imaging._masks import Mask
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._readers import _blocks, _dicom, _foreign
from tumorhet.imaging._readers._paths import (
    NIFTI_PAIR,
    folder_files,
    is_zip,
    looks_like_dicom,
    nifti_files,
    require_file,
    spm_file,
)
from tumorhet.imaging._readers._sidecars import sidecar_of
from tumorhet.imaging._volume import Volume

_START_BYTES = 348


@dataclass(frozen=True)
class Wanted:
    """Which volume to read where a source holds several."""

    volume_index: int | None = None
    series: str | None = None
    may_choose: bool = True
    """Whether --series applies to this source."""


@dataclass(frozen=True, kw_only=True)
class Reader:
    recognises: Callable[[Path, bytes], bool]
    """From the path and its first bytes, of which a folder has none."""
    files: Callable[[Path], list[Path]] = lambda path: [path]
    """Every file that reading may open, in a fixed order."""
    read: Callable[[Path, Wanted], Volume]
    read_segments: Callable[[Path, Volume, ScanOptions], Mask | None] = lambda *_: None
    """From the path, the image and the options; None if the mask is a plain volume of labels."""


def _dicom_reader(recognises: Callable[[Path, bytes], bool]) -> Reader:
    return Reader(
        recognises=recognises,
        files=lambda path: folder_files(path) if path.is_dir() else [path],
        read=lambda path, wanted: _dicom.read_dicom_image(
            path, wanted.series, may_choose=wanted.may_choose
        ),
        read_segments=lambda path, image, options: _dicom.read_dicom_mask(
            path, image, options.mask_threshold
        ),
    )


def _ends(path: Path, *suffixes: str) -> bool:
    return path.name.lower().endswith(suffixes)


def _refuser(refusal: Callable[[Path, bytes], InputError | None]) -> Reader:
    def read(path: Path, _: Wanted) -> Volume:
        error = refusal(path, _start(path))
        assert error is not None
        raise error

    return Reader(recognises=lambda path, start: refusal(path, start) is not None, read=read)


def _nifti_files(path: Path) -> list[Path]:
    header, data = nifti_files(path)
    return list(dict.fromkeys(filter(None, (header, data, spm_file(header)))))


# Signatures come first, then names, then guesses. A reader is named through its package, which
# imports its module on first use.
READERS = (
    _dicom_reader(lambda path, start: path.is_dir() or start[128:132] == b"DICM"),
    Reader(
        recognises=lambda _, start: start.startswith(b"NRRD"),
        files=lambda path: [path, *_blocks.text_header(path, "nrrd").data_files],
        read=lambda path, wanted: _blocks.read_nrrd(path, wanted.volume_index),
        read_segments=lambda path, _, options: _blocks.read_nrrd_segments(path, options),
    ),
    _refuser(_foreign.stand_in),
    Reader(
        recognises=lambda path, start: (
            _ends(path, ".nii", ".nii.gz", ".nii.bz2")
            or bool(NIFTI_PAIR.match(path.name))
            or start[344:348] == b"n+1\0"
        ),
        files=_nifti_files,
        read=lambda path, wanted: _blocks.read_nifti(path, wanted.volume_index),
    ),
    Reader(
        recognises=lambda path, _: _ends(path, ".mha", ".mhd"),
        files=lambda path: [path, *_blocks.text_header(path, "meta").data_files],
        read=lambda path, wanted: _blocks.read_meta(path, wanted.volume_index),
    ),
    Reader(
        recognises=lambda path, _: _ends(path, ".mgz", ".mgh", ".mgh.gz"),
        read=lambda path, wanted: _blocks.read_mgh(path, wanted.volume_index),
    ),
    _refuser(_foreign.other_format),
    _dicom_reader(lambda _, start: is_zip(start) or looks_like_dicom(start)),
)


def reader_of(path: Path) -> Reader:
    start = _start(path)
    if not start and not path.is_dir():
        raise InputError(f"{path} is an empty file. Copy or export it again.")
    if reader := _first_reader(path, start):
        return reader
    raise InputError(
        f"{path} is not NIfTI, NRRD, MetaImage, MGZ or DICOM, or its header is damaged. "
        "Export it in one of those formats."
    )


def files_of(path: Path) -> list[Path]:
    """Every file on which reading this image or mask depends."""
    reader = _first_reader(path, _start(path))
    own = reader.files(path) if reader else [path]
    return own if path.is_dir() else own + sidecar_of(path).files


def _first_reader(path: Path, start: bytes) -> Reader | None:
    return next((reader for reader in READERS if reader.recognises(path, start)), None)


def _start(path: Path) -> bytes:
    if path.is_dir():
        return b""
    require_file(path)
    with path.open("rb") as file:
        return file.read(_START_BYTES)
