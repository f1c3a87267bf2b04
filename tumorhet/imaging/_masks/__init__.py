"""A mask's segments, and which of them are tumour."""

from tumorhet.imaging._masks._anatomy import Kind, kind_of, kind_of_category
from tumorhet.imaging._masks._choose import choose, private
from tumorhet.imaging._masks._segments import (
    Layer,
    Mask,
    Segment,
    mask_of_volume,
    read_layer,
    refuse_swap,
    voxels_of,
)
from tumorhet.imaging._masks._slicer import is_slicer, slicer_mask

__all__ = [
    "Kind",
    "Layer",
    "Mask",
    "Segment",
    "choose",
    "is_slicer",
    "kind_of",
    "kind_of_category",
    "mask_of_volume",
    "private",
    "read_layer",
    "refuse_swap",
    "slicer_mask",
    "voxels_of",
]
