"""Relating masks and further sequences to the first image, and placing them on it."""

from tumorhet.imaging._placing._drawing import Drawing
from tumorhet.imaging._placing._drawing import labels_on
from tumorhet.imaging._placing._drawing import read_drawing
from tumorhet.imaging._placing._drawing import region_on
from tumorhet.imaging._placing._drawing import registration
from tumorhet.imaging._placing._drawing import require_region
from tumorhet.imaging._placing._sequence import relate_sequence
from tumorhet.imaging._placing._sequence import require_cover
from tumorhet.imaging._placing._sequence import sequence_on

__all__ = ['Drawing', 'labels_on', 'read_drawing', 'region_on', 'registration', 'require_region', 'relate_sequence', 'require_cover', 'sequence_on']
