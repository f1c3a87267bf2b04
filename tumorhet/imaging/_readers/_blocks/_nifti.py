"""NIfTI-1 and NIfTI-2 files, and Analyze pairs.

nibabel reads only the header: its gzip is slower, and may stop before the checksum.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from nibabel import Nifti1Header, Nifti2Header
from nibabel.spatialimages import HeaderDataError

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._blocks._payload import first_bytes, read_numbers, sniffed
from tumorhet.imaging._readers._paths import nifti_files, reading, spm_file
from tumorhet.imaging._volume import Grid, Volume

_UNITS = {1: (1000.0, "metres"), 3: (0.001, "micrometres")}
_MAGICS = (b"n+1", b"ni1", b"n+2", b"ni2")
_FORMS_TOLERANCE = 0.1  # of a voxel: a single-precision quaternion is no better near a half turn
_SPACES = {1: "the scanner's space", 3: "Talairach space", 4: "MNI space", 5: "a template's space"}
_MATLAB_HEADER_BYTES = 136
_ORIENT_BYTE = 252
_ASCII_ZERO = ord("0")
_COLOUR_INTENTS = (2003, 2004)
_CIFTI_INTENTS = range(3000, 3100)


def read_nifti(path: Path, volume_index: int | None) -> Volume:
    name = str(path)
    header_path, data_path = nifti_files(path)
    header = _parse_header(name, first_bytes(sniffed(header_path), Nifti2Header.sizeof_hdr))
    dim = header["dim"].tolist()
    single = header_path == data_path
    offset = int(np.nan_to_num(header["vox_offset"]))
    if single and _is_nifti(header):
        offset = max(offset, header.single_vox_offset)
    if not 1 <= dim[0] <= 7 or (single and offset < header.sizeof_hdr):
        raise _not_nifti(name)
    # Some writers leave 0 or less for an axis that they do not use.
    sizes = enumerate(dim[1 : dim[0] + 1])
    full_shape = [max(size, 1) if axis > 2 else size or int(axis == 2) for axis, size in sizes]
    _volume.check_size(name, full_shape)
    dtype = _number_type(name, header)
    shape, count = _volume.split_shape(full_shape)
    index, notes = _volume.choose_volume(name, count, volume_index)
    grid, grid_notes = header_grid(name, header, shape)
    if not _is_nifti(header) and (side := spm_file(header_path)):
        grid = _spm_grid(side, shape) or grid
    if single and not _is_nifti(header):
        notes += (Repair(f"{name} lacks NIfTI's signature, so it was read as Analyze."),)

    block, size = sniffed(data_path, max(offset, 0)), math.prod(shape)
    data = read_numbers(block, dtype, count * size, range(index * size, (index + 1) * size))
    packed = block.encoding != "raw"
    if packed != (data_path.suffix.lower() in (".gz", ".bz2")):
        state = "compressed" if packed else "not compressed"
        notes += (f"{name} is {state}, despite its name; it was read as it is.",)

    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    if slope == 0 or not math.isfinite(slope):
        slope, intercept = 1.0, 0.0
    if not _is_nifti(header) or not math.isfinite(intercept):
        intercept = 0.0
    data = data.reshape(shape, order="F")
    return Volume(name, data, grid, slope, intercept, notes + grid_notes, count)


def _parse_header(name: str, block: bytes) -> Nifti1Header:
    is_first_version = block[344:348] in (b"n+1\0", b"ni1\0")
    # The magic outranks the header's stated size, which some writers get wrong.
    for kind in (Nifti1Header,) if is_first_version else (Nifti1Header, Nifti2Header):
        size = kind.sizeof_hdr
        for mark, order in (("<", "little"), (">", "big")):
            if block[:4] == size.to_bytes(4, order):  # type: ignore[arg-type]
                if len(block) < size:
                    raise _volume.truncated(name)
                # nibabel's own checks would mend some faults without a word.
                return kind(block[:size], endianness=mark, check=False)
    if is_first_version:
        return Nifti1Header(block[: Nifti1Header.sizeof_hdr], check=False)
    raise _not_nifti(name)


def _number_type(name: str, header: Nifti1Header) -> np.dtype:
    intent = int(header["intent_code"]) if _is_nifti(header) else 0
    if intent in _CIFTI_INTENTS:
        raise InputError(f"{name} is a CIFTI file, not a volume. Give the scan as plain NIfTI.")
    try:
        dtype = header.get_data_dtype()
    except KeyError:
        raise _volume.not_scalar(name) from None
    if dtype.kind not in "iuf" or dtype.itemsize > 8 or intent in _COLOUR_INTENTS:
        raise _volume.not_scalar(name)
    return dtype


def _spm_grid(path: Path, shape: tuple[int, ...]) -> Grid | None:
    """SPM keeps an Analyze image's position beside it, with indices from 1."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        if b"\0" not in file.read(_MATLAB_HEADER_BYTES):
            return None  # FSL gives the same suffix to text that is no position.
        file.seek(0)
        with reading(path, "SPM's position"):
            found = loadmat(file, variable_names=["mat"])
    if "mat" not in found:
        raise InputError(
            f"{path} may hold the image's position, but has no matrix named mat to say which "
            "side is left. Save the image as NIfTI from SPM."
        )
    affine = np.array(np.atleast_3d(found["mat"])[:, :, 0], dtype=np.float64)
    affine[:3, 3] += affine[:3, :3].sum(axis=1)
    return _volume.checked_grid(str(path), shape, affine, True)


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
    unsized = ~(steps > 0)
    steps[unsized] = 1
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
        affine = np.diag([*steps, 1])
    if affine is not sform and (unsized & (np.array(shape) > 1)).any():
        notes.append(Repair(f"{name}: a voxel size is missing, and was taken as 1 mm."))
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
    space = _SPACES.get(int(header["sform_code" if affine is sform else "qform_code"]), "")
    if not _is_nifti(header):
        # Analyze keeps its slice orientation where NIfTI keeps qform_code.
        orient = header.binaryblock[_ORIENT_BYTE] % _ASCII_ZERO
        space = f"Analyze's orientation {orient}" if 0 < orient < 6 else _volume.PLAIN
    grid = replace(grid, space=space)
    return _volume.flat(grid) if header["dim"][0] == 2 else grid, tuple(notes)


def _qform(header: Nifti1Header, steps: np.ndarray) -> np.ndarray:
    """The qform, or NaN if the header's numbers make none."""
    header = header.copy()
    # The standard reads any handedness that is not negative as 1.
    header["pixdim"][:4] = [-1 if header["pixdim"][0] < 0 else 1, *steps]
    # Rounding can leave the quaternion a little too long; the standard's own code shortens it.
    parts = ("quatern_b", "quatern_c", "quatern_d")
    if 1 < (length := math.hypot(*(header[part] for part in parts))) < 1.01:
        for part in parts:
            header[part] = header[part] / length
    try:
        with np.errstate(all="ignore"):
            return header.get_qform()
    except (HeaderDataError, ValueError):
        return np.full((4, 4), np.nan)


def _not_nifti(name: str) -> InputError:
    return InputError(f"{name} does not start with a NIfTI header. Copy or export it again.")
