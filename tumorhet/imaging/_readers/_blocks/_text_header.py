"""The text headers of NRRD and MetaImage files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tumorhet.errors import InputError, LimitError
from tumorhet.imaging._readers._paths import require_file

Dialect = Literal["nrrd", "meta"]
_MAX_HEADER_BYTES = 16 * 2**20
_MAX_DATA_FILES = 100_000
_ESCAPES = {"\\n": "\n", "\\\\": "\\"}


@dataclass(frozen=True)
class TextHeader:
    """The header of a NRRD or MetaImage file."""

    fields: dict[str, str]
    """Standard fields, NRRD's names in lower case and without spaces."""
    pairs: dict[str, str]
    """NRRD's free key:=value pairs."""
    size: int
    data_files: list[Path]
    """Empty when the voxels follow the header."""


def text_header(path: Path, kind: Dialect) -> TextHeader:
    fields: dict[str, str] = {}
    pairs: dict[str, str] = {}
    listed: list[str] = []
    data_key, separator = ("datafile", ": ") if kind == "nrrd" else ("ElementDataFile", "[=:]")
    with path.open("rb") as file:
        while raw := file.readline(_MAX_HEADER_BYTES):
            if file.tell() >= _MAX_HEADER_BYTES:
                raise InputError(f"The header of {path} has no end. Export the file again.")
            line = raw.decode("utf-8", "surrogateescape").rstrip("\r\n")
            if kind == "nrrd" and not line:
                break
            if fields.get(data_key, "").split()[:1] == ["LIST"]:
                listed += [line.strip()] if line.strip() else []
            elif line.startswith("#"):
                continue
            elif kind == "nrrd" and ":=" in line.partition(": ")[0]:
                key, _, value = raw.decode("utf-8", "replace").partition(":=")
                pairs[key] = re.sub(r"\\[n\\]", lambda match: _ESCAPES[match[0]], value.strip())
            elif len(parts := re.split(separator, line, maxsplit=1)) == 2:
                key, value = parts
                # MetaImage's names are case-sensitive, and users add fields of their own.
                key = key.replace(" ", "").lower() if kind == "nrrd" else key.strip()
                fields[key] = value.strip()
                if kind == "meta" and fields.get(data_key, "LIST").split()[:1] != ["LIST"]:
                    break
        size = file.tell()
    names = listed or _data_names(fields.get(data_key, "LOCAL"), path)
    files = [path.parent / name for name in names]
    for data_file in files:
        require_file(data_file)
    return TextHeader(fields, pairs, size, files)


def _data_names(entry: str, path: Path) -> list[str]:
    if entry.upper() == "LOCAL":
        return []
    numbered = re.fullmatch(r"(.*%\d{0,2}d.*?) +(-?\d+) +(-?\d+) +(-?\d+)(?: +\d+)?", entry)
    if not numbered:
        return [entry]
    first, last, step = map(int, numbered.groups()[1:])
    numbers = range(first, last + (1 if step > 0 else -1), step)
    if len(numbers) > _MAX_DATA_FILES:
        raise LimitError(f"{path} names over {_MAX_DATA_FILES:,} files. Save it as one file.")
    return [numbered[1] % number for number in numbers]
