"""For a folder in no known layout, patterns that would pair its files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import PurePosixPath

from tumorhet._core import counted, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._pairing import Folder
from tumorhet._roster._folders._patterns import find_by_patterns
from tumorhet._roster._folders._visit_levels import visit_level
from tumorhet._roster._folders._words import LOOSE_MASK, MASK, VISIT
from tumorhet._roster._ids import SCAN_EXTENSION
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._sequences import SEQUENCE_NAMES, sequence_name, spellings_of
from tumorhet._sheets import name_key
from tumorhet.errors import UsageError

_MOST_PATHS_TRIED = 500
_MOST_IDS_TRIED = 60
_ID, _VISIT = "\0", "\1"
"""Marks that no path holds, and that nothing later mistakes for a number or a word."""


def advice(folder: Folder, options: TableOptions) -> str:
    """A few of the folder's paths, and the patterns that pair the most of them."""
    images, masks = _images_and_masks(folder)
    shown = [*images[:3], *masks[:2]] or folder.paths[:5]
    start = f"It holds, for example, {listed(shown)}." if shown else "It holds no files."
    if trial := _best_patterns(images, masks, options):
        return f"{start} {trial}"
    return (
        f"{start} Describe its paths with patterns, in which {{id}} stands for the patient and "
        '{visit} for any visit, as in --images "scans/{id}.nii.gz" --masks "outlines/{id}.nii.gz".'
    )


def visit_advice(folder: Folder, options: TableOptions) -> str:
    """How to describe a folder that has a level for the visit."""
    trial = _best_patterns(*_images_and_masks(folder), options)
    return trial if "{visit}" in trial else "Give --images and --masks with {id} and {visit}."


def _images_and_masks(folder: Folder) -> tuple[list[PurePosixPath], list[PurePosixPath]]:
    series = sorted({path.parent for path in folder.paths if path.suffix.lower() == ".dcm"})
    paths = sorted([*folder.scans, *series])
    for word in LOOSE_MASK:
        masks = [path for path in paths if re.search(word, str(path), re.IGNORECASE)]
        if 0 < len(masks) < len(paths):
            return sorted(set(paths) - set(masks)), masks
    return paths, []


def _best_patterns(
    images: list[PurePosixPath], masks: list[PurePosixPath], options: TableOptions
) -> str:
    """A sentence that offers them, or "" if none pairs any scan."""
    tried = [*images[:_MOST_PATHS_TRIED], *masks[:_MOST_PATHS_TRIED]]
    best = max(
        _guesses(images, masks, options) if masks else (),
        key=lambda guess: _pairs(tried, guess, options),
        default=None,
    )
    if not best or not (count := _pairs([*images, *masks], best, options)):
        return ""
    return (
        f'Try --images "{best[0]}" --masks "{best[1]}", which pairs '
        f"{counted(count, 'scan')}, and check that {{id}} stands for the patient."
    )


def _guesses(
    images: list[PurePosixPath], masks: list[PurePosixPath], options: TableOptions
) -> Iterator[tuple[str, str]]:
    """Pairs of patterns, the most literal first. The id is text that a mask and an image share."""
    sequences = sequences_of(options)
    named = re.compile(rf"(?<![a-z0-9])(?:{spellings_of(sequences)})(?![a-z0-9])", re.IGNORECASE)
    level = visit_level(masks)
    visit = "" if level is None else masks[0].parts[level]
    images = [image for image in images if visit in image.parts] or images
    outlines = [mask for mask in masks[:_MOST_PATHS_TRIED] if visit in mask.parts] or masks
    texts = [_with_visit_marked(image, visit) for image in images]

    def preferred(paths: list[str]) -> str:
        """The first that names the wanted sequence, or else the first of all."""
        wanted = (p for p in paths if sequences[0] in map(sequence_name, named.findall(p)))
        return next(wanted, paths[0])

    mask = preferred([_with_visit_marked(outline, visit) for outline in outlines])
    ids = []
    for part in re.split(f"[/{_VISIT}]", SCAN_EXTENSION.sub("", mask)):
        words = list(re.finditer(r"[^\W\d_]+|\d+", part))
        spans = [*zip(words, words, strict=True), *combinations(words, 2)]
        ids += [part[first.start() : last.end()] for first, last in spans]
    shared = []
    for id in sorted(dict.fromkeys(ids), key=len, reverse=True):
        whole = re.compile(rf"(?<!\d){re.escape(id)}(?!\d)")
        if own := [text for text in texts if whole.search(text)]:
            shared.append((whole, preferred(own)))
    for looseness in range(3):
        for whole, image in shared[:_MOST_IDS_TRIED]:
            yield (
                _generalised(named.sub("{sequence}", whole.sub(_ID, image)), looseness),
                _generalised(whole.sub(_ID, mask), looseness),
            )


def _with_visit_marked(path: PurePosixPath, visit: str) -> str:
    """`visit` is the name of a visit's folder, which the file's name may repeat, or ""."""
    *folders, name = path.parts
    if visit:
        folders = [_VISIT if folder == visit else folder for folder in folders]
        # In t1/P01_t1_T2.nii it is the visit, but in t1/P01_t1.nii it may be the sequence.
        end = "[-_ ]" if name_key(visit) in SEQUENCE_NAMES else "[-_ .]"
        name = re.sub(rf"(?<![^-_ ]){re.escape(visit)}(?={end})", _VISIT, name, count=1)
    return VISIT.sub(_VISIT, "/".join([*folders, name]))


def _generalised(path: str, looseness: int) -> str:
    """A marked path as a pattern, with * for other numbers, and then for folders."""
    *folders, name = path.replace(_VISIT, "{visit}").replace(_ID, "{id}").split("/")
    if looseness > 1:
        telling = re.compile("|".join(["{", *MASK]), re.IGNORECASE)
        folders = [folder if telling.search(folder) else "*" for folder in folders]
    text = "/".join([*folders, name])
    return re.sub(r"\d+(?:\.\d+)*", "*", text) if looseness else text


def _pairs(paths: list[PurePosixPath], guess: tuple[str, str], options: TableOptions) -> int:
    """How many scans the patterns give one image and one mask; 0 if the options refuse them."""
    images, masks = guess
    try:
        tried = replace(options, images=images, masks=masks)
    except UsageError:
        return 0
    found = find_by_patterns(paths, [images], [masks], tried, Findings())
    first = sequences_of(options)[0]
    return sum(len(scan.images.get(first, ())) == len(scan.masks) == 1 for scan in found.values())
