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
    "o?esophag trachea laryn pharyn thyroid pancrea bladder rectum femur isodose isocent",
    "body head skin outline table bolus air bg bone eye globe orbit lens retina nerve cord oral "
    "csf wm gm vessel artery vein aorta sinus muscle fat rib lung liver kidney spleen heart bowel "
    "stomach oar ignore unlabell?ed",
)
_NORMAL = re.compile(
    r"\b(?:normal|healthy|contralateral|nawm|no[nt]? ?tumou?r|(?:tumou?r|lesion) free)"
)
_EXCEPT = re.compile(r"\b(?:minus|without|w o|wo|excl\w*|except|(?<= )no(?= \w))\b")
_SUBTRACTION = re.compile(r"(?:-|sub)[ _]*[gcp]tv", re.IGNORECASE)
_MARGIN = re.compile(r"[cpi]tv|prv|gtv.*(?:\+ ?\d|\d ?mm|ring|margin)", re.IGNORECASE)
_FILLER = re.compile(r"\b(?:tumou?r|tissue|region|peritumou?ral|surrounding|contrast|gd)\b| ")
_PARTS = {
    "oedema": r"o?edema(?:tous)?|ed|snfh|(?:nonenhancing)?flairhyperintensity",
    "necrosis": r"(?:necro(?:sis|tic)|ncr)(?:(?:and)?(?:nonenhancing|net))?(?:core)?",
    "non-enhancing": r"nonenhancing(?:core)?|netc?",
    "enhancing": r"enhancing(?:core)?|et",
    "cavity": r"(?:resection)?cavity|rc",
    "core": r"core|tc",
    "whole": r"whole|wt",
}


def kind_of(name: str, declared: Kind | None, *, otherwise: Kind) -> Kind:
    """A name that speaks of tumour outranks the type, which many programs leave at a default."""
    subject, excepted = _subject(name)
    is_anatomy = bool(_NO_TUMOUR.search(subject))
    if _NORMAL.search(subject) or (is_anatomy and _SUBTRACTION.search(name)):
        return "other"
    if excepted and not _TUMOUR.search(subject):
        return "other"
    if _MARGIN.search(name):
        return "doubtful"
    if _TUMOUR.search(subject):
        return "tumour"
    return declared or ("other" if is_anatomy else otherwise)


def points_both_ways(name: str) -> bool:
    """Whether it names a tumour and also denies one: Tumor without edema, Contralateral lesion."""
    subject, excepted = _subject(_SUBTRACTION.split(name)[0])
    return bool(_TUMOUR.search(_NORMAL.sub("", subject)) and (excepted or _NORMAL.search(subject)))


def part_of(name: str) -> str | None:
    """The region of BraTS's schemes that a name stands for, if it says that and no more."""
    words = _FILLER.sub("", _words(re.sub("[+&]", " and ", name)))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, words)), None)


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+", spaced)).lower()


def _subject(name: str) -> tuple[str, str]:
    """What a name is of, and what it leaves out: "brain" and "gtv" for Brain minus GTV."""
    subject, *excepted = _EXCEPT.split(_words(name), maxsplit=1)
    return subject, "".join(excepted)


def kind_of_category(code: str) -> Kind | None:
    """From the SNOMED code of a segment's category, in DICOM or in 3D Slicer."""
    if code in ("49755003", "M-01000"):  # morphologically abnormal structure
        return "tumour"
    anatomy, device = ("123037004", "91723000", "T-D000A", "T-D0005"), ("260787004", "A-00004")
    return "other" if code in anatomy or code in device else None
