"""Giving a mask's numbered labels the names that are kept beside its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tumorhet.imaging._masks._anatomy import Kind, kind_of
from tumorhet.imaging._masks._segments import Layer, Mask, Segment

_NO_VOXELS = Layer(np.zeros((0, 0, 0), np.uint8), (0, 0, 0))


@dataclass(frozen=True)
class Names:
    source: str
    """Where they were read, for messages."""
    labels: Mapping[int, str]
    regions: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Further names, each for one label or several."""
    declared: Mapping[int, Kind] = field(default_factory=dict)


def with_names(mask: Mask, names: Names) -> Mask:
    """A named label that this mask lacks is kept, with no voxels, as an empty segment is."""
    segments = {number: Segment.of_label(number, 0, _NO_VOXELS) for number in names.labels}
    segments |= {segment.number: segment for segment in mask.segments}
    smallest_first = sorted(names.regions, key=lambda region: len(names.regions[region]))
    for number, segment in segments.items():
        # A label that has no name of its own is named after the smallest region that holds it.
        regions = (f"part of {r}" for r in smallest_first if number in names.regions[r])
        name = names.labels.get(number) or next(regions, "")
        kind = kind_of(name, names.declared.get(number), otherwise=segment.kind)
        segments[number] = replace(segment, name=name, kind=kind)
    ordered = tuple(segments[number] for number in sorted(segments))
    return replace(mask, segments=ordered, regions=names.regions, names_from=names.source)
