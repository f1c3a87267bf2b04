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
from tumorhet._roster._ids import SCAN_EXTENSION
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._sequences import sequence_name, spellings_of
from tumorhet.errors import UsageError

_MASK_WORDS = (
    *("mask", "seg", "label", "roi", "truth", "annot", "contour", "gtv", r"(?<![a-z])gt(?![a-z])"),
    *("tumou?r", "lesion", "outline"),
)
_VISIT = re.compile(
    r"(?<![a-z0-9])(?:(?:ses|visit|tp|timepoint|week|month|day|fu|follow-?up)[-_ ]?\d+"
    r"|baseline|follow-?up|(?:pre|post)-?op|\d{4}[-.]\d\d[-.]\d\d)(?![a-z0-9])",
    re.IGNORECASE,
)
_MOST_PATHS_TRIED = 500
_MOST_IDS_TRIED = 60


def advice(folder: Folder, options: TableOptions) -> str:
    """A few of the folder's paths, and the patterns that pair the most of them."""
    series = sorted({path.parent for path in folder.paths if path.suffix.lower() == ".dcm"})
    paths = sorted([*folder.scans, *series])
    masks: list[PurePosixPath] = []
    for word in _MASK_WORDS:
        masks = [path for path in paths if re.search(word, str(path), re.IGNORECASE)]
        if 0 < len(masks) < len(paths):
            break
        masks = []
    images = sorted(set(paths) - set(masks))
    shown = [*images[:3], *masks[:2]] or folder.paths[:5]
    start = f"It holds, for example, {listed(shown)}." if shown else "It holds no files."
    tried = [*images[:_MOST_PATHS_TRIED], *masks[:_MOST_PATHS_TRIED]]
    best = max(
        _guesses(images, masks[0], options) if masks else (),
        key=lambda guess: _pairs(tried, guess, options),
        default=None,
    )
    if best and (count := _pairs(paths, best, options)):
        return (
            f'{start} Try --images "{best[0]}" --masks "{best[1]}", which pairs '
            f"{counted(count, 'scan')}, and check that {{id}} stands for the patient."
        )
    return (
        f"{start} Describe its paths with patterns, in which {{id}} stands for the patient, as in "
        '--images "scans/{id}.nii.gz" --masks "outlines/{id}.nii.gz".'
    )


def _guesses(
    images: list[PurePosixPath], mask: PurePosixPath, options: TableOptions
) -> Iterator[tuple[str, str]]:
    """Pairs of patterns, the most literal first. The id is text that a mask and an image share."""
    sequences = sequences_of(options)
    named = re.compile(rf"(?<![a-z0-9])(?:{spellings_of(sequences)})(?![a-z0-9])", re.IGNORECASE)
    ids = []
    for part in _VISIT.sub("/", SCAN_EXTENSION.sub("", str(mask))).split("/"):
        words = list(re.finditer(r"[^\W\d_]+|\d+", part))
        spans = [*zip(words, words, strict=True), *combinations(words, 2)]
        ids += [part[first.start() : last.end()] for first, last in spans]
    shared = []
    for id in sorted(dict.fromkeys(ids), key=len, reverse=True):
        whole = re.compile(rf"(?<!\d){re.escape(id)}(?!\d)")
        if own := [str(image) for image in images if whole.search(str(image))]:
            wanted = (p for p in own if sequences[0] in map(sequence_name, named.findall(p)))
            shared.append((whole, next(wanted, own[0])))
    for looseness in range(3):
        for whole, image in shared[:_MOST_IDS_TRIED]:
            yield (
                _generalised(named.sub("{sequence}", whole.sub("\0", image)), looseness),
                _generalised(whole.sub("\0", str(mask)), looseness),
            )


def _generalised(path: str, looseness: int) -> str:
    """A path whose id is marked by a null, with * for other numbers, and then for folders."""
    *folders, name = _VISIT.sub("{visit}", path).replace("\0", "{id}").split("/")
    if looseness > 1:
        folders = [f if "{" in f or re.search("(?i)mask|seg|label", f) else "*" for f in folders]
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
