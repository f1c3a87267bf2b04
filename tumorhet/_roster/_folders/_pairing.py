"""A folder's files, and the record of a scan with its candidate images and masks."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from tumorhet._core import Progress, limits, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._records import Record
from tumorhet._roster._sequences import column_for
from tumorhet.errors import LimitError

# derivatives/pipeline/variant/sub-01/ses-1/anat is the deepest folder of any layout.
_DEPTH = 6


@dataclass
class Candidates:
    """The files that may be a scan's, relative to the folder, and what else the layout knows.

    `images` has those of each sequence. `hint` is added to the message for a missing mask.
    """

    images: dict[str, list[PurePosixPath]] = field(default_factory=dict)
    masks: list[PurePosixPath] = field(default_factory=list)
    hint: str = ""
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


def list_files(root: str, findings: Findings) -> list[PurePosixPath]:
    """The files under a folder, in order, without hidden ones. Links are followed."""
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
            elif len(folder.parts) < _DEPTH and entry.name != "sourcedata":
                real = os.path.realpath(entry)
                if real not in ancestors:
                    pending.append((folder / entry.name, ancestors | {real}))
    return sorted(files)


def containing(paths: list[PurePosixPath], text: str | None) -> list[PurePosixPath]:
    """The paths that --image-name or --mask-name allows."""
    wanted = (text or "").replace("\\", "/").casefold()
    return [path for path in paths if wanted in str(path).casefold()]


def paired(
    id: str, found: Candidates, root: str, options: TableOptions, findings: Findings
) -> Record:
    """The scan's record. A file is taken only if it is the one candidate."""
    record = Record(id, extras=dict(found.extras), patient=found.patient, visit=found.visit)
    base = os.path.realpath(root)
    sequences = sequences_of(options)
    wanted = [
        (column_for("image", name, sequences), found.images.get(name, []), f"{name.upper()} image")
        for name in sequences
    ]
    for column, paths, noun in [*wanted, ("mask", found.masks, "mask")]:
        role = column.partition("_")[0]
        if len(paths) == 1:
            record.files[column] = os.path.normpath(os.path.join(base, paths[0]))
        elif paths:
            message = (
                f"{root} has {len(paths)} files that could be the {noun} of {id}: "
                f"{listed(paths, limit=6)}. Choose with --{role}-name, or in a cohort table."
            )
            if column == role:
                record.fault(message, fatal=False)
            else:
                findings.warnings.append(message)
        elif column == role:
            text = options.mask_name if role == "mask" else options.image_name
            restriction = f" with {text!r} in its path" if text else ""
            hint = found.hint if role == "mask" else ""
            record.fault(
                f"{root} has no {noun}{restriction} for {id}. "
                f"Add the file, or name it in a cohort table.{hint}",
                fatal=False,
            )
    return record
