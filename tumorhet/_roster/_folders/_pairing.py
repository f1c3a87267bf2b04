"""A folder's files, and the record of a scan with its candidate images and masks."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from typing import NamedTuple

from tumorhet._core import Progress, counted, limits, listed
from tumorhet._roster._entries import Entry
from tumorhet._roster._findings import Findings
from tumorhet._roster._ids import SCAN_EXTENSION
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._sequences import IMAGE_COLUMNS, column_for
from tumorhet.errors import LimitError

# derivatives/pipeline/variant/sub-01/ses-1/anat is the deepest folder of any layout.
_DEPTH = 6


class Part(NamedTuple):
    """An image or mask that its path alone does not single out, or does not describe."""

    path: PurePosixPath
    series: str = ""
    volume_index: str = ""
    description: str = ""

    def __str__(self) -> str:
        return f"{self.path} ({self.description})" if self.description else str(self.path)


@dataclass
class Candidates:
    """The files that may be a scan's, relative to the folder, and what else the layout knows.

    `images` has those of each sequence. `hints` add to the message for a missing "image" or "mask".
    """

    images: dict[str, list[Part]] = field(default_factory=dict)
    masks: list[Part] = field(default_factory=list)
    hints: dict[str, str] = field(default_factory=dict)
    extras: dict[str, str] = field(default_factory=dict)
    patient: str = ""
    visit: str = ""


@dataclass(frozen=True)
class Folder:
    """A folder as it was given, its files relative to it, and the path of its cohort.csv."""

    root: str
    paths: list[PurePosixPath]
    table: str | None
    progress: Progress | None

    @cached_property
    def scans(self) -> list[PurePosixPath]:
        """The files that are each a whole image or mask, as far as their names tell."""
        return [
            path
            for path in self.paths
            if SCAN_EXTENSION.search(path.name) and path.suffix.lower() not in (".dcm", ".img")
        ]


def list_files(root: str, findings: Findings, patterns: list[str]) -> list[PurePosixPath]:
    """The files under a folder, in order, without hidden ones. Links are followed.

    The search goes as deep as the patterns do, and into BIDS's sourcedata if they name it.
    """
    depth = max(_DEPTH, *(pattern.count("/") + 1 for pattern in patterns))
    skipped = "" if any("sourcedata" in pattern for pattern in patterns) else "sourcedata"
    files: list[PurePosixPath] = []
    pending = [(PurePosixPath(), frozenset([os.path.realpath(root)]))]
    seen = 0
    while pending:
        folder, ancestors = pending.pop()
        try:
            with os.scandir(os.path.join(root, folder)) as scan:
                entries = [(e, os.path.isdir(e)) for e in scan if not e.name.startswith(".")]
        except OSError as error:
            findings.warnings.append(
                f"Cannot list {os.path.join(root, folder)}: {error.strerror}. "
                "Any scans in it are left out."
            )
            continue
        seen += len(entries)
        if seen > limits.MAX_TABLE_ROWS:
            raise LimitError(
                f"{root} holds more than the limit of {limits.MAX_TABLE_ROWS:,} files. "
                "Give the study's own folder, or a cohort table."
            )
        for entry, is_folder in entries:
            if not is_folder:
                files.append(folder / entry.name)
            elif len(folder.parts) < depth and entry.name != skipped:
                real = os.path.realpath(entry)
                if real not in ancestors:
                    pending.append((folder / entry.name, ancestors | {real}))
    return sorted(files)


def containing(parts: Iterable[PurePosixPath | Part], text: str | None) -> list[Part]:
    """The files or series whose path or description holds --image-name or --mask-name."""
    wanted = (text or "").replace("\\", "/").casefold()
    allowed = (part for part in parts if wanted in str(part).casefold())
    return [part if isinstance(part, Part) else Part(part) for part in allowed]


def warn_of_borrowed_masks(ids: list[str], findings: Findings) -> None:
    if ids:
        findings.warnings.append(
            f"The mask was drawn on another sequence for {counted(len(ids), 'scan')}: "
            f"{listed(ids)}. Check that the two are aligned."
        )


def paired(
    id: str, found: Candidates, root: str, options: TableOptions, findings: Findings
) -> Entry:
    """The scan's record. A file is taken only if it is the one candidate."""
    record = Entry(id, extras=dict(found.extras), patient=found.patient, visit=found.visit)
    base = os.path.realpath(root)
    sequences = sequences_of(options)
    wanted = [(name, "image", found.images.get(name, [])) for name in sequences]
    for sequence, role, paths in [*wanted, (sequences[0], "mask", found.masks)]:
        column = column_for(role, sequence, sequences)
        noun = f"{sequence.upper()} image" if role == "image" else role
        if len(paths) == 1:
            record.files[column] = os.path.normpath(os.path.join(base, paths[0].path))
            for name in IMAGE_COLUMNS[1:]:
                if value := getattr(paths[0], name):
                    record.files[column_for(name, sequence, sequences)] = value
        elif paths:
            message = (
                f"{root} has {len(paths)} candidates that could be the {noun} of {id}: "
                f"{listed(paths, limit=6)}. Choose with --{role}-name, or in a cohort table."
            )
            if column == role:
                record.fault(message, fatal=False)
            else:
                findings.warnings.append(message)
        elif column == role:
            text = options.mask_name if role == "mask" else options.image_name
            restriction = f" with {text!r} in its path" if text else ""
            hint = found.hints.get(role, "")
            record.fault(
                f"{root} has no {noun}{restriction} for {id}. "
                f"Add the file, or name it in a cohort table.{hint}",
                fatal=False,
            )
    return record
