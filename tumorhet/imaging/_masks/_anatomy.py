"""Whether a segment is tumour, as far as its name and its declared type can tell."""

import re
from typing import Literal

Kind = Literal["tumour", "doubtful", "other"]
"""A doubtful segment is tumour by default only if nothing else in its file can be."""


def _vocabulary(stems: str, words: str) -> re.Pattern[str]:
    """Stems count anywhere, and words only when whole."""
    return re.compile(rf"{'|'.join(stems.split())}|\b(?:{'|'.join(words.split())})s?\b")


_TUMOUR = _vocabulary(
    "gtv tumou?r lesion glio gbm neoplas carcino sarcom cancer metasta necro edema enhanc "
    "meningiom schwannom neurinom neurom lymphom adenom blastom cytom melanom nodul",
    "mass met core tv wt tc et ed ncr net netc snfh",
)
_NO_TUMOUR = _vocabulary(
    "brain cerebell skull cranium scalp extern couch background cochlea modiol chiasm optic "
    "hippocamp pituitar thalam parotid lacrimal mandib ventric matter spinal vertebr "
    "o?esophag trachea laryn pharyn thyroid bladder rectum femur isodose isocent",
    "body head skin outline table bolus air bg bone eye globe orbit lens retina nerve cord oral "
    "csf wm gm vessel artery vein aorta sinus muscle fat rib lung liver kidney spleen heart bowel "
    "stomach oar",
)
_NORMAL = re.compile(r"\b(?:normal|healthy|contralateral|nawm|minus|without|no[nt]? ?tumou?r)")
_SUBTRACTION = re.compile(r"(?:-|sub)[ _]*[gcp]tv", re.IGNORECASE)
_MARGIN = re.compile(r"[cpi]tv|prv|gtv.*(?:\+ ?\d|\d ?mm|ring|margin)", re.IGNORECASE)


def kind_of(name: str, declared: Kind | None, *, otherwise: Kind) -> Kind:
    """A name that speaks of tumour outranks the type, which many programs leave at a default."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    words = " ".join(re.findall(r"[^\W\d_]+", spaced)).lower()
    is_anatomy = bool(_NO_TUMOUR.search(words))
    if _NORMAL.search(words) or (is_anatomy and _SUBTRACTION.search(name)):
        return "other"
    if _MARGIN.search(name):
        return "doubtful"
    if _TUMOUR.search(words):
        return "tumour"
    return declared or ("other" if is_anatomy else otherwise)


def kind_of_category(code: str) -> Kind | None:
    """From the SNOMED code of a segment's category, in DICOM or in 3D Slicer."""
    if code in ("49755003", "M-01000"):  # morphologically abnormal structure
        return "tumour"
    anatomy, device = ("123037004", "91723000", "T-D000A", "T-D0005"), ("260787004", "A-00004")
    return "other" if code in anatomy or code in device else None
