"""A mask's segments, and which of them are tumour."""

from tumorhet.imaging._masks._anatomy import Kind, kind_of, kind_of_category
from tumorhet.imaging._masks._choose import Choice, choose, choose_all
from tumorhet.imaging._masks._layered import is_layered, layered_mask
from tumorhet.imaging._masks._listing import private
from tumorhet.imaging._masks._names import Names, with_names
from tumorhet.imaging._masks._regions import ask_for_scheme, region_named
from tumorhet.imaging._masks._segments import (
    Mask,
    Segment,
    mask_of_volume,
    refuse_swap,
    voxels_of,
)

__all__ = [
    "Choice",
    "Kind",
    "Mask",
    "Names",
    "Segment",
    "ask_for_scheme",
    "choose",
    "choose_all",
    "is_layered",
    "kind_of",
    "kind_of_category",
    "layered_mask",
    "mask_of_volume",
    "private",
    "refuse_swap",
    "region_named",
    "voxels_of",
    "with_names",
]
