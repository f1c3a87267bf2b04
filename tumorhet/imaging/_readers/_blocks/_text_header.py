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
_NUMBERS = re.compile(r"[-+.\deE\s]+")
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
    last = ""
    data_key, separator = (
        ("datafile", ": ") if kind == "nrrd" else ("ElementDataFile", r"[=:][=:\s]*")
    )
    size = 0
    # Latin-1 gives one character for each byte, so the voxels' place can be counted.
    with path.open(encoding="latin-1", newline=_line_end(path)) as file:
        while raw := file.readline(_MAX_HEADER_BYTES).encode("latin-1"):
            if (size := size + len(raw)) >= _MAX_HEADER_BYTES:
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
                fields[last := key] = value.strip()
                if kind == "meta" and fields.get(data_key, "LIST").split()[:1] != ["LIST"]:
                    break
            elif kind == "meta" and last in fields and _NUMBERS.fullmatch(line):
                fields[last] += f" {line}"  # A matrix may have a line for each row.
    names = listed or _data_names(fields.get(data_key, "LOCAL"), fields.get("DimSize", ""), path)
    files = [path.parent / name for name in names]
    # MetaImage also finds a data file that was gzipped after its header was written.
    packed = [file.with_name(f"{file.name}.gz") for file in files[:1] if kind == "meta"]
    if len(files) == 1 and packed and not files[0].exists() and packed[0].exists():
        files, fields["CompressedData"] = packed, "True"
    for data_file in files:
        require_file(data_file)
    return TextHeader(fields, pairs, size, files)


def _line_end(path: Path) -> str:
    """NRRD allows a carriage return alone. Its first line shows which end a file uses."""
    with path.open("rb") as file:
        return "\r" if re.match(rb"NRRD\S*\r[^\n]", file.read(16)) else "\n"


def _data_names(entry: str, sizes: str, path: Path) -> list[str]:
    """MetaImage may leave out a pattern's numbers: they then count its slices from 1."""
    if entry.upper() == "LOCAL":
        return []
    numbered = re.fullmatch(r"(.*%\.?\d{0,2}[diu].*?)((?: +-?\d+){0,4})", entry)
    if not numbered or (path.parent / entry).exists():
        return [entry]
    given = [int(word) for word in numbered[2].split()]
    first = given[0] if given else 1
    last = given[1] if given[1:] else first + int(sizes.split()[-1]) - 1
    step = given[2] if given[2:] else 1
    numbers = range(first, last + (1 if step > 0 else -1), step)
    if len(numbers) > _MAX_DATA_FILES:
        raise LimitError(f"{path} names over {_MAX_DATA_FILES:,} files. Save it as one file.")
    return [numbered[1] % number for number in numbers]
