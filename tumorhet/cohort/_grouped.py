"""Warnings that repeat for many patients, said once."""

import re
from collections.abc import Collection, Iterable

from tumorhet._core import listed

_MOST_NAMED = 6
_AFTER_ID = re.compile(r": | was not measured: | is left out of the verdict\. ")
# What differs between patients in one kind of warning: file names and numbers.
_PARTICULARS = re.compile(r"\S*[/\\]\S*|\S*\.[A-Za-z]\S*|\d[\d,.]*")


def grouped(warnings: Iterable[str], ids: Collection[str]) -> list[str]:
    """The first warning of each kind in full, followed by the other patients who have one."""
    kinds: dict[tuple[bool, str], tuple[str, list[str]]] = {}
    for message in warnings:
        starts = (message[: found.start()] for found in _AFTER_ID.finditer(message))
        key = next((start for start in starts if start in ids), None)
        kind = message if key is None else _PARTICULARS.sub("", message[len(key) :])
        if key in kinds.get((key is None, kind), ("", []))[1]:
            kind = message  # a patient's second warning of one kind, such as on another sequence
        kinds.setdefault((key is None, kind), (message, []))[1].append(key or "")
    said = []
    for message, patients in kinds.values():
        _, *others = dict.fromkeys(patients)
        likewise = f" Likewise for {len(others)} more: {listed(others, limit=_MOST_NAMED)}."
        said.append(message + likewise * bool(others))
    return said
