"""NRRD and MetaImage files, 3D Slicer's segmentations, and SimpleITK images."""

import math
import re
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from isal import isal_zlib

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._masks import Layer, Mask, Segment, kind_of, kind_of_category, read_layer
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._memory import one_volume
from tumorhet.imaging._readers._text_header import Dialect, TextHeader, text_header
from tumorhet.imaging._volume import Grid, Volume

_ANATOMICAL = re.compile(r"(right|left)[- ]?(ant|post)erior[- ]?superior|ras|las|lps", re.I)
_META_DIRECTIONS = {"transformmatrix", "orientation", "rotation"}
_META_ORIGINS = {"offset", "position", "origin"}
_META_VECTORS = {"dimsize", "elementspacing", "elementsize", "centerofrotation"}
_MOST_AXES = 5
_MILLIMETRES = {
    "m": 1000.0,
    "cm": 10.0,
    "um": 0.001,
    "µm": 0.001,
    "micron": 0.001,
    "microns": 0.001,
}
_COLOUR_KINDS = re.compile(r"color|complex", re.I)
_CATEGORY = re.compile(r"TerminologyEntry:[^~|]*~\w*\^([^^]*)\^")
_CHUNK_BYTES = 2**20


def read_itk(path: Path, kind: Dialect, volume_index: int | None) -> Volume:
    image, header = _read(path, kind)
    grid, notes = _file_grid(str(path), image, kind, header)
    data, more, count = one_volume(str(path), _voxels(str(path), image), volume_index)
    return Volume(str(path), data, grid, notes=notes + more, volumes=count)


def from_simpleitk(name: str, image: sitk.Image, volume_index: int | None) -> Volume:
    data, notes, count = one_volume(name, _voxels(name, image), volume_index)
    return Volume(name, data, _grid(name, image, True), notes=notes, volumes=count)


def read_segments(name: str, source: sitk.Image | Path, threshold: float | None) -> Mask | None:
    """The named segments of a .seg.nrrd; None if the source is an ordinary image."""
    if isinstance(source, sitk.Image):
        pairs = {key: source.GetMetaData(key) for key in source.GetMetaDataKeys()}
    else:
        pairs = text_header(source, "nrrd").pairs
    numbers = sorted({int(m[1]) for key in pairs if (m := re.match(r"Segment(\d+)_", key))})
    if not numbers:
        return None
    if isinstance(source, sitk.Image):
        image = source
        grid, notes = _grid(name, image, True), tuple[str, ...]()
    else:
        image, header = _read(source, "nrrd")
        grid, notes = _file_grid(name, image, "nrrd", header)
    voxels = _voxels(name, image)
    depth = _volume.split_shape(voxels.shape)[1]
    fractional = any("Fractional" in v for k, v in pairs.items() if k.endswith("Representation"))
    if fractional:
        raise InputError(f"{name} is a fractional segmentation. Save it as a binary labelmap.")
    layers: list[tuple[Layer, dict[int, int]]] = []
    for index in range(depth):
        volume = Volume(name, one_volume(name, voxels, index)[0], grid)
        layer, counts, more = read_layer(volume, threshold if voxels.dtype.kind == "f" else None)
        layers.append((layer, counts))
        notes += more
    segments = []
    for number in numbers:
        # Before Slicer 4.11 each segment had a layer to itself, and neither field.
        index = int(pairs.get(f"Segment{number}_Layer", number if depth > 1 else 0))
        value = int(pairs.get(f"Segment{number}_LabelValue", 1))
        if not 0 <= index < depth:
            raise InputError(f"{name} lacks layer {index}, which its header names. Save it again.")
        layer, counts = layers[index]
        title = pairs.get(f"Segment{number}_Name", "")
        category = _CATEGORY.search(pairs.get(f"Segment{number}_Tags", ""))
        kind = kind_of(
            title, kind_of_category(category[1]) if category else None, otherwise="tumour"
        )
        segments.append(Segment(value, counts.get(value, 0), layer, value, title, kind))
    named = {(segment.layer, segment.value) for segment in segments}
    for layer, counts in layers:
        segments += [
            Segment.of_label(v, n, layer) for v, n in counts.items() if (layer, v) not in named
        ]
    return Mask(name, grid, tuple(segments), notes)


def _read(path: Path, kind: Dialect) -> tuple[sitk.Image, TextHeader]:
    name = str(path)
    header = text_header(path, kind)
    fields = header.fields
    sizes = [int(size) for size in fields["sizes" if kind == "nrrd" else "dimsize"].split()]
    channels = int(fields.get("elementnumberofchannels", 1))
    _volume.check_size(name, sizes + [channels] * (channels != 1))
    if kind == "meta" and not _is_sound_meta(path, header, len(sizes)):
        raise InputError(f"The MetaImage header of {name} is damaged. Copy or export it again.")
    if _COLOUR_KINDS.search(fields.get("kinds", "")):
        raise _volume.not_scalar(name)
    if any("\ud800" <= letter <= "\udfff" for letter in name):
        # SimpleITK aborts the process on such a name.
        raise InputError(f"The name {name!a} is not valid Unicode. Rename the file.")
    reader = sitk.ImageFileReader()
    reader.SetImageIO("NrrdImageIO" if kind == "nrrd" else "MetaImageIO")
    reader.SetFileName(name)
    reader.ReadImageInformation()
    cell = sitk.Image([1, 1], reader.GetPixelID(), reader.GetNumberOfComponents())
    n_bytes = math.prod(reader.GetSize()) * sitk.GetArrayViewFromImage(cell).nbytes
    _check_payload(path, header, n_bytes)
    return reader.Execute(), header


