"""The named, layered segments of a 3D Slicer segmentation (.seg.nrrd)."""

import re
from collections.abc import Mapping

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._masks._anatomy import kind_of, kind_of_category
from tumorhet.imaging._masks._segments import Layer, Mask, Segment, read_layer
from tumorhet.imaging._volume import Grid, Volume

_KEY = re.compile(r"Segment(\d+)_")
_CATEGORY = re.compile(r"TerminologyEntry:[^~|]*~\w*\^([^^]*)\^")


def is_slicer(pairs: Mapping[str, str]) -> bool:
    return any(map(_KEY.match, pairs))


def slicer_mask(
    name: str,
    pairs: Mapping[str, str],
    voxels: np.ndarray,
    grid: Grid,
    notes: tuple[str, ...],
    threshold: float | None,
) -> Mask:
    """`pairs` are the header's free fields, and `voxels` is indexed [x, y, z, layer]."""
    numbers = sorted({int(match[1]) for key in pairs if (match := _KEY.match(key))})
    depth = _volume.split_shape(voxels.shape)[1]
    fractional = any("Fractional" in v for k, v in pairs.items() if k.endswith("Representation"))
    if fractional:
        raise InputError(f"{name} is a fractional segmentation. Save it as a binary labelmap.")
    layers: list[tuple[Layer, dict[int, int]]] = []
    for index in range(depth):
        volume = Volume(name, _volume.one_volume(name, voxels, index)[0], grid)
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
