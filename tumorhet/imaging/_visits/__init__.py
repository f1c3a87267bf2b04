"""Two visits of one patient in one space: the motion, the overlap, and a view on one plane."""

from tumorhet.imaging._visits._aligned import AlignedScans, align_scans
from tumorhet.imaging._visits._view import SharedView

__all__ = ["AlignedScans", "SharedView", "align_scans"]