def _is_sound_meta(path: Path, header: TextHeader, rank: int) -> bool:
    """MetaIO trusts its header, and on a wrong count corrupts memory and aborts the process."""
    fields = header.fields
    with path.open("rb") as file:
        text = file.read(header.size).decode("latin-1")
    # Names are case-sensitive to MetaIO, and it needs NDims before any array.
    names = re.findall(r"^[ \t]*([^=\n]{1,200}?)[ \t]*=", text, re.MULTILINE)
    lines = [line for line in text.partition("ElementDataFile")[0].split("\n") if line.strip()]
    lengths = dict.fromkeys(_META_ORIGINS | _META_VECTORS, rank)
    lengths |= dict.fromkeys(_META_DIRECTIONS, rank**2)
    arrays = [key for key in fields if key in lengths]
    stored = sum(file.stat().st_size for file in header.data_files or [path])
    return (
        {"NDims", "DimSize", "ElementType", "ElementDataFile"} <= set(names)
        and ("CompressedDataSize" in names) == ("compresseddatasize" in fields)
        and len(names) > len(lines)
        and fields["ndims"] == str(rank)
        and rank <= _MOST_AXES
        and list(fields).index("ndims") < list(fields).index(arrays[0])
        and all(np.array(fields[key].split(), float).size == lengths[key] for key in arrays)
        and 0 <= int(fields.get("compresseddatasize", 0)) <= stored
    )


def _check_payload(path: Path, header: TextHeader, n_bytes: int) -> None:
    """ITK takes the memory before it looks for the voxels, and verifies no checksum."""
    fields = header.fields
    encoding = fields.get("encoding", "raw").lower()
    packed = encoding in ("gz", "gzip") or fields.get("compresseddata", "")[:1] in ("T", "t", "1")
    if encoding in ("bz2", "bzip2"):
        raise InputError(f"{path} is compressed with bzip2. Save it with gzip or uncompressed.")
    if encoding in ("txt", "text", "ascii") or fields.get("binarydata", "T")[:1] in ("F", "f", "0"):
        n_bytes //= 8
    found = 0
    for file, start in [(file, 0) for file in header.data_files] or [(path, header.size)]:
        if not packed:
            found += file.stat().st_size - start
            continue
        with file.open("rb") as stream:
            stream.seek(max(start, int(fields.get("headersize", 0))))
            for _ in range(int(fields.get("lineskip", 0))):
                if not stream.readline(_CHUNK_BYTES):
                    break
            inflater = isal_zlib.decompressobj(31 if stream.peek(2)[:2] == b"\x1f\x8b" else 15)
            while not inflater.eof:
                block = inflater.unconsumed_tail or stream.read(_CHUNK_BYTES)
                size = len(inflater.decompress(block, _CHUNK_BYTES))
                if not (block or size or inflater.eof):
                    raise _volume.truncated(file)
                found += size
            length = stream.tell() - len(inflater.unused_data) - start
        # With too small a size, or none in a single file, MetaIO returns uninitialised memory.
        declared = int(fields.get("compresseddatasize", 0))
        if "ndims" in fields and declared < length and (declared or start):
            raise InputError(f"{path} has a wrong or no CompressedDataSize. Export it again.")
    if found < n_bytes:
        raise _volume.truncated(header.data_files[0] if len(header.data_files) == 1 else path)


def _voxels(name: str, image: sitk.Image) -> np.ndarray:
    """A view indexed [x, y, z, ...], with any components last. It lives as long as `image`."""
    components = image.GetNumberOfComponentsPerPixel()
    _volume.check_size(name, image.GetSize() + (components,) * (components > 1))
    array = sitk.GetArrayViewFromImage(image)
    _volume.check_type(name, array.dtype)
    size = (*image.GetSize(), 1)[: max(image.GetDimension(), 3)]
    return np.moveaxis(array.reshape(*size[::-1], components).T, 0, -1)


def _grid(name: str, image: sitk.Image, located: bool, factor: float = 1.0) -> Grid:
    rank = image.GetDimension()
    n = min(rank, 3)
    axes = np.reshape(image.GetDirection(), (rank, rank)) * image.GetSpacing()
    affine = np.eye(4)
    affine[:n, :n] = axes[:n, :n] * factor
    affine[:n, 3] = np.multiply(image.GetOrigin()[:n], factor)
    shape = _volume.split_shape(image.GetSize())[0]
    if located:
        return _volume.checked_grid(name, shape, _volume.LPS_TO_RAS @ affine, True)
    steps = np.linalg.norm(affine[:3, :3], axis=0)
    return _volume.checked_grid(name, shape, np.diag([*steps, 1]), False)


def _file_grid(
    name: str, image: sitk.Image, kind: Dialect, header: TextHeader
) -> tuple[Grid, tuple[str, ...]]:
    fields = header.fields
    if kind == "meta":
        # MetaImage's default direction is LPS, so an offset alone also places the image.
        located = bool(fields.keys() & (_META_DIRECTIONS | _META_ORIGINS))
    else:
        located = "spacedirections" in fields and (
            "space" not in fields or bool(_ANATOMICAL.match(fields["space"]))
        )
    # ITK takes every unit for the millimetre.
    unit = fields.get("spaceunits", "").replace('"', " ").split()[:1]
    factor = _MILLIMETRES.get(unit[0], 1.0) if unit else 1.0
    grid = _grid(name, image, located, factor)
    notes: list[str] = []
    if factor != 1:
        notes.append(f"{name}: positions were converted from {unit[0]} to millimetres.")
    if _volume.is_sheared(grid.affine):
        notes.append(Repair(f"{name}: the grid is sheared; it was used as it is."))
    return grid, tuple(notes)
