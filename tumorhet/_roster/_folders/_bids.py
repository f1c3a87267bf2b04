"""Scans in a BIDS dataset, with masks among its derivatives."""

from __future__ import annotations

import os
import re
from collections import Counter
from pathlib import PurePosixPath
from typing import NamedTuple

from tumorhet._core import counted, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._pairing import (
    Candidates,
    Folder,
    Part,
    containing,
    warn_of_borrowed_masks,
)
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._sequences import SEQUENCE_NAMES
from tumorhet._sheets import Remarks, Vocabulary, is_date, read_sheet
from tumorhet.errors import InputError

_NAME = re.compile(r"(sub-[a-z0-9+]+(?:_[^_.]+)+)\.nii(?:\.gz)?", re.IGNORECASE)
_IMAGE_SUFFIXES = ("t1w", "t2w", "flair")
_MASK_SUFFIXES = ("mask", "dseg", "seg", "roi")
# The entities that tell one acquisition from another, and that a derivative repeats.
_SOURCE_ENTITIES = ("acq", "ce", "rec", "run", "echo", "part")
_NATIVE_SPACES = ("", "orig", "native", "individual", "scanner", "anat")
_TUMOUR = re.compile(r"tumou?r|lesion|glioma|gtv")
_ANATOMY = re.compile(r"brain|head|deface|ribbon|aseg|aparc|tissue|^(?:gm|wm|csf|sc)$")
_ANATOMY_PIPELINES = re.compile(r"[fs]mriprep|qsiprep|freesurfer|fastsurfer|mriqc")


class _File(NamedTuple):
    path: PurePosixPath
    subject: str
    entities: dict[str, str]
    words: list[str]

    @property
    def session(self) -> str:
        return self.entities.get("ses", "")

    @property
    def sequence(self) -> str | None:
        """What an image shows, or what a mask says it was drawn on."""
        names = [*self.words, self.entities.get("space", "").casefold()]
        sequence = next((SEQUENCE_NAMES[name] for name in names if name in SEQUENCE_NAMES), None)
        return "t1ce" if sequence == "t1" and "ce" in self.entities else sequence


def find_bids(folder: Folder, options: TableOptions, findings: Findings) -> dict[str, Candidates]:
    """The candidates of each subject, or of each session where a subject has several."""
    files = [file for path in folder.paths if (file := _parse(path))]
    sessions: dict[str, dict[str, list[_File]]] = {}
    for file in filter(_is_raw_image, files):
        sessions.setdefault(file.subject, {}).setdefault(file.session, []).append(file)
    masks: dict[str, list[_File]] = {}
    for file in filter(_is_mask, files):
        masks.setdefault(file.subject, []).append(file)

    found, borrowed = {}, []
    first = sequences_of(options)[0]
    for subject, own in sessions.items():
        dates = _session_dates(folder, subject, set(own), findings) if len(own) > 1 else {}
        for session, images in own.items():
            id = f"{subject}_ses-{session}" if session and len(own) > 1 else subject
            near = [
                mask
                for mask in masks.get(subject, [])
                if mask.session == session or (not mask.session and len(own) == 1)
            ]
            images = [image for image in images if containing([image.path], options.image_name)]
            firsts, usable = _narrow(images, near, first, options)
            found[id] = Candidates(masks=[Part(mask.path) for mask in usable], patient=subject)
            for image in [*firsts, *(image for image in images if image.sequence != first)]:
                found[id].images.setdefault(image.sequence or "", []).append(Part(image.path))
            found[id].visit = dates.get(session) or (session and f"ses-{session}")
            if near and not usable:
                found[id].hints["mask"] = (
                    " These name another structure, space or run: "
                    f"{listed((mask.path for mask in near), limit=3)}."
                )
            if len(usable) == 1 and usable[0].sequence not in (None, first):
                borrowed.append(id)
    if sessions:
        _report(found, borrowed, sorted(set(masks) - set(sessions)), findings)
    return found


def _session_dates(
    folder: Folder, subject: str, sessions: set[str], findings: Findings
) -> dict[str, str]:
    """The date of each session, if the subject's sessions.tsv has them all."""
    path = os.path.join(folder.root, subject, f"{subject}_sessions.tsv")
    if not os.path.isfile(path):
        return {}
    words = Vocabulary(row="session", is_heading=("session_id", "acq_time").__contains__)
    try:
        sheet = read_sheet(path, "sessions", TableOptions(), words, Remarks())
        ids, times = sheet.find(["sessionid"]), sheet.find(["acqtime"])
    except InputError as error:
        findings.warnings.append(f"{error} The sessions are ordered by their names instead.")
        return {}
    if ids is None or times is None:
        return {}
    rows = zip(sheet.cells(ids), sheet.cells(times), strict=True)
    dates = {id.removeprefix("ses-"): time.partition("T")[0] for id, time in rows if is_date(time)}
    return dates if sessions <= set(dates) else {}


