"""Scans in an nnU-Net or Medical Segmentation Decathlon dataset, which dataset.json describes."""

from __future__ import annotations

import json
import os
import re
from pathlib import PurePosixPath

from tumorhet._core import limits, listed
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._pairing import Candidates, Folder, Part, containing
from tumorhet._roster._ids import SCAN_EXTENSION
from tumorhet._roster._options import DEFAULT_SEQUENCE, TableOptions
from tumorhet._roster._sequences import SEQUENCE_NAMES, sequence_name
from tumorhet.errors import InputError
from tumorhet.imaging import sidecar_of

_FOLDER = re.compile(r"(images|labels)T[rs]")


def find_nnunet(folder: Folder, options: TableOptions, findings: Findings) -> dict[str, Candidates]:
    """nnU-Net has a file for each channel, and the Decathlon one 4-D file for them all."""
    files: dict[str, list[tuple[str, PurePosixPath]]] = {"images": [], "labels": []}
    for path in folder.scans:
        if match := _FOLDER.fullmatch(str(path.parent)):
            files[match[1]].append((SCAN_EXTENSION.sub("", path.name), path))
    if not files["labels"] or PurePosixPath("dataset.json") not in folder.paths:
        return {}
    channels = _channels(os.path.join(folder.root, "dataset.json"))
    only = list(channels.values()) if len(channels) == 1 else []
    if only and only[0] not in SEQUENCE_NAMES and options.sequence == DEFAULT_SEQUENCE:
        findings.notes.append(f"The only channel, {only[0].upper()}, is measured.")
        channels = dict.fromkeys(channels, DEFAULT_SEQUENCE)
    names = sidecar_of(os.path.join(folder.root, files["labels"][0][1])).names
    if names and len(names.labels) > 1:
        labels = listed(f"{n} ({name})" if name else n for n, name in names.labels.items())
        findings.notes.append(
            f"dataset.json names the labels {labels}. Without --label, organs are left out and "
            "the rest are merged."
        )

    found: dict[str, Candidates] = {}
    for id, path in files["labels"]:
        found.setdefault(id, Candidates()).masks += containing([path], options.mask_name)
    for stem, path in files["images"]:
        numbered = None if stem in found else re.fullmatch(r"(.+)_(\d{4})", stem)
        id = numbered[1] if numbered else stem
        # Test cases come without labels, and are no part of the cohort.
        if id not in found and path.parent.name == "imagesTs":
            continue
        scan = found.setdefault(id, Candidates())
        for index, name in channels.items() if containing([path], options.image_name) else ():
            if not numbered or int(numbered[2]) == index:
                volume = "" if numbered or only else str(index)
                scan.images.setdefault(name, []).append(Part(path, volume_index=volume))
    return found


def _channels(path: str) -> dict[int, str]:
    """The sequence of each channel."""
    try:
        with open(path, "rb") as file:
            given = json.loads(file.read(limits.MAX_TABLE_BYTES))
        names = given.get("channel_names") or given["modality"]
        return {int(index): sequence_name(name) for index, name in names.items()}
    except (OSError, ValueError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} does not give the channel_names or modality of each image ({error!r}). "
            "Correct it, or describe the folder with --images and --masks."
        ) from error
