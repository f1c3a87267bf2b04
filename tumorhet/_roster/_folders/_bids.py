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
from tumorhet._roster._folders._words import OUTLINE, TUMOUR
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._sequences import SEQUENCE_NAMES
from tumorhet._sheets import Remarks, Vocabulary, is_date, read_sheet
from tumorhet.errors import InputError
from tumorhet.imaging import sidecar_of

_NAME = re.compile(r"(sub-[a-z0-9+]+(?:_[^_.]+)+)\.nii(?:\.gz)?", re.IGNORECASE)
_IMAGE_SUFFIXES = ("t1w", "t2w", "flair")
_MASK_SUFFIXES = ("mask", "dseg", "seg", "roi")
# The entities that tell one acquisition from another, and that a derivative repeats.
_SOURCE_ENTITIES = ("acq", "ce", "rec", "run", "echo", "part")
_NATIVE_SPACES = ("", "orig", "native", "individual", "scanner", "anat")
_TUMOUR = re.compile("|".join(TUMOUR))
_ANATOMY = re.compile(rf"{OUTLINE}|deface|ribbon|aseg|aparc|tissue|^(?:gm|wm|csf|sc)$")
_ANATOMY_PIPELINES = re.compile(r"[fs]mriprep|qsiprep|freesurfer|fastsurfer|mriqc")


class _File(NamedTuple):
    path: PurePosixPath
    subject: str
    entities: dict[str, str]
    words: list[str]
    kind: str | None = None
    """What a mask's label entity or side files say that it shows."""
    sources: tuple[_File, ...] = ()
    """The images that a mask's sidecar says it was drawn on."""

    @property
    def session(self) -> str:
        return self.entities.get("ses", "")

    @property
    def sequence(self) -> str | None:
        """What an image shows, or what a mask's name says it was drawn on."""
        names = [*self.words, self.entities.get("space", "").casefold()]
        sequence = next((SEQUENCE_NAMES[name] for name in names if name in SEQUENCE_NAMES), None)
        return "t1ce" if sequence == "t1" and "ce" in self.entities else sequence

    def suits(self, sequence: str) -> bool:
        """Whether a mask was drawn on this sequence, as far as anything says."""
        if self.sequence or not self.sources:
            return self.sequence in (None, sequence)
        return any(source.sequence == sequence for source in self.sources)


def find_bids(folder: Folder, options: TableOptions, findings: Findings) -> dict[str, Candidates]:
    """The candidates of each subject, or of each session where a subject has several."""
    files = [file for path in folder.paths if (file := _parse(path))]
    sessions: dict[str, dict[str, list[_File]]] = {}
    for file in filter(_is_raw_image, files):
        sessions.setdefault(file.subject, {}).setdefault(file.session, []).append(file)
    masks: dict[str, list[_File]] = {}
    for file in filter(_is_mask, files):
        masks.setdefault(file.subject, []).append(_with_sidecar(folder, file))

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
                    f"{listed((mask.path for mask in near), limit=3)}. "
                    "To take a mask of another structure, name it with --mask-name."
                )
            if len(usable) == 1 and not usable[0].suits(first):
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


def _with_sidecar(folder: Folder, mask: _File) -> _File:
    sidecar = sidecar_of(os.path.join(folder.root, mask.path))
    sources = (_parse(PurePosixPath(name)) for name in sidecar.sources)
    return mask._replace(kind=sidecar.kind, sources=tuple(filter(None, sources)))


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
    if mask.kind == "tumour" or any(map(_TUMOUR.search, labels)):
        return False
    if mask.kind == "other":
        return True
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
    own = [mask for mask in masks if mask.suits(sequence)]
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
    """By the entities in the mask's name; or, if it has none, in those of its sidecar's sources."""
    sources = [source for source in mask.sources if source.sequence == image.sequence]
    named = [mask] if not sources or mask.entities.keys() & _SOURCE_ENTITIES else sources
    return any(
        all(image.entities.get(key) == own[key] for key in _SOURCE_ENTITIES if key in own)
        for own in (file.entities for file in named)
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