def _parse(path: PurePosixPath) -> _File | None:
    if not (match := _NAME.fullmatch(path.name)):
        return None
    subject, *parts = match[1].replace("_space_", "_space-").split("_")
    entities = {key: value for key, _, value in (part.partition("-") for part in parts) if value}
    # Older datasets end masks with the likes of lesion-manual, so a word may hold a dash.
    words = [part.casefold() for part in parts[:-1] if "-" not in part] + [parts[-1].casefold()]
    return _File(path, subject, entities, words)


def _is_raw_image(file: _File) -> bool:
    placed = file.path.parts[0] == file.subject and file.path.parent.name == "anat"
    return placed and len(file.words) == 1 and file.words[0] in _IMAGE_SUFFIXES


def _is_mask(file: _File) -> bool:
    if file.path.parent.name in ("func", "dwi", "fmap", "perf", "pet"):
        return False
    suffix = file.words[-1].partition("-")[0]
    placed = file.path.parts[0] in ("derivatives", file.subject)
    return placed and (suffix in _MASK_SUFFIXES or bool(_TUMOUR.match(suffix)) or _is_bare(file))


def _is_bare(mask: _File) -> bool:
    """Whether the name ends with the likes of label-tumor, and lacks the suffix that BIDS asks."""
    return bool(re.match(rf"(?:label|desc)-.*(?:{_TUMOUR.pattern})", mask.words[-1]))


def _is_anatomy(mask: _File) -> bool:
    labels = [mask.entities.get(key, "").casefold() for key in ("label", "desc", "seg")]
    labels += mask.words
    if any(map(_TUMOUR.search, labels)):
        return False
    from_pipeline = _ANATOMY_PIPELINES.search(str(mask.path.parent).casefold())
    return bool(from_pipeline or "atlas" in mask.entities or any(map(_ANATOMY.search, labels)))


def _narrow(
    images: list[_File], masks: list[_File], sequence: str, options: TableOptions
) -> tuple[list[_File], list[_File]]:
    """A session's images of the wanted sequence, and the masks that can go with them."""
    images = [image for image in images if image.sequence == sequence]
    masks = [
        mask
        for mask in masks
        if containing([mask.path], options.mask_name)
        and (options.mask_name or not _is_anatomy(mask))
        and mask.entities.get("space", "").casefold() in (*_NATIVE_SPACES, *SEQUENCE_NAMES)
    ]
    masks = [mask for mask in masks if not _is_bare(mask)] or masks
    own = [mask for mask in masks if mask.sequence in (None, sequence)]
    if not own:
        return images, masks
    pairs = [(image, mask) for image in images for mask in own if _same_source(image, mask)]
    if not pairs:
        # A mask of one run must not be laid on another.
        return images, [] if images else own
    return (
        [image for image in images if any(image is pair[0] for pair in pairs)],
        [mask for mask in own if any(mask is pair[1] for pair in pairs)],
    )


def _same_source(image: _File, mask: _File) -> bool:
    return all(
        image.entities.get(key) == mask.entities[key]
        for key in _SOURCE_ENTITIES
        if key in mask.entities
    )


def _report(
    found: dict[str, Candidates], borrowed: list[str], unscanned: list[str], findings: Findings
) -> None:
    kinds = Counter(
        re.sub(r"(?<![^/_])(sub|ses|run)-[^/_]+", r"\1-*", str(scan.masks[0]))
        for scan in found.values()
        if len(scan.masks) == 1
    )
    if kinds:
        described = listed(f"{kind} ({count})" for kind, count in kinds.items())
        if len(kinds) == 1:
            findings.notes.append(f"The masks are {described}.")
        else:
            findings.warnings.append(
                f"The masks are of several kinds: {described}. --mask-name picks one."
            )
    warn_of_borrowed_masks(borrowed, findings)
    if unscanned:
        findings.warnings.append(
            f"There is a mask but no anatomical image for {counted(len(unscanned), 'subject')}: "
            f"{listed(unscanned)}."
        )
