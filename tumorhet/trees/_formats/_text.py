"""A tree file's bytes as text."""

import re
from pathlib import Path

from tumorhet._core import limits
from tumorhet.errors import InputError, LimitError

_READ_BYTES = 2**20
_WIDE_ENCODINGS = {
    "utf-32-le": rb"\xff\xfe\0\0|.\0\0\0",
    "utf-32-be": rb"\0\0",
    "utf-16-le": rb"\xff\xfe|.\0",
    "utf-16-be": rb"\xfe\xff|\0",
}


def read_text(path: Path) -> tuple[str, bool]:
    """The text, and whether its encoding was unknown and taken to be Windows-1252."""
    data = bytearray()
    try:
        check_length(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            # A pipe has no size to check beforehand.
            while chunk := stream.read(_READ_BYTES):
                data += chunk
                check_length(len(data), str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    return _decoded(data, path)


def _decoded(data: bytearray, path: Path) -> tuple[str, bool]:
    # A tree file opens with an ASCII character, so its zero bytes give away a wide encoding.
    wide = (name for name, start in _WIDE_ENCODINGS.items() if re.match(start, data, re.DOTALL))
    try:
        return data.decode(next(wide, "utf-8")), False
    except UnicodeDecodeError as error:
        if 0 in data:
            raise InputError(
                f"{path} is not text, at byte {error.start:,}. "
                "Decompress it, or save its trees as Newick or NEXUS."
            ) from error
    return data.decode("cp1252", errors="replace"), True


def check_length(size: int, source: str) -> None:
    if size > limits.MAX_NEWICK_BYTES:
        raise LimitError(
            f"{source} is past the limit of {limits.MAX_NEWICK_BYTES:,} bytes of Newick. "
            "Split it into several files."
        )
