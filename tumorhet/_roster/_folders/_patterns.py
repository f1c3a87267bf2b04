"""Scans whose paths follow patterns such as images/{id}_{sequence}.nii.gz."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from tumorhet._core import counted, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._pairing import Candidates, containing, warn_of_borrowed_masks
from tumorhet._roster._ids import SCAN_EXTENSION, visit_ids
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._sequences import sequence_name, spellings_of

_TOKEN = re.compile(r"(\*\*/|\*+|\{[^{}]*\})")
_EXTENSION = SCAN_EXTENSION.pattern.removesuffix("$")
# An id or a visit lies within one name, and never takes in a scan's extension.
_NAME = rf"(?:(?!{_EXTENSION}$)[^/])+"


class Hit(NamedTuple):
    """What a path says. Where two patterns fit, the one with less `slack` describes it better."""

    slack: int
    id: str
    visit: str
    sequence: str


class Pattern:
    """A path with {id}, {sequence}, {visit}, *, **/ and {one,other}; its extension is optional."""

    def __init__(self, text: str, sequences: Sequence[str]) -> None:
        tokens = _TOKEN.split(text)
        parts = [part for part in text.split("/") if "{id}" in part]
        # Beside a wildcard the id takes all it can; beside fixed words, they take all they can.
        greedy = any("*" in part or "{visit}" in part for part in parts)
        sequence = spellings_of(sequences)
        if greedy:
            sequence = rf"(?!(?<=[-_ /]t[12][-_ ])flair)(?:{sequence})"
        fields = {"id": _NAME + ("" if greedy else "?"), "visit": _NAME + "?", "sequence": sequence}
        regex, seen = "", set()
        for at, token in enumerate(tokens):
            name = token[1:-1]
            if at % 2 == 0:
                regex += re.escape(token)
            elif token[0] == "*":
                regex += "((?:[^/]+/)*?)" if token == "**/" else "([^/]*?)"
            elif name not in fields:
                regex += f"(?:{'|'.join(map(re.escape, name.split(',')))})"
            elif name in seen:
                regex += f"(?P={name})"
            else:
                seen.add(name)
                # *{sequence}* must not find t2 in pat2 or in t2star.
                before = name == "sequence" and regex.endswith("*?)")
                after = name == "sequence" and "".join(tokens[at + 1 :]).startswith("*")
                regex += "(?<![a-z0-9])" * before + f"(?P<{name}>{fields[name]})"
                regex += "(?![a-z0-9])" * after
        self._regex = re.compile(f"{regex}(?:{_EXTENSION})?", re.IGNORECASE)

    def match(self, path: PurePosixPath) -> Hit | None:
        if not (match := self._regex.fullmatch(str(path))):
            return None
        found = match.groupdict()
        sequence = found.get("sequence", "")
        slack = sum(map(len, match.groups())) - len(sequence)
        return Hit(slack, found["id"], found.get("visit", ""), sequence_name(sequence))


def find_by_patterns(
    paths: Iterable[PurePosixPath],
    images: Sequence[str],
    masks: Sequence[str],
    options: TableOptions,
    findings: Findings,
) -> dict[str, Candidates]:
    """The candidates of each scan. An image that names no sequence is taken as the first."""
    sequences = sequences_of(options)
    patterns = [[Pattern(text, sequences) for text in texts] for texts in (images, masks)]
    scans: dict[tuple[str, str, str], Candidates] = {}
    drawn: dict[tuple[str, str, str], dict[PurePosixPath, str]] = {}
    for path in paths:
        image, mask = (
            min(filter(None, (pattern.match(path) for pattern in own)), default=None)
            for own in patterns
        )
        if mask and not (image and image.slack < mask.slack):
            drawn.setdefault((mask.id, mask.visit, ""), {})[path] = mask.sequence
        elif image:
            scan = scans.setdefault((image.id, image.visit, ""), Candidates())
            own = scan.images.setdefault(image.sequence or sequences[0], [])
            own += containing([path], options.image_name)
    imaged = {id for id, _, _ in scans}
    scans |= {k: Candidates() for k in drawn if k not in scans and (k[1] or k[0] not in imaged)}

    names, borrowed, shared = visit_ids(scans), [], []
    for key, scan in scans.items():
        scan.patient, scan.visit, _ = key
        near = drawn.get(key) or drawn.get((scan.patient, "", ""), {})
        allowed = containing(near, options.mask_name)
        scan.masks = [mask for mask in allowed if near[mask.path] in ("", sequences[0])]
        if allowed and not scan.masks:
            scan.masks += allowed
            borrowed.append(names[key])
        if near and key not in drawn:
            shared.append(names[key])
    warn_of_borrowed_masks(borrowed, findings)
    if shared:
        findings.warnings.append(
            f"--masks names no {{visit}}, so {counted(len(shared), 'scan')} share their patient's "
            f"one mask: {listed(shared)}. That is right only if the visits are registered."
        )
    # Only a visit tells that an id is a patient's, and not that of one of a patient's scans.
    for scan in scans.values():
        scan.patient = scan.patient if scan.visit else ""
    return {names[key]: scan for key, scan in scans.items()}
