"""Writing one file so that it is either whole or untouched."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tumorhet.errors import TumorhetError


@contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error) from error


def write_error(path: Path, error: OSError, outcome: str = "") -> TumorhetError:
    """The cause, the remedy that fits it, and any sentence on what became of the files."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = "Free some space or choose another place"
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY) and os.path.isfile(path):
        # Windows reports a file that is open elsewhere as it does one that is protected.
        remedy = "If it is open in another program, such as Excel, close it"
        remedy += "; if not, check that you may change it"
    else:
        remedy = "Choose a place that you can write to"
    message = f"Cannot write {path}: {error.strerror or error}. {remedy}. Then run again. {outcome}"
    return TumorhetError(message.rstrip())


@contextmanager
def atomic_writer(path: Path, *, sync: bool = True) -> Iterator[BinaryIO]:
    """A stream whose contents replace `path` only if the block finishes.

    Without `sync` it is quicker, but a power cut may leave the file damaged.
    """
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                yield stream
                if sync:
                    stream.flush()
                    os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_atomically(path: Path, data: bytes, *, sync: bool = True) -> None:
    with atomic_writer(path, sync=sync) as stream:
        stream.write(data)
