"""MetaImage files (.mha, .mhd).

They are read here because ITK cannot open every path on Windows, verifies no checksum in
them, and aborts the process if a count in the header is wrong.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._readers._blocks._payload import Block, Encoding, read_array
from tumorhet.imaging._readers._blocks._space import affine_of, grid_in_mm
from tumorhet.imaging._readers._blocks._text_header import TextHeader, text_header
from tumorhet.imaging._volume import Grid, Volume

_INTEGERS = {"CHAR": 1, "SHORT": 2, "INT": 4, "LONG": 4, "LONG_LONG": 8}
_TYPES = {"FLOAT": "f4", "DOUBLE": "f8"}
_TYPES |= {word: f"i{size}" for word, size in _INTEGERS.items()}
_TYPES |= {f"U{word}": f"u{size}" for word, size in _INTEGERS.items()}
# In each, a later name outranks an earlier one.
_SPACINGS = ("ElementSize", "ElementSpacing")
_ORIGINS = ("Position", "Offset", "Origin", "ImagePosition")
_DIRECTIONS = ("Orientation", "Rotation", "TransformMatrix")
_BYTE_ORDERS = ("ElementByteOrderMSB", "BinaryDataByteOrderMSB")


def read_meta(path: Path, volume_index: int | None) -> Volume:
    name, header = str(path), text_header(path, "meta")
    fields = header.fields
    if not {"NDims", "DimSize", "ElementType", "ElementDataFile"} <= fields.keys():
        raise _damaged(name)
    # As in ITK, whatever follows the numbers that a field needs is ignored.
    rank = int(float(fields["NDims"].split()[0]))
    sizes = [int(float(size)) for size in fields["DimSize"].split()[:rank]]
    channels = int(fields.get("ElementNumberOfChannels", 1))
    _volume.check_size(name, sizes + [channels] * (channels != 1))
    if rank != len(sizes) or _has_further_axes(fields["DimSize"].split()[rank:]):
        raise _damaged(name)
    grid, notes = _grid(name, fields, sizes)
    code = _TYPES.get(fields["ElementType"].removeprefix("MET_").removesuffix("_ARRAY"))
    if code is None:
        raise _volume.not_scalar(name)
    order = ">" if _is_true(_last(fields, _BYTE_ORDERS) or "F") else "<"
    shape = [channels, *grid.shape, *sizes[3:]]
    voxels = np.moveaxis(read_array(_blocks(path, header), np.dtype(order + code), shape), 0, -1)
    data, more, count = _volume.one_volume(name, voxels, volume_index)
    slope = float(fields.get("ElementToIntensityFunctionSlope", 1)) or 1.0
    intercept = float(fields.get("ElementToIntensityFunctionOffset", 0))
    data = data.copy(order="K") if count > 1 else data
    return Volume(name, data, grid, slope, intercept, notes + more, count)


def _has_further_axes(words: list[str]) -> bool:
    """Whether DimSize goes on past NDims, so that reading would drop part of the image."""
    return bool(words) and words[0].isdecimal() and int(words[0]) > 1


def _grid(name: str, fields: dict[str, str], sizes: list[int]) -> tuple[Grid, tuple[str, ...]]:
    rank = len(sizes)

    def numbers(keys: tuple[str, ...], default: np.ndarray) -> np.ndarray:
        text = _last(fields, keys)
        if text is None:
            return default
        if len(text.split()) < default.size:
            raise _damaged(name)
        return np.array(text.split()[: default.size], dtype=np.float64).reshape(default.shape)

    axes = numbers(_DIRECTIONS, np.eye(rank)) * numbers(_SPACINGS, np.ones(rank))[:, None]
    affine = affine_of(axes, numbers(_ORIGINS, np.zeros(rank)))
    has_origin, has_axes = (_last(fields, keys) is not None for keys in (_ORIGINS, _DIRECTIONS))
    # The default direction is LPS, which MetaImage calls RAI. Programs differ on whether other
    # letters turn the axes or only describe them.
    letters = fields.get("AnatomicalOrientation", "").upper()[:3]
    is_turned = not has_axes and not "RAI".startswith(letters) and set(letters) <= set("RLAPSI")
    to_ras = _volume.LPS_TO_RAS if (has_origin or has_axes) and not is_turned else None
    shape = _volume.split_shape(sizes)[0]
    grid, notes = grid_in_mm(name, shape, affine, fields.get("DistanceUnits", ""), to_ras)
    if to_ras is None:
        space = f"AnatomicalOrientation {letters}" if is_turned else _volume.PLAIN
        return replace(grid, space=space, in_space=grid.in_space if has_origin else None), notes
    grid = _volume.flat(grid) if rank == 2 else grid
    return grid if has_origin else replace(grid, lacks="an Offset"), notes


def _blocks(path: Path, header: TextHeader) -> list[Block]:
    fields = header.fields
    encoding: Encoding = "deflate" if _is_true(fields.get("CompressedData", "F")) else "raw"
    encoding = encoding if _is_true(fields.get("BinaryData", "T")) else "text"
    files, start = header.data_files or [path], 0 if header.data_files else header.size
    skipped = int(fields.get("HeaderSize", 0))
    packed = int(fields.get("CompressedDataSize", 0)) if encoding == "deflate" else 0
    if not 0 <= packed <= sum(file.stat().st_size for file in files):
        raise InputError(
            f"The MetaImage header of {path} is damaged, or its data is truncated: it holds less "
            "than its CompressedDataSize. Copy or export it again."
        )
    return [Block(file, encoding, max(start, skipped), min(skipped, 0)) for file in files]


def _last(fields: dict[str, str], keys: tuple[str, ...]) -> str | None:
    return next((fields[key] for key in reversed(keys) if key in fields), None)


def _is_true(text: str) -> bool:
    return text[:1] in ("T", "t", "1")


def _damaged(name: str) -> InputError:
    return InputError(f"The MetaImage header of {name} is damaged. Copy or export it again.")
