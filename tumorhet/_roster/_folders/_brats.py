"""Scans in a folder named as BraTS names them, as BraTS-TCGA, UPENN-GBM and UCSF-PDGM do too."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from pathlib import PurePosixPath
from typing import NamedTuple

from tumorhet._core import counted, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._pairing import Candidates, Folder, Part, containing
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._sequences import sequence_name, spellings_of

_AUTOMATIC = ("automated_approx_segm", "glistrboost")
_MASKS = (
    *("glistrboost_manuallycorrected", *_AUTOMATIC),
    *("tumor_segmentation", "segm", "seg", "truth", "gtv", "ot"),
)
# The collections' own words, which come before other spellings of the same sequence.
_SEQUENCES = ("t1", "t1n", "t1w", "t1ce", "t1c", "t1gd", "t2", "t2w", "flair", "t2f")
_EXTENSION = r"\.(?:nii|nii\.gz|mha|nrrd)"
# Until 2016 a file's name holds no id: VSD.Brain.XX.O.MR_T2.54515.mha
_VSD = re.compile(
    rf"VSD\.[^.]+\.[^.]+\.[^.]+\.(?:MR_)?(?P<kind>ot|t1c|t1|t2|flair)(?:\.\d+)?{_EXTENSION}",
    re.IGNORECASE,
)
_PUBLIC_ID = re.compile(r"brats|upenn-gbm-\d+(?:_\d+)?$|ucsf-pdgm-\d+(?:_fu\d+d)?$", re.IGNORECASE)
_GRADES = ("HGG", "LGG", "HG", "LG")


class _File(NamedTuple):
    path: PurePosixPath
    id: str
    kind: str
    grade: str
    public: bool


def find_brats(folder: Folder, options: TableOptions, findings: Findings) -> dict[str, Candidates]:
    """The candidates of each id. Beside a cohort.csv, only a public collection's ids count."""
    named = _named_files(folder, options)
    files = [file for file in named if file.public]
    if files and (others := [file.path for file in named if not file.public]):
        findings.warnings.append(
            f"Ignored {counted(len(others), 'file')} not named after a BraTS id: "
            f"{listed(others, limit=5)}."
        )
    if not files and not folder.table:
        masked = {file.id for file in named if file.kind in _MASKS}
        files = named if any(f.id in masked and f.kind not in _MASKS for f in named) else []
    scans: dict[str, list[_File]] = {}
    for file in _with_grades(files, findings):
        scans.setdefault(file.id, []).append(file)
    found, automatic = {}, []
    for id, own in scans.items():
        found[id] = scan = Candidates()
        for name in {sequence_name(file.kind) for file in own if file.kind not in _MASKS}:
            images = [file for file in own if sequence_name(file.kind) == name]
            scan.images[name] = _allowed(images, _SEQUENCES, options.image_name)
        masks = [file for file in own if file.kind in _MASKS]
        scan.masks = _allowed(masks, set(_MASKS) - set(_AUTOMATIC), options.mask_name)
        if masks and all(file.kind in _AUTOMATIC for file in masks):
            automatic.append(id)
        if site := _site_of(id):
            found[id].extras["brats_site"] = site
    if automatic and not options.mask_name:
        findings.warnings.append(
            f"The automatic mask is used for {counted(len(automatic), 'scan')} with no corrected "
            f"one: {listed(automatic, limit=5)}. For one kind only, give --mask-name with "
            "text that only its paths have, such as images_segm, automated or Corrected."
        )
    return found


def _site_of(id: str) -> str | None:
    """The source that ids of 2017 to 2019 name, such as CBICA or TCIA02."""
    match = re.fullmatch(r"brats1[789]_([a-z0-9]+)_[a-z0-9]+_\d+", id, re.IGNORECASE)
    return match[1].upper() if match else None


def _allowed(files: list[_File], preferred: Collection[str], text: str | None) -> list[Part]:
    """The files that the text allows: those of a preferred kind, if there are any."""
    first = containing((file.path for file in files if file.kind in preferred), text)
    return first or containing((file.path for file in files), text)


def _named_files(folder: Folder, options: TableOptions) -> list[_File]:
    """The id ends where the longest name of a sequence starts: p01_T2_FLAIR is p01's FLAIR."""
    name = os.path.basename(os.path.realpath(folder.root))
    wide, narrow = (
        re.compile(rf"(?P<id>.+?)[-_](?P<kind>{'|'.join(_MASKS)}|{words}){_EXTENSION}", re.I)
        for words in (spellings_of(sequences_of(options)), "|".join(_SEQUENCES))
    )
    files = [file for path in folder.scans if (file := _parse(path, name, wide))]
    masked = {file.id for file in files if file.kind in _MASKS}
    for at, file in enumerate(files):
        # Unless only p01_t2 has a mask: there t2 is the second time point.
        other = None if file.id in masked else _parse(file.path, name, narrow)
        files[at] = other if other and other.id in masked else file
    return files


def _parse(path: PurePosixPath, folder_name: str, named: re.Pattern[str]) -> _File | None:
    folders = [folder_name, *path.parent.parts]
    grade = next((name.upper() for name in folders[::-1] if name.upper() in _GRADES), "")
    if match := _VSD.fullmatch(path.name):
        id = next((name for name in folders[::-1] if not name.startswith("VSD.")), folder_name)
        return _File(path, id, match["kind"].casefold(), grade, public=True)
    if match := named.fullmatch(path.name):
        public = bool(_PUBLIC_ID.match(match["id"]))
        return _File(path, match["id"], match["kind"].casefold(), grade, public)
    return None


def _with_grades(files: list[_File], findings: Findings) -> list[_File]:
    """BraTS 2013 and 2015 number each grade from 1, so the grade must be part of those ids."""

    def needs_grade(file: _File) -> bool:
        numbered = re.fullmatch(r"\d+|brats_2013_pat\d+_\d+", file.id, re.IGNORECASE)
        return bool(file.grade and numbered)

    if example := next(filter(needs_grade, files), None):
        findings.notes.append(
            "Ids that are numbered within a grade start with it, "
            f"as in {example.grade}_{example.id}."
        )
    return [f._replace(id=f"{f.grade}_{f.id}") if needs_grade(f) else f for f in files]
