"""What DICOM images and masks share: headers, frames' geometry and decoding."""

import logging
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.pixels import get_decoder, iter_pixels

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._readers._paths import folder_files, looks_like_dicom, reading

POSITION_TOLERANCE = 0.1
"""DICOM writes positions as short decimals, so they fit a grid to this fraction of a voxel."""
_COSINE_TOLERANCE = 1e-3
_PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_LAZY_BYTES = 4096


@contextmanager
def discreet() -> Iterator[None]:
    """Silence pydicom, whose warnings quote the values that it finds invalid, names included."""
    logger = logging.getLogger("pydicom")
    saved = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(saved)


def headers(path: Path) -> Iterator[tuple[Path, pydicom.Dataset | None]]:
    """Each file's header, its pixels still on disk; None for a file that is not DICOM."""
    for file in folder_files(path) if path.is_dir() else [path]:
        with file.open("rb") as stream:
            start = stream.read(132)
        dataset = None
        if looks_like_dicom(start):
            try:
                with reading(file, "DICOM"):
                    dataset = _open(file)
            except InputError:
                if start[128:] == b"DICM":
                    raise
        yield file, dataset


def has_pixels(dataset: pydicom.Dataset) -> bool:
    return any(keyword in dataset for keyword in _PIXEL_KEYWORDS)


def frame_count(file: Path, dataset: pydicom.Dataset) -> int:
    """The number of frames, once the file is known to be able to hold them."""
    count = int(dataset.get("NumberOfFrames") or 1)
    shape = (int(dataset.Columns), int(dataset.Rows), count)
    _volume.check_size(str(file), shape)
    syntax = dataset.file_meta.TransferSyntaxUID
    size = file.stat().st_size
    if syntax.is_compressed:
        fits = count * 8 <= size
    else:
        room = size * (_volume.DEFLATE_MAX_RATIO if syntax.is_deflated else 1)
        fits = math.prod(shape) * int(dataset.BitsAllocated) <= 8 * room
    if not fits:
        raise _volume.truncated(file)
    return count


def attribute(dataset: pydicom.Dataset, frame: int, group: str, keyword: str) -> Any:
    """A frame's own value, else the one that all frames share, else the classic top-level one."""
    own = dataset.get("PerFrameFunctionalGroupsSequence") or []
    shared = dataset.get("SharedFunctionalGroupsSequence") or []
    holders = [*([own[frame]] if frame < len(own) else []), *shared]
    items = [item for holder in holders for item in holder.get(group) or []]
    values = (item.get(keyword) for item in [*items, dataset])
    return next((value for value in values if value is not None and value != ""), None)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Where one frame lies, in RAS millimetres."""

    origin: np.ndarray
    axes: np.ndarray
    """Two rows: the step to the next column, and to the next row."""
    shape: tuple[int, int]
    """Columns and rows."""
    declared_steps: tuple[float, ...] = ()
    """The spacing between slices, then their thickness, where the header gives them."""

    @property
    def normal(self) -> np.ndarray:
        normal = np.cross(*self.axes)
        return normal / np.linalg.norm(normal)

    def matches(self, other: "Sheet") -> bool:
        error = np.abs(self.axes - other.axes).max() / np.abs(self.axes).max()
        return self.shape == other.shape and bool(error < _COSINE_TOLERANCE)


def sheet_of(file: Path, dataset: pydicom.Dataset, frame: int) -> Sheet | None:
    position = attribute(dataset, frame, "PlanePositionSequence", "ImagePositionPatient")
    cosines = attribute(dataset, frame, "PlaneOrientationSequence", "ImageOrientationPatient")
    spacing, *steps = (
        attribute(dataset, frame, "PixelMeasuresSequence", keyword)
        for keyword in ("PixelSpacing", "SpacingBetweenSlices", "SliceThickness")
    )
    if position is None or cosines is None or spacing is None:
        return None
    to_ras = np.diag(_volume.LPS_TO_RAS)[:3]
    # PixelSpacing gives the distance between rows first.
    axes = np.array(cosines, float).reshape(2, 3) * np.array(spacing, float)[::-1, None] * to_ras
    origin = np.array(position, float) * to_ras
    shape = (int(dataset.Columns), int(dataset.Rows))
    _volume.checked_grid(str(file), shape, affine_of(axes, np.cross(*axes), origin), True)
    return Sheet(origin, axes, shape, tuple(abs(float(step)) for step in steps if step))


def affine_of(axes: np.ndarray, step: np.ndarray, origin: np.ndarray) -> np.ndarray:
    return np.vstack([np.column_stack([*axes, step, origin]), [0, 0, 0, 1]])


def fit_stack(
    origins: np.ndarray, axes: np.ndarray, steps: Sequence[float]
) -> tuple[np.ndarray, np.ndarray] | None:
    """An affine and each frame's slice in it, for the first of the steps that suits them all."""
    normal = np.cross(*axes)
    normal /= np.linalg.norm(normal)
    first = origins[(origins @ normal).argmin()]
    depths = (origins - first) @ normal
    for step in steps:
        slices = np.rint(depths / step).astype(int)
        span = slices.max()
        vector = (origins[depths.argmax()] - first) / span if span else normal * step
        affine = affine_of(axes, vector, first)
        places = np.linalg.solve(affine[:3, :3], (origins - first).T)
        places[2] -= slices
        if np.abs(places).max() <= POSITION_TOLERANCE and abs(vector @ normal / step - 1) < 0.05:
            return affine, slices
    return None


