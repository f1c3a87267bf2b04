"""FreeSurfer's MGH files, and MGZ, which is the same gzipped."""

import math
import struct
from pathlib import Path

import numpy as np
from nibabel.freesurfer.mghformat import DATA_OFFSET, MGHHeader

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._readers._blocks._payload import first_bytes, read_numbers, sniffed
from tumorhet.imaging._volume import Volume

_HEADER_BYTES = 90
_SIZES_AND_FLAG = ">4x4i8xh"


def read_mgh(path: Path, volume_index: int | None) -> Volume:
    name, block = str(path), sniffed(path, DATA_OFFSET)
    start = first_bytes(block, DATA_OFFSET)
    # FreeSurfer keeps a kind of content in the version's upper bytes.
    if len(start) < DATA_OFFSET or start[3] != 1:
        raise InputError(f"{name} does not start with an MGH header. Copy or export it again.")
    *sizes, has_position = struct.unpack_from(_SIZES_AND_FLAG, start)
    _volume.check_size(name, sizes)
    shape, count = _volume.split_shape(sizes)
    index, notes = _volume.choose_volume(name, count, volume_index)
    header = MGHHeader(start[:_HEADER_BYTES], check=False)
    # Without goodRASFlag, nibabel would make a position up.
    affine = header.get_affine() if has_position > 0 else np.eye(4)
    grid = _volume.checked_grid(name, shape, affine, has_position > 0)
    size = math.prod(shape)
    part = range(index * size, (index + 1) * size)
    data = read_numbers(block, header.get_data_dtype(), count * size, part)
    return Volume(name, data.reshape(shape, order="F"), grid, notes=notes, volumes=count)
