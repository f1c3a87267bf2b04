"""Which layout a folder has, and the scans in it."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from tumorhet._core import Progress, counted, listed
from tumorhet._roster._entries import Entries
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._archive import find_archive
from tumorhet._roster._folders._bids import find_bids
from tumorhet._roster._folders._brats import find_brats
from tumorhet._roster._folders._nnunet import find_nnunet
from tumorhet._roster._folders._pairing import Candidates, Folder, list_files, paired
from tumorhet._roster._folders._patterns import find_by_patterns
from tumorhet._roster._folders._suggestion import advice, visit_advice
from tumorhet._roster._folders._visit_levels import link_visits, visit_level
from tumorhet._roster._folders._words import MASK, OUTLINE, TUMOUR
from tumorhet._roster._ids import patient_of
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet.errors import InputError

Finder: TypeAlias = Callable[[Folder, TableOptions, Findings], dict[str, Candidates]]

_SIDE_FILES = (".json", ".txt", ".csv", ".tsv", ".xml", ".bval", ".bvec", ".raw", ".zraw")
_NO_TUMOUR = re.compile(rf"(?:{OUTLINE})[-_]?(?:mask|seg)[^/]*$", re.IGNORECASE)


class Layout(NamedTuple):
    """A way to arrange scans. `find` gives each id's files, or nothing if the folder differs.

    A folder's own cohort.csv is used in place of any layout that is not `public`.
    """

    name: str
    find: Finder
    public: bool = False


def _patterns(images: Sequence[str], masks: Sequence[str]) -> Finder:
    """Finds a folder in which these patterns give some id both an image and a mask."""

    def find(folder: Folder, options: TableOptions, findings: Findings) -> dict[str, Candidates]:
        paths = [path for path in folder.scans if not _NO_TUMOUR.search(path.name)]
        plain = TableOptions(sequence=options.sequence)
        trial = find_by_patterns(paths, images, masks, plain, Findings()).values()
        fits = any(scan.images and scan.masks for scan in trial)
        return find_by_patterns(paths, images, masks, options, findings) if fits else {}

    return find


_MASK = "{," + ",".join(TUMOUR) + "}{,_,-}{" + ",".join(MASK) + "}"
_IMAGES = "{images,image,imagesTr,scans}"
_MASKS = "{masks,mask,labels,label,labelsTr,segmentations,segs}"
_IN_MASKS = [
    f"{_MASKS}/{{id}}{sequence}{mask}"
    for sequence in ("", "{_,-}{sequence}")
    for mask in ("", "{_,-}" + _MASK)
]

# The first that finds any scan is taken.
LAYOUTS = (
    Layout("BIDS", find_bids, public=True),
    Layout("BraTS", find_brats, public=True),
    Layout("nnU-Net or Decathlon", find_nnunet),
    Layout(
        "images and masks",
        _patterns(
            [_IMAGES + "/{id}{_,-}{sequence}", _IMAGES + "/{sequence}/{id}", "{sequence}/{id}"],
            _IN_MASKS,
        ),
    ),
    Layout("images and masks", _patterns([_IMAGES + "/{id}{,_image,_img}"], _IN_MASKS)),
    Layout(
        "ID_sequence and ID_mask",
        _patterns(
            ["**/{id}{_,-}{sequence}"],
            ["**/{id}{_,-}" + _MASK, "**/{id}{_,-}{sequence}{_,-}" + _MASK],
        ),
    ),
    Layout("ID_image and ID_mask", _patterns(["**/{id}{_,-}image"], ["**/{id}{_,-}" + _MASK])),
    # Deeper down, a folder's name could as well be a visit's as a patient's.
    Layout(
        "one folder for each patient",
        _patterns(["{id}/{sequence}"], ["{id}/" + _MASK, "{id}/{sequence}{_,-}" + _MASK]),
    ),
    Layout("one folder for each patient", _patterns(["{id}/{image,imaging}"], ["{id}/" + _MASK])),
    # Last, because it alone opens the files.
    Layout("DICOM", find_archive),
)


def read_folder(
    root: str, options: TableOptions, findings: Findings, progress: Progress | None
) -> Entries | str:
    """The scans of a folder, or else the path of its cohort.csv."""
    paths = list_files(root, findings, [options.images or "", options.masks or ""])
    beside = {path.name.casefold(): path.name for path in paths if len(path.parts) == 1}
    table = os.path.join(root, beside["cohort.csv"]) if "cohort.csv" in beside else None
    folder = Folder(root, paths, table, progress)
    layouts = [layout for layout in LAYOUTS if layout.public or not table]
    for layout in [Layout("the given", _find_described)] if options.images else layouts:
        if found := layout.find(folder, options, findings):
            break
    if not found and table:
        findings.notes.append(f"{root} is in neither BraTS nor BIDS layout, so {table} is used.")
        return table
    if not found:
        raise InputError(
            f"{root} has no scans in a known layout, and no cohort.csv. {advice(folder, options)} "
            "Or give a table with the columns id, image and mask."
        )
    sequences = sequences_of(options)
    present = {name for scan in found.values() for name, own in scan.images.items() if own}
    if absent := [name for name in sequences if name not in present]:
        restriction = " that --image-name allows" if options.image_name else ""
        choice = f" Choose from {listed(sorted(present))} with --sequence." if present else ""
        id = min(found)
        hint = found[id].hints.get("image", "") if absent[0] == sequences[0] else ""
        raise InputError(
            f"{root} ({layout.name} layout) has no {absent[0].upper()} image{restriction}.{choice}"
            f"{hint and f' One such scan is {id}.{hint}'} "
            "Files with other names can be described with --images and --masks."
        )
    scans = counted(len(found), "scan")
    findings.notes.append(f"{root}: {layout.name} layout, {scans}, {listed(sequences).upper()}.")
    if table:
        findings.notes.append(f"{table} is not read. To use it, give it in place of the folder.")
    _settle_visits(found, folder, options, findings)
    records = [paired(id, found[id], root, options, findings) for id in sorted(found)]
    return Entries(root, records, sorted({name for record in records for name in record.extras}))


def _settle_visits(
    found: dict[str, Candidates], folder: Folder, options: TableOptions, findings: Findings
) -> None:
    """Take a level of folders for the visit where the ids show it, and otherwise warn of it."""
    if any(scan.patient or patient_of(id) for id, scan in found.items()):
        return
    if not options.images and link_visits(found):
        id, scan = next((id, scan) for id, scan in sorted(found.items()) if scan.visit)
        findings.warnings.append(
            f"The folders show that {id} is visit {scan.visit} of patient {scan.patient}, and so "
            "on, as patterns with {id} and {visit} would say. If each is a patient of its own, "
            "give --images and --masks with {id} for the whole name."
        )
        return
    masks = sorted(part.path for scan in found.values() for part in scan.masks)
    if not masks or (level := visit_level(masks)) is None:
        return
    example = masks[0].parts[level]
    if all(len(scan.masks) < 2 for scan in found.values()):
        # One scan for each folder above the level, as with a date below each patient, is no risk.
        if len({mask.parts[:level] for mask in masks}) == len(masks):
            return
        risk = "Each scan counts as a different patient"
    else:
        risk = "A patient with several is not measured"
    findings.warnings.append(
        f"In {folder.root}, folders such as {example} look like visits. {risk}. "
        f"{visit_advice(folder, options)}"
    )


def _find_described(
    folder: Folder, options: TableOptions, findings: Findings
) -> dict[str, Candidates]:
    """The scans that --images and --masks describe. A path may be a DICOM series' folder."""
    files = [path for path in folder.paths if path.suffix.lower() not in _SIDE_FILES]
    paths = sorted({*files, *(path.parent for path in files if len(path.parts) > 1)})
    found = find_by_patterns(
        paths, [options.images or ""], [options.masks or ""], options, findings
    )
    imaged = [id for id, scan in found.items() if scan.images]
    masked = [id for id, scan in found.items() if scan.masks]
    if not set(imaged) & set(masked):
        raise InputError(
            f"In {folder.root}, no id has both an image and a mask: --images finds "
            f"{listed(imaged, limit=3) or 'none'} and --masks finds "
            f"{listed(masked, limit=3) or 'none'}. {advice(folder, options)}"
        )
    return found
