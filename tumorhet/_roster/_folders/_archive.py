"""Scans in a DICOM archive: each SEG or RTSTRUCT with the series that it refers to."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple

from tumorhet._core import counted, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._descriptions import described_sequence
from tumorhet._roster._folders._pairing import Candidates, Folder, Part, containing
from tumorhet._roster._folders._people import name_people
from tumorhet._roster._folders._suggestion import advice
from tumorhet._roster._ids import visit_ids
from tumorhet._roster._options import DEFAULT_SEQUENCE, TableOptions, sequences_of
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet.imaging import DicomMask, DicomSeries


class _Series(NamedTuple):
    header: DicomSeries
    part: Part
    sequence: str


class _Mask(NamedTuple):
    """A mask, the series that it refers to, and all those that lie in its space."""

    header: DicomMask
    part: Part
    referred: list[_Series]
    near: list[_Series]


def find_archive(
    folder: Folder, options: TableOptions, findings: Findings
) -> dict[str, Candidates]:
    """The candidates of each study that has a mask, and of each patient who has none."""
    from tumorhet.imaging import index_dicom

    root = os.path.realpath(folder.root)
    index = index_dicom(root, folder.progress)
    if not index.masks:
        if index.series:
            raise InputError(
                f"{folder.root} holds {len(index.series):,} DICOM series, but no SEG or RTSTRUCT. "
                f"{advice(folder, options)}"
            )
        return {}
    if index.unreadable:
        findings.warnings.append(
            f"Cannot read {counted(len(index.unreadable), 'DICOM file')}: "
            f"{listed((_below(root, path) for path in index.unreadable), limit=5)}."
        )
    series: dict[str, list[_Series]] = defaultdict(list)
    for header in index.series:
        if not header.localizer:
            series[_patient(root, header)].append(_series(root, header, options))
    studies: dict[tuple[str, str, str], list[_Mask]] = defaultdict(list)
    masks = [_mask(root, drawn, series[_patient(root, drawn)]) for drawn in index.masks]
    # A mask is often drawn, and dated, long after its scan.
    anchors = [mask.near[0].header if mask.near else mask.header for mask in masks]
    headers = [*anchors, *(own.header for listing in series.values() for own in listing)]
    people = name_people(((_patient(root, header), header) for header in headers), findings)
    for mask, study in zip(masks, anchors, strict=True):
        own = [near for near in mask.near if people[near.header] == people[study]]
        studies[people[study], study.study_date, study.study_uid].append(mask._replace(near=own))

    # Left to itself, the default sequence follows the masks in an archive that has none on T2.
    drawn_on = {s.sequence for own in studies.values() for mask in own for s in mask.referred}
    follow = options.sequence == DEFAULT_SEQUENCE and DEFAULT_SEQUENCE not in drawn_on
    counts = Counter(patient for patient, _, _ in studies)
    found = {}
    borrowed = []
    taken: Counter[tuple[str, str]] = Counter()
    for (patient, date, uid), id in visit_ids(studies).items():
        id = id if counts[patient] > 1 else patient
        found[id], pairs = _study(studies[patient, date, uid], options, follow=follow)
        found[id].patient, found[id].visit = patient, date
        if len(pairs) == 1:
            mask, image = pairs[0]
            taken[image.sequence, image.header.description or "no description"] += 1
            if image not in mask.referred:
                borrowed.append(id)
    _report(taken, borrowed, options, findings)
    if maskless := sorted(set(people.values()) - set(counts)):
        hint = " No SEG or RTSTRUCT has this patient's ID."
        found |= {patient: Candidates(hints={"image": hint, "mask": hint}) for patient in maskless}
    return found


def _below(root: str, path: Path) -> PurePosixPath:
    return PurePosixPath(Path(os.path.relpath(path, root)).as_posix())


def _patient(root: str, header: DicomSeries | DicomMask) -> str:
    """Anonymisers may blank the ID, and leave only a folder for each patient."""
    folder = header.path if header.path.is_dir() else header.path.parent
    return header.patient or next(iter(_below(root, folder).parts), os.path.basename(root))


def _series(root: str, header: DicomSeries, options: TableOptions) -> _Series:
    words = f"{header.modality} series {header.number}: {header.description}".rstrip(": ")
    part = Part(_below(root, header.path), series=header.selector or "", description=words)
    if header.modality in ("MR", ""):
        return _Series(header, part, described_sequence(header.description, sequences_of(options)))
    return _Series(header, part, header.modality.casefold())


def _mask(root: str, header: DicomMask, series: list[_Series]) -> _Mask:
    words = re.sub(" +", " ", f"{header.kind} {header.description} of {listed(header.segments)}")
    referred = [own for own in series if own.header.uid in header.series_uids]
    anchor = referred[0].header if referred else header
    near = [own for own in series if own.header.frame_of_reference == anchor.frame_of_reference]
    same_study = [own for own in near if own.header.study_uid == anchor.study_uid]
    near = same_study if same_study or not anchor.frame_of_reference else near
    near = [*referred, *(own for own in near if own not in referred)]
    return _Mask(header, Part(_below(root, header.path), description=words), referred, near)


def _study(
    masks: list[_Mask], options: TableOptions, *, follow: bool
) -> tuple[Candidates, list[tuple[_Mask, _Series]]]:
    """A study's candidates, and each way to pair a mask with an image of the first sequence."""
    first = sequences_of(options)[0]
    allowed = [mask for mask in masks if containing([mask.part], options.mask_name)]
    allowed = [mask for mask in allowed if not mask.header.is_surface] or allowed
    choices = [(mask, _first_images(mask, options, follow=follow)) for mask in allowed or masks]
    direct = [(mask, own) for mask, own in choices if own and own[0] in mask.referred]
    if options.image_name:
        choices = direct or choices
    else:
        choices = [(mask, own) for mask, own in direct if own[0].sequence == first] or choices
    scan = Candidates(masks=[mask.part for mask, _ in choices] if allowed else [])
    near = list(dict.fromkeys(own for mask, _ in choices for own in mask.near))
    for own in _allowed(near, options):
        if own.sequence not in ("", first):
            scan.images.setdefault(own.sequence, []).append(own.part)
    scan.images[first] = list(dict.fromkeys(image.part for _, own in choices for image in own))

    referred = [own.part for mask, _ in choices for own in mask.referred]
    refers = "no series"
    if referred or any(mask.header.series_uids for mask, _ in choices):
        refers = listed(referred) or "a series that is not in the folder"
    scan.hints["image"] = f" Its mask refers to {refers}."
    if near:
        scan.hints["image"] += f" With --image-name, choose from {listed(s.part for s in near)}."
    scan.hints["mask"] = f" Its masks are {listed(mask.part for mask in masks)}."
    return scan, [(mask, image) for mask, own in choices for image in own]


