"""NIfTI-1 and NIfTI-2 files, and Analyze pairs.

nibabel reads the header. The voxels are read here, for a quicker gzip whose checksum is verified.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from isal import igzip, isal_zlib
from nibabel import Nifti1Header, Nifti2Header
from nibabel.spatialimages import HeaderDataError

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._paths import nifti_files
from tumorhet.imaging._volume import Grid, Volume

_UNITS = {1: (1000.0, "metres"), 3: (0.001, "micrometres")}
_MAGICS = (b"n+1", b"ni1", b"n+2", b"ni2")
_FORMS_TOLERANCE = 0.1  # of a voxel: a single-precision quaternion is no better near a half turn
_CHUNK_BYTES = 2**20


def read_nifti(path: Path, volume_index: int | None) -> Volume:
    name = str(path)
    header_path, data_path = nifti_files(path)
    with _opened(header_path) as (file, _):
        header = _parse_header(name, file.read(Nifti2Header.sizeof_hdr))
    dim = header["dim"].tolist()
    single = header_path == data_path
    if not 1 <= dim[0] <= 7 or (single and not _is_nifti(header)):
        raise _not_nifti(name)
    full_shape = dim[1 : dim[0] + 1]
    _volume.check_size(name, full_shape)
    try:
        dtype = header.get_data_dtype()
    except KeyError:
        raise _volume.not_scalar(name) from None
    if dtype.kind not in "iuf" or dtype.itemsize > 8:
        raise _volume.not_scalar(name)
    shape, count = _volume.split_shape(full_shape)
    index, notes = _volume.choose_volume(name, count, volume_index)
    grid, grid_notes = header_grid(name, header, shape)

    offset = max(int(header["vox_offset"]), header.single_vox_offset if single else 0)
    n_bytes = math.prod(shape) * dtype.itemsize
    with _opened(data_path) as (file, packed):
        end = offset + count * n_bytes
        if end > data_path.stat().st_size * (_volume.DEFLATE_MAX_RATIO if packed else 1):
            raise _volume.truncated(data_path)
        file.seek(offset + index * n_bytes)
        buffer = np.empty(n_bytes, np.uint8)
        complete = file.readinto(buffer) == n_bytes
        # The checksum is at the very end of the stream.
        while packed and file.read(_CHUNK_BYTES):
            pass
        if not complete or (packed and file.tell() < end):
            raise _volume.truncated(data_path)
    if packed != (data_path.suffix.lower() == ".gz"):
        state = "compressed" if packed else "not compressed"
        notes += (f"{name} is {state}, despite its name; it was read as it is.",)

    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    if slope == 0 or not math.isfinite(slope):
        slope, intercept = 1.0, 0.0
    if not _is_nifti(header) or not math.isfinite(intercept):
        intercept = 0.0
    data = _volume.native(buffer.view(dtype).reshape(shape, order="F"))
    return Volume(name, data, grid, slope, intercept, notes + grid_notes, count)


def _parse_header(name: str, block: bytes) -> Nifti1Header:
    for kind in (Nifti1Header, Nifti2Header):
        size = kind.sizeof_hdr
        for mark, order in (("<", "little"), (">", "big")):
            if block[:4] == size.to_bytes(4, order):  # type: ignore[arg-type]
                if len(block) < size:
                    raise _volume.truncated(name)
                # nibabel's own checks would mend some faults without a word.
                return kind(block[:size], endianness=mark, check=False)
    raise _not_nifti(name)


def _is_nifti(header: Nifti1Header) -> bool:
    return header["magic"].tobytes()[:3] in _MAGICS


def header_grid(
    name: str, header: Nifti1Header, shape: tuple[int, ...]
) -> tuple[Grid, tuple[str, ...]]:
    """The sform if it is set and usable, otherwise the qform, otherwise voxel sizes alone."""
    has_qform, has_sform = (
        _is_nifti(header) and bool(header[code] > 0) for code in ("qform_code", "sform_code")
    )
    steps = np.abs(header["pixdim"][1:4]).astype(float)
    steps[(steps == 0) & (np.array(shape) == 1)] = 1
    sform = header.get_sform()
    qform = _qform(header, steps)
    qform_works = has_qform and _volume.is_usable(qform)
    notes: list[str] = []
    if has_sform and (_volume.is_usable(sform) or not qform_works):
        affine = sform
    elif has_qform:
        affine = qform
        if has_sform:
            notes.append(Repair(f"{name}: the sform is unusable, so the qform was used."))
    else:
        affine = np.diag([*np.where(steps > 0, steps, 1), 1])
    factor, unit = _UNITS.get(int(header["xyzt_units"]) & 7 if _is_nifti(header) else 0, (1.0, ""))
    if unit:
        notes.append(f"{name}: positions were converted from {unit} to millimetres.")
    in_mm = np.diag([factor, factor, factor, 1]) @ affine
    grid = _volume.checked_grid(name, shape, in_mm, has_sform or has_qform)
    if affine is sform and _volume.is_sheared(sform):
        notes.append(Repair(f"{name}: the sform is sheared; it was used as it is."))
    elif affine is sform and qform_works:
        apart = _volume.drift(np.linalg.solve(sform, qform), np.eye(4), shape)
        if apart > _FORMS_TOLERANCE:
            notes.append(Repair(f"{name}: the sform and the qform disagree; the sform was used."))
    return grid, tuple(notes)


def _qform(header: Nifti1Header, steps: np.ndarray) -> np.ndarray:
    """The qform, or NaN if the header's numbers make none."""
    header = header.copy()
    # The standard reads any handedness that is not negative as 1.
    header["pixdim"][:4] = [-1 if header["pixdim"][0] < 0 else 1, *steps]
    try:
        with np.errstate(all="ignore"):
            return header.get_qform()
    except (HeaderDataError, ValueError):
        return np.full((4, 4), np.nan)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, bool]]:
    """The file's bytes, and whether they are gzipped, which its content decides."""
    with path.open("rb") as file:
        packed = file.peek(2)[:2] == b"\x1f\x8b"
        try:
            yield (igzip.IGzipFile(fileobj=file) if packed else file), packed
        except EOFError:
            raise _volume.truncated(path) from None
        except (igzip.BadGzipFile, isal_zlib.error):  # type: ignore[misc]
            raise InputError(
                f"{path} is damaged: its compressed data fails its check. "
                "Copy or download it again."
            ) from None


def _not_nifti(name: str) -> InputError:
    return InputError(f"{name} does not start with a NIfTI header. Copy or export it again.")
