"""A mask's segments, and which of them are tumour."""

from tumorhet.imaging._masks._anatomy import Kind
from tumorhet.imaging._masks._anatomy import kind_of
from tumorhet.imaging._masks._anatomy import kind_of_category
from tumorhet.imaging._masks._choose import choose
from tumorhet.imaging._masks._choose import private
from tumorhet.imaging._masks._segments import Layer
from tumorhet.imaging._masks._segments import Mask
from tumorhet.imaging._masks._segments import Segment
from tumorhet.imaging._masks._segments import mask_of_volume
from tumorhet.imaging._masks._segments import patch_of
from tumorhet.imaging._masks._segments import read_layer
from tumorhet.imaging._masks._segments import refuse_swap
from tumorhet.imaging._masks._slicer import is_slicer
from tumorhet.imaging._masks._slicer import slicer_mask

__all__ = ['Kind', 'kind_of', 'kind_of_category', 'choose', 'private', 'Layer', 'Mask', 'Segment', 'mask_of_volume', 'patch_of', 'read_layer', 'refuse_swap', 'is_slicer', 'slicer_mask']
