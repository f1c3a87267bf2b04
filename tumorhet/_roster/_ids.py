"""What ids say: which are spellings of one another, and which are scans of one patient."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile
from pathlib import PurePath

from tumorhet._sheets import unique_name

_TCGA_BARCODE = re.compile(r"tcga[-_.]?([a-z0-9]{2})[-_.]?([a-z0-9]{4})(?:[-_.].*)?")
_UCSF_ID = re.compile(r"ucsf[-_]?pdgm[-_]?0*(\d+)(_?fu\d+d)?", re.IGNORECASE)
# Before its third version, UCSF-PDGM numbered six follow-up scans as if they were patients.
_UCSF_RENAMED = {
    "138": "429_fu003d",
    "175": "396_fu175d",
    "181": "409_fu001d",
    "278": "431_fu001d",
    "289": "391_fu016d",
    "315": "433_fu007d",
}
_INNER_SEPARATORS = re.compile(r"(?<=[^\W_])[-_. ]+(?=[^\W_])")

# Each captures the part of a scan's id that names the patient, then any that names the visit.
_SCAN_IDS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(upenn-gbm-\d+)(?:_(\d\d))?",
        r"(brats-[a-z-]+-\d+)-(\d+)",
        r"((?:[hl]gg?_)?brats_[a-z0-9]+_pat\d+)_(\d+)",
        r"(brats\d\d_[a-z0-9]+_[a-z0-9]+)_(\d)",
        r"(sub-[a-z0-9+]+)(?:_(ses-[a-z0-9+]+)|_(?:run|acq)-[a-z0-9+]+)*",
        r"(tcga-[a-z0-9]{2}-[a-z0-9]{4})(?:_(\d{4}(?:[-.]\d\d){2})|[-_].*)?",
    )
]
_BASELINE = re.compile(r"(?<![a-z])(?:pre|base|bl(?![a-z]))")
SCAN_EXTENSION = re.compile(
    r"(?:\.seg)?\.(?:nii|nrrd|nhdr|mha|mhd|mgz|dcm|img|hdr)(?:\.gz)?$", re.I
)


def spelling(id: str) -> str:
    """A key that is equal for the ways in which scans and tables write one id."""
    key = unicodedata.normalize("NFKC", id).casefold().removeprefix("sub-").removesuffix("_nifti")
    if barcode := _TCGA_BARCODE.fullmatch(key):
        return f"tcga{barcode[1]}{barcode[2]}"
    key = _current(key)

    def separator(match: re.Match[str]) -> str:
        # 1-11 and 11-1 are different patients.
        return "-" if key[match.start() - 1].isdigit() and key[match.end()].isdigit() else ""

    return _INNER_SEPARATORS.sub(separator, key)


def patient_of(id: str) -> str:
    """The `spelling` of the patient in a public collection's scan id; "" for any other id."""
    return spelling(patient_and_visit(id)[0])


def patient_and_visit(id: str) -> tuple[str, str]:
    """What a public collection's scan id says of each, or "" where it says nothing."""
    if _UCSF_ID.fullmatch(id):
        patient, _, visit = re.sub("_?fu", "_fu", _current(id).casefold()).partition("_")
        name, _, number = patient.upper().rpartition("-")
        return f"{name}-{number:0>4}", visit or "baseline"
    for pattern in _SCAN_IDS:
        if match := pattern.fullmatch(id):
            return match[1], match[2] or ""
    return "", ""


def visit_ids(scans: Iterable[tuple[str, str, str]]) -> dict[tuple[str, str, str], str]:
    """An id for each patient, visit and image. Two images of one visit are told by a number."""
    taken: set[str] = set()
    return {
        scan: unique_name("_".join(filter(None, scan[:2])), taken) if scan[0] else ""
        for scan in sorted(set(scans))
    }


def scan_order(id: str) -> tuple[bool, list[str], str]:
    """Sorts a patient's scans from the earliest, as far as their ids tell."""
    parts = re.split(r"(\d+)", _current(id).casefold())
    natural = [part.zfill(20) if part.isdigit() else part for part in parts]
    return not _BASELINE.search(id.casefold().rpartition("ses-")[2]), natural, id


def ids_from_paths(pairs: list[tuple[str, str]]) -> list[str]:
    """Ids for a table that has none, from each row's image and mask paths."""
    images = {image for image, _ in pairs if image}
    parts = [PurePath(image).parts for image in images]
    depth = len(_common_start(parts)) if len(parts) > 1 else -1

    def shared_start(image: str, mask: str) -> str:
        words = [re.split(r"([-_. ])", stem(path)) for path in (image, mask)]
        return "".join(_common_start(words)).rstrip("-_. ")

    rules: list[Callable[[str, str], str]] = [
        shared_start,
        lambda image, _: stem(image),
        lambda image, _: os.path.basename(os.path.dirname(image)),
        lambda image, _: "".join(PurePath(image).parts[depth:][:1]),
    ]
    for rule in rules:
        names = [rule(image, mask) if image else "" for image, mask in pairs]
        named = {(name, image) for name, (image, _) in zip(names, pairs, strict=True) if image}
        if len(set(names) - {""}) == len(images) == len(named):
            return names
    return ["/".join(PurePath(image).parts[depth:]) for image, _ in pairs]


def _current(id: str) -> str:
    """A UCSF-PDGM id in one form: its table pads numbers to 3 digits, and its files to 4."""
    if match := _UCSF_ID.fullmatch(id):
        return f"ucsf-pdgm-{_UCSF_RENAMED.get(match[1], match[1])}{match[2] or ''}"
    return id


def stem(path: str) -> str:
    """A scan's file name without its extension."""
    return SCAN_EXTENSION.sub("", os.path.basename(path))


def _common_start(sequences: Sequence[Sequence[str]]) -> list[str]:
    same = takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False))
    return [items[0] for items in same]
