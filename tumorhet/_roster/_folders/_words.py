"""The words by which paths mark a mask or a visit."""

import re

TUMOUR = ("tumor", "tumour", "lesion", "glioma", "gtv")
MASK = ("mask", "seg", "segmentation", "label", "labels", "roi", "gtv")
LOOSE_MASK = (*MASK, "truth", "annot", "contour", r"(?<![a-z])gt(?![a-z])", *TUMOUR, "outline")
"""Signs of a mask that are good enough for a suggestion, the surest first."""
OUTLINE = "brain|head|skull"
"""Masks of these lie beside a tumour's in many folders."""

VISIT = re.compile(
    r"(?<![a-z0-9])(?:(?:ses|session|visit|tp|time[-_ ]?point|week|month|day|fu|follow[-_]?up)"
    r"[-_ ]?\d+|baseline|follow[-_]?up|(?:pre|post)[-_]?op|\d{4}[-.]\d\d[-.]\d\d)(?![a-z0-9])",
    re.IGNORECASE,
)
