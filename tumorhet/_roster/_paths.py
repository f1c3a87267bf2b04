"""The cells that say which file to read."""

from __future__ import annotations

import os
import re

from tumorhet._roster._ids import SCAN_EXTENSION
from tumorhet._sheets import Held

_PATH_COLUMNS = ("image", "mask", "second_mask", "reference_mask")
_ABSOLUTE = re.compile(r"~?/[^/]+/|[A-Za-z]:[\\/]|\\\\\w")


def is_path_column(name: str) -> bool:
    return name.startswith(_PATH_COLUMNS)


def holds_paths(cells: list[str]) -> bool:
    return any(_ABSOLUTE.match(cell) or SCAN_EXTENSION.search(cell) for cell in set(cells))


def path_in(cell: str, folder: str) -> str | None:
    """The path that a cell gives, or None if it holds an object that no file stands for."""
    if isinstance(cell, Held):
        from tumorhet.imaging import unchanged_file

        path = unchanged_file(cell.value)
    else:
        path = cell.replace("\\", "/")
    if path is None:
        return None
    if path.startswith("~/"):
        path = os.path.expanduser(path)
    return os.path.normpath(os.path.join(folder, path))
