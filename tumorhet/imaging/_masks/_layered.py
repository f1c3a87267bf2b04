"""The named, layered segments that 3D Slicer and MITK describe in a NRRD header."""

import json
import re
from collections.abc import Mapping
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._masks._anatomy import Kind, kind_of, kind_of_category
from tumorhet.imaging._masks._segments import Layer, Mask, Segment, read_layer
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._volume import Grid, Volume

_SLICER_KEY = re.compile(r"Segment(\d+)_")
_CATEGORY = re.compile(r"TerminologyEntry:[^~|]*~\w*\^([^^]*)\^")
_MITK_GROUPS = "org.mitk.multilabel.segmentation.labelgroups"
_OLD_MITK_KEY = re.compile(r"org\.mitk\.label_(\d{3})_\d+")


class _Description(NamedTuple):
    layer: int
    value: int
    name: str
    declared: Kind | None = None


def is_layered(pairs: Mapping[str, str]) -> bool:
    """Whether a header's free fields describe segments."""
    return _is_slicer(pairs) or _MITK_GROUPS in pairs or any(map(_OLD_MITK_KEY.match, pairs))


def layered_mask(
    name: str,
    pairs: Mapping[str, str],
    voxels: np.ndarray,
    grid: Grid,
    notes: tuple[str, ...],
    options: ScanOptions,
) -> Mask | None:
    """`voxels` is indexed [x, y, z, layer]. None if the fourth axis counts time points too."""
    depth = _volume.split_shape(voxels.shape)[1]
    indices, names_from = list(range(depth)), ""
    if _is_slicer(pairs):
        described = _slicer_segments(name, pairs, depth)
    else:
        try:
            groups = _mitk_groups(pairs)
        except (ValueError, LookupError, TypeError, AttributeError, ElementTree.ParseError):
            groups = [[]] * depth
            notes += (Repair(f"{name}: its MITK label names are damaged, and were not used."),)
        if len(groups) < depth:
            return None
        described, names_from = [label for group in groups for label in group], "its MITK header"
        if options.mask_volume_index is not None:
            if options.mask_volume_index >= depth:
                raise _volume.NoSuchVolume(name, depth, "--mask-volume-index")
            indices = [options.mask_volume_index]
    threshold = options.mask_threshold if voxels.dtype.kind == "f" else None
    layers: dict[int, tuple[Layer, dict[int, int]]] = {}
    for index in indices:
        volume = Volume(name, _volume.one_volume(name, voxels, index)[0], grid)
        layer, counts, more = read_layer(volume, threshold, trusted=options.trust_masks)
        layers[index] = layer, counts
        notes += more
    segments = []
    for index, value, title, declared in described:
        if index in layers:
            layer, counts = layers[index]
            kind = kind_of(title, declared, otherwise="tumour")
            segments.append(Segment(value, counts.get(value, 0), layer, value, title, kind))
    named = {(segment.layer, segment.value) for segment in segments}
    for layer, counts in layers.values():
        segments += [
            Segment.of_label(v, n, layer) for v, n in counts.items() if (layer, v) not in named
        ]
    return Mask(name, grid, tuple(segments), notes, names_from=names_from)


def _is_slicer(pairs: Mapping[str, str]) -> bool:
    return any(map(_SLICER_KEY.match, pairs))


def _slicer_segments(name: str, pairs: Mapping[str, str], depth: int) -> list[_Description]:
    if any("Fractional" in v for k, v in pairs.items() if k.endswith("Representation")):
        raise InputError(f"{name} is a fractional segmentation. Save it as a binary labelmap.")
    described = []
    for number in sorted({int(match[1]) for key in pairs if (match := _SLICER_KEY.match(key))}):
        # Before Slicer 4.11 each segment had a layer to itself, and neither field.
        index = int(pairs.get(f"Segment{number}_Layer", number if depth > 1 else 0))
        value = int(pairs.get(f"Segment{number}_LabelValue", 1))
        if not 0 <= index < depth:
            raise InputError(f"{name} lacks layer {index}, which its header names. Save it again.")
        category = _CATEGORY.search(pairs.get(f"Segment{number}_Tags", ""))
        declared = kind_of_category(category[1]) if category else None
        title = pairs.get(f"Segment{number}_Name", "")
        described.append(_Description(index, value, title, declared))
    return described


def _mitk_groups(pairs: Mapping[str, str]) -> list[list[_Description]]:
    """The labels of each group, which is a layer. Older files have an XML field for each label."""
    groups: dict[int, list[tuple[object, object]]] = {}
    if _MITK_GROUPS in pairs:
        for index, group in enumerate(json.loads(pairs[_MITK_GROUPS])):
            groups[index] = [(x["value"], x.get("name", "")) for x in group.get("labels") or []]
    else:
        for key in sorted(pairs):
            if match := _OLD_MITK_KEY.match(key):
                label = ElementTree.fromstring(pairs[key])
                fields = {field.get("key"): field[0].get("value") for field in label if len(field)}
                groups.setdefault(int(match[1]), []).append((fields["value"], fields["name"]))
    return [
        [_Description(index, int(str(v)), str(title)) for v, title in labels if int(str(v))]
        for index, labels in groups.items()
    ]
