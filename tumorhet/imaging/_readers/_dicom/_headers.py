"""What DICOM images and masks share: headers, and the geometry of frames."""

import logging
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.filereader import read_partial
from pydicom.tag import BaseTag

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._readers._dicom._files import File, opened, size_of
from tumorhet.imaging._readers._paths import looks_like_dicom, reading

POSITION_TOLERANCE = 0.1
"""DICOM writes positions as short decimals, so they fit a grid to this fraction of a voxel."""
_COSINE_TOLERANCE = 1e-3
_PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_LAZY_BYTES = 4096
_LOCALIZER = re.compile(r"locali[sz]er|scout|survey|screen ?save", re.IGNORECASE)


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


def header_of(file: File) -> pydicom.Dataset | None:
    """With its pixels still on disk; None for a file that is not DICOM."""
    with opened(file) as stream:
        start = stream.read(132)
    if not looks_like_dicom(start):
        return None
    try:
        with reading(file, "DICOM"):
            return open_dataset(file)
    except InputError:
        if start[128:] == b"DICM":
            raise
    return None


def some_tags(file: File, tags: Sequence[BaseTag]) -> pydicom.Dataset | None:
    """Only these attributes, reading no further than the last; None if the file is not DICOM."""
    last = int(max(tags))
    with opened(file) as stream:
        if not looks_like_dicom(stream.read(132)):
            return None
        stream.seek(0)
        # Comparing plain integers is several times faster than comparing pydicom's tags.
        return read_partial(
            stream, lambda tag, *_: int(tag) > last, force=True, specific_tags=list(tags)
        )


def is_aside(dataset: pydicom.Dataset) -> bool:
    """Whether it is a localizer or a secondary capture, which accompany a scan."""
    kind = str(dataset.get("SOPClassUID") or "")
    words = f"{dataset.get('ImageType') or ''} {dataset.get('SeriesDescription') or ''}"
    is_capture = f"{kind}.".startswith(f"{pydicom.uid.SecondaryCaptureImageStorage}.")
    return is_capture or bool(_LOCALIZER.search(words))


def is_surface(dataset: pydicom.Dataset) -> bool:
    """Whether it is a segmentation that holds meshes, and no voxels."""
    return bool(dataset.get("SOPClassUID") == pydicom.uid.SurfaceSegmentationStorage)


def is_encapsulated(syntax: pydicom.uid.UID) -> bool:
    """True also of a transfer syntax that pydicom does not know."""
    return syntax not in pydicom.uid.UncompressedTransferSyntaxes


def has_pixels(dataset: pydicom.Dataset) -> bool:
    return any(keyword in dataset for keyword in _PIXEL_KEYWORDS)


def frame_count(file: File, dataset: pydicom.Dataset) -> int:
    """The number of frames, once the file is known to be able to hold them."""
    count = int(dataset.get("NumberOfFrames") or 1)
    shape = (int(dataset.Columns), int(dataset.Rows), count)
    _volume.check_size(str(file), shape)
    syntax = dataset.file_meta.TransferSyntaxUID
    size = size_of(file)
    if is_encapsulated(syntax):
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
    between: float = 0.0
    """The spacing between slices, or 0 if the header omits it."""
    thickness: float = 0.0

    @property
    def normal(self) -> np.ndarray:
        normal = np.cross(*self.axes)
        return normal / np.linalg.norm(normal)

    def matches(self, other: "Sheet") -> bool:
        error = np.abs(self.axes - other.axes).max() / np.abs(self.axes).max()
        return self.shape == other.shape and bool(error < _COSINE_TOLERANCE)


def sheet_of(file: File, dataset: pydicom.Dataset, frame: int) -> Sheet | None:
    position = attribute(dataset, frame, "PlanePositionSequence", "ImagePositionPatient")
    cosines = attribute(dataset, frame, "PlaneOrientationSequence", "ImageOrientationPatient")
    spacing, *steps = (
        attribute(dataset, frame, "PixelMeasuresSequence", keyword)
        for keyword in ("PixelSpacing", "SpacingBetweenSlices", "SliceThickness")
    )
    if position is None or cosines is None or spacing is None:
        return None
    to_ras = np.diag(_volume.LPS_TO_RAS)[:3]
    directions = np.array(cosines, float).reshape(2, 3)
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    if lengths.all() and np.abs(lengths - 1).max() > _COSINE_TOLERANCE:
        directions /= lengths
    # PixelSpacing gives the distance between rows first.
    axes = directions * np.array(spacing, float)[::-1, None] * to_ras
    origin = np.array(position, float) * to_ras
    shape = (int(dataset.Columns), int(dataset.Rows))
    _volume.checked_grid(str(file), shape, affine_of(axes, np.cross(*axes), origin), True)
    return Sheet(origin, axes, shape, *(abs(float(step or 0)) for step in steps))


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


def identity_of(dataset: pydicom.Dataset) -> tuple[str, ...]:
    keywords = ("PatientName", "OtherPatientNames", "PatientBirthName", "PatientBirthDate")
    text = " ".join(str(dataset.get(keyword) or "") for keyword in keywords)
    return tuple(re.findall(r"[^\W\d_]{2,}|[^\W\d_a-zA-Z]|\d{8}", text))


def open_dataset(file: File) -> pydicom.Dataset:
    source = file if isinstance(file, Path) else opened(file)
    dataset = pydicom.dcmread(source, force=True, defer_size=_LAZY_BYTES)
    if "TransferSyntaxUID" not in dataset.file_meta:
        implicit, little = dataset.original_encoding
        uid = pydicom.uid
        explicit = uid.ExplicitVRLittleEndian if little else uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if implicit else explicit
    return dataset