def _allowed(series: list[_Series], options: TableOptions) -> list[_Series]:
    return [own for own in series if containing([own.part], options.image_name)]


def _first_images(mask: _Mask, options: TableOptions, *, follow: bool) -> list[_Series]:
    """The series that the mask refers to, unless the options or its description rule that out."""
    first, *later = sequences_of(options)
    near, referred = _allowed(mask.near, options), _allowed(mask.referred, options)
    described = [own for own in near if own.sequence == first]
    by_name = bool(options.image_name) and not later
    by_default = options.sequence == DEFAULT_SEQUENCE and not options.image_name
    if by_default and mask.header.series_uids and not mask.referred:
        return []
    return (
        [own for own in referred if own.sequence == first]
        or [own for own in referred if by_name or follow or (by_default and not own.sequence)]
        or (near if by_name or (follow and not described) else described)
    )


def _report(
    taken: Counter[tuple[str, str]], borrowed: list[str], options: TableOptions, findings: Findings
) -> None:
    first = sequences_of(options)[0]
    text = listed((f"{words!r} ({count})" for (_, words), count in taken.most_common()), limit=10)
    if any(sequence not in ("", first) for sequence, _ in taken):
        findings.warnings.append(
            f"The series measured are {text}. The results call them all {first}, which not all "
            "of them seem to be: choose with --sequence or --image-name."
        )
    elif taken:
        findings.notes.append(f"The series measured as {first} are {text}.")
    if borrowed:
        findings.warnings.append(
            f"For {counted(len(borrowed), 'scan')}, the mask does not refer to the series that is "
            f"measured, but shares its frame of reference: {listed(borrowed)}. "
            "Check that the two are aligned."
        )