def decode(file: Path, frames: Sequence[int]) -> Iterator[np.ndarray]:
    """The stored values of these frames, each indexed [column, row]."""
    with reading(file, "DICOM"):
        dataset = _open(file)
        syntax = dataset.file_meta.TransferSyntaxUID
        if dataset.BitsAllocated == 1 and not syntax.is_compressed:
            yield from (_unpack(file, dataset, frame).T for frame in frames)
            return
        if syntax.is_compressed and not _can_decode(file, syntax):
            raise _needs_codecs(file, syntax)
        try:
            for pixels in iter_pixels(dataset, indices=frames):
                yield _volume.native(pixels.T)
        except RuntimeError:
            # Pillow offers to decode more kinds of JPEG than it can.
            if "JPEG" in syntax.name and find_spec("pylibjpeg") is None:
                raise _needs_codecs(file, syntax) from None
            raise


def identity_of(dataset: pydicom.Dataset) -> tuple[str, ...]:
    keywords = ("PatientName", "OtherPatientNames", "PatientBirthName", "PatientBirthDate")
    text = " ".join(str(dataset.get(keyword) or "") for keyword in keywords)
    return tuple(re.findall(r"[^\W\d_]{2,}|[^\W\d_a-zA-Z]|\d{8}", text))


def _open(file: Path) -> pydicom.Dataset:
    dataset = pydicom.dcmread(file, force=True, defer_size=_LAZY_BYTES)
    if "TransferSyntaxUID" not in dataset.file_meta:
        implicit, little = dataset.original_encoding
        uid = pydicom.uid
        explicit = uid.ExplicitVRLittleEndian if little else uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if implicit else explicit
    return dataset


def _unpack(file: Path, dataset: pydicom.Dataset, frame: int) -> np.ndarray:
    """One-bit frames follow each other with no padding, so one may start inside a byte."""
    size = dataset.Rows * dataset.Columns
    first, skip = divmod(frame * size, 8)
    packed = np.frombuffer(dataset.PixelData, np.uint8)[first : first + (skip + size + 7) // 8]
    bits = np.unpackbits(packed, bitorder="little")[skip : skip + size]
    if bits.size < size:
        raise _volume.truncated(file)
    return bits.reshape(dataset.Rows, dataset.Columns)


def _can_decode(file: Path, syntax: pydicom.uid.UID) -> bool:
    try:
        return get_decoder(syntax).is_available
    except NotImplementedError:
        raise InputError(
            f"{file} is compressed in a way that cannot be decoded. Export it uncompressed."
        ) from None


def _needs_codecs(file: Path, syntax: pydicom.uid.UID) -> InputError:
    return InputError(
        f"{file} is compressed as {syntax.name}, and no decoder for that is installed. "
        "Install the extra: pip install '.[codecs]'."
    )
