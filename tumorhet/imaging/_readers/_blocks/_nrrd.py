"""NRRD files, attached or detached.

They are read here because ITK cannot open every path on Windows.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._masks import Mask, is_layered, layered_mask
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._readers._blocks._payload import Block, Encoding, read_array
from tumorhet.imaging._readers._blocks._space import affine_of, grid_in_mm, millimetres
from tumorhet.imaging._readers._blocks._text_header import TextHeader, text_header
from tumorhet.imaging._volume import Grid, Volume

_INTEGER_BYTES = {"char": 1, "short": 2, "longlong": 8, "int": 4}
_ENCODINGS: dict[str, Encoding] = {
    "raw": "raw",
    "hex": "hex",
    **dict.fromkeys(("gz", "gzip"), "deflate"),
    **dict.fromkeys(("bz2", "bzip2"), "bzip2"),
    **dict.fromkeys(("txt", "text", "ascii"), "text"),
}
_TO_RAS = {
    "ras": np.eye(4),
    "las": np.diag([-1.0, 1, 1, 1]),
    "lps": _volume.LPS_TO_RAS,
}
_OTHER_SPACES = {
    "scannerxyz": "scanner-xyz",
    "3drighthanded": "3D-right-handed",
    "3dlefthanded": "3D-left-handed",
}
_SPATIAL_KINDS = ("domain", "space", "???", "none")
_COLOUR_KINDS = re.compile(r"color|complex", re.IGNORECASE)


def read_nrrd(path: Path, volume_index: int | None) -> Volume:
    voxels, grid, notes = _read(path, text_header(path, "nrrd"))
    data, more, count = _volume.one_volume(str(path), voxels, volume_index)
    data = data.copy(order="K") if count > 1 else data
    return Volume(str(path), data, grid, notes=notes + more, volumes=count)


def read_nrrd_segments(path: Path, options: ScanOptions) -> Mask | None:
    """None unless 3D Slicer or MITK wrote it as a segmentation."""
    header = text_header(path, "nrrd")
    if not is_layered(header.pairs):
        return None
    voxels, grid, notes = _read(path, header)
    return layered_mask(str(path), header.pairs, voxels, grid, notes, options)


def _read(path: Path, header: TextHeader) -> tuple[np.ndarray, Grid, tuple[str, ...]]:
    """The voxels indexed [x, y, z, ...], their grid and notes."""
    name, fields = str(path), header.fields
    sizes = [int(size) for size in fields["sizes"].split()]
    _volume.check_size(name, sizes)
    if _COLOUR_KINDS.search(fields.get("kinds", "")):
        raise _volume.not_scalar(name)
    vectors = [
        _vector(text) for text in re.findall(r"\(.*?\)|\S+", fields.get("spacedirections", ""))
    ]
    kinds = fields.get("kinds", "").lower().split()
    if {int(fields["dimension"]), len(vectors or sizes), len(kinds or sizes)} != {len(sizes)}:
        raise InputError(f"The NRRD header of {name} is damaged. Copy or export it again.")
    spatial = [n for n, vector in enumerate(vectors) if vector is not None and vector[:3].any()]
    spatial = spatial or [n for n in range(len(sizes)) if not kinds or kinds[n] in _SPATIAL_KINDS]
    spatial = spatial[:3]
    _volume.check_size(name, [sizes[n] for n in spatial])
    grid, notes = _grid(name, fields, spatial, vectors, (*(sizes[n] for n in spatial), 1)[:3])
    voxels = read_array(_blocks(path, header), _number_type(name, fields), sizes)
    voxels = np.moveaxis(voxels, spatial, range(len(spatial)))
    return np.expand_dims(voxels, 2) if len(spatial) == 2 else voxels, grid, notes


def _vector(text: str) -> np.ndarray | None:
    if text.lower() == "none":
        return None
    vector = np.array(text.strip("()").split(","), dtype=np.float64)
    return None if np.isnan(vector).all() else vector


def _per_axis(fields: dict[str, str], key: str, axes: list[int], default: float) -> np.ndarray:
    if key not in fields:
        return np.full(len(axes), default)
    return np.nan_to_num(np.array(fields[key].split(), dtype=np.float64)[axes], nan=default)


def _grid(
    name: str,
    fields: dict[str, str],
    spatial: list[int],
    vectors: list[np.ndarray | None],
    shape: tuple[int, ...],
) -> tuple[Grid, tuple[str, ...]]:
    if not any(vector is not None for vector in vectors):
        return _unoriented_grid(name, fields, spatial, shape)
    axes = np.array([vectors[n] for n in spatial])
    origin = _vector(fields.get("spaceorigin", "none"))
    affine = affine_of(axes, np.zeros(axes.shape[1]) if origin is None else origin)
    # ITK writes no space for 2-D and 4-D images, and means its own.
    words = re.sub(r"[^a-z0-9]|time", "", fields.get("space", "lps").lower())
    initials = "".join(re.findall(r"(r|l|a|p|s)(?:ight|eft|nterior|osterior|uperior)", words))
    to_ras = _TO_RAS.get(initials, _TO_RAS.get(words[:3]))
    units = re.findall(r'"(.*?)"', fields.get("spaceunits", ""))
    if len({millimetres(unit) for unit in units[:3]}) > 1:
        raise InputError(f"{name} has different space units for its axes. Save it in millimetres.")
    grid, notes = grid_in_mm(name, shape, affine, units[0] if units else "", to_ras)
    if axes.shape[1] == 2:
        grid = _volume.flat(grid)
    space = _OTHER_SPACES.get(words, "an unknown space") if to_ras is None else ""
    lacks = "a space origin" if origin is None else grid.lacks
    return replace(grid, space=space, lacks=lacks), notes


def _unoriented_grid(
    name: str, fields: dict[str, str], spatial: list[int], shape: tuple[int, ...]
) -> tuple[Grid, tuple[str, ...]]:
    steps = _per_axis(fields, "spacings", spatial, 1.0)
    centres = (fields.get("centers") or fields.get("centerings") or "").lower().split()
    is_cell = np.array([not centres or centres[n] != "node" for n in spatial])
    lows = _per_axis(fields, "axismins", spatial, 0.0)
    if "spacings" not in fields and {"axismins", "axismaxs"} <= fields.keys():
        spans = _per_axis(fields, "axismaxs", spatial, np.nan) - lows
        steps = spans / np.maximum(np.array(shape[: len(spatial)]) - ~is_cell, 1)
    units = re.findall(r'"(.*?)"', fields.get("units", ""))
    affine = affine_of(np.diag(steps), lows + is_cell * steps / 2)
    grid, notes = grid_in_mm(name, shape, affine, units[spatial[0]] if units else "", None)
    if "axismins" in fields:
        return replace(grid, space="the space of axis mins"), notes
    # With no origin, the sign of a spacing still says which way its axis runs.
    signs = "".join("-" if step < 0 else "+" for step in steps)
    return replace(
        grid, space=_volume.PLAIN if "-" not in signs else f"axes {signs}", in_space=None
    ), notes


def _number_type(name: str, fields: dict[str, str]) -> np.dtype:
    text = fields["type"].lower().replace(" ", "")
    if text in ("float", "double"):
        code = "f4" if text == "float" else "f8"
    elif bits := re.fullmatch(r"u?int(8|16|32|64)(?:_t)?", text):
        code = f"{text[0]}{int(bits[1]) // 8}"
    elif size := next((n for word, n in _INTEGER_BYTES.items() if word in text), None):
        code = f"{'u' if text[0] == 'u' else 'i'}{size}"
    else:
        raise _volume.not_scalar(name)
    order = {"little": "<", "big": ">"}.get(fields.get("endian", "").lower())
    if not order and code[1] != "1" and _ENCODINGS[fields["encoding"].lower()] != "text":
        raise InputError(f"{name} does not give its endian field. Add it, or export it again.")
    return np.dtype((order or "=") + code)


def _blocks(path: Path, header: TextHeader) -> list[Block]:
    fields = header.fields
    encoding = _ENCODINGS.get(fields["encoding"].lower())
    if encoding is None:
        raise InputError(f"{path} has an encoding that is not read. Save it as raw or gzip.")
    blocks = []
    for file in header.data_files or [path]:
        with file.open("rb") as stream:
            stream.seek(0 if header.data_files else header.size)
            for _ in zip(range(int(fields.get("lineskip", 0))), stream, strict=False):
                pass
            blocks.append(Block(file, encoding, stream.tell(), int(fields.get("byteskip", 0))))
    return blocks
