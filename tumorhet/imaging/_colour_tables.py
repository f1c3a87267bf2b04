"""The names and colours of a label map, in the files that viewers read."""

from collections.abc import Sequence
from typing import TypeAlias

Label: TypeAlias = tuple[str, tuple[int, int, int]]
"""A name of letters, digits and spaces; and red, green and blue from 0 to 255."""


def slicer_colours(labels: Sequence[Label]) -> bytes:
    """A .ctbl file for 3D Slicer, of the values 1, 2, …"""
    lines = ["# Color table file", f"# {len(labels) + 1} values", "0 Background 0 0 0 0"]
    lines += [
        f"{value} {name.replace(' ', '_')} {red} {green} {blue} 255"
        for value, (name, (red, green, blue)) in enumerate(labels, 1)
    ]
    return "\n".join([*lines, ""]).encode()


def itk_snap_colours(labels: Sequence[Label]) -> bytes:
    """ITK-SNAP's label descriptions. After a colour come its opacity and two flags to show it."""
    lines = ["# ITK-SnAP Label Description File", '0 0 0 0 0 0 0 "Clear Label"']
    lines += [
        f'{value} {red} {green} {blue} 1 1 1 "{name}"'
        for value, (name, (red, green, blue)) in enumerate(labels, 1)
    ]
    return "\n".join([*lines, ""]).encode()
