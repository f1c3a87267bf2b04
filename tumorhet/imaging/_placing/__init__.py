"""Relating masks and further sequences to the first image, and placing them on it."""

from tumorhet.imaging._placing._drawing import (
    Drawing,
    labels_on,
    read_drawing,
    read_reference,
    region_on,
    registration,
    require_region,
)
from tumorhet.imaging._placing._sequence import relate_sequence, require_cover, sequence_on

__all__ = [
    "Drawing",
    "labels_on",
    "read_drawing",
    "read_reference",
    "region_on",
    "registration",
    "relate_sequence",
    "require_cover",
    "require_region",
    "sequence_on",
]
