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

_FOLDER = re.compile(r"(images|labels)T[rs]")


def find_nnunet(folder: Folder, options: TableOptions, findings: Findings) -> dict[str, Candidates]:
    """nnU-Net has a file for each channel, and the Decathlon one 4-D file for them all."""
    files: dict[str, list[tuple[str, PurePosixPath]]] = {"images": [], "labels": []}
    for path in folder.scans:
        if match := _FOLDER.fullmatch(str(path.parent)):
            files[match[1]].append((SCAN_EXTENSION.sub("", path.name), path))
    if not files["labels"] or PurePosixPath("dataset.json") not in folder.paths:
        return {}
    channels, labels = _description(os.path.join(folder.root, "dataset.json"))
    only = list(channels.values()) if len(channels) == 1 else []
    if only and only[0] not in SEQUENCE_NAMES and options.sequence == DEFAULT_SEQUENCE:
        findings.notes.append(f"The only channel, {only[0].upper()}, is measured.")
        channels = dict.fromkeys(channels, DEFAULT_SEQUENCE)
    if len(labels) > 1:
        findings.warnings.append(
            f"dataset.json names the labels {listed(labels)}. If some are not tumour, choose the "
            "others by number with --label."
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


def _description(path: str) -> tuple[dict[int, str], list[str]]:
    """The sequence of each channel, and each label but the background, in words."""
    try:
        with open(path, "rb") as file:
            given = json.loads(file.read(limits.MAX_TABLE_BYTES))
        names = given.get("channel_names") or given["modality"]
        channels = {int(index): sequence_name(name) for index, name in names.items()}
        # nnU-Net 2 maps names to numbers, and older datasets numbers to names.
        pairs = [
            (key, value) if isinstance(value, str) and key.isdecimal() else (value, key)
            for key, value in given.get("labels", {}).items()
        ]
    except (OSError, ValueError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} does not give the channel_names or modality of each image ({error!r}). "
            "Correct it, or describe the folder with --images and --masks."
        ) from error
    return channels, [f"{number} ({name})" for number, name in pairs if str(number) != "0"]
