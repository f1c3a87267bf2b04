"""Files' checksums, remembered so that a rerun need not read an unchanged scan at all."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path

from tumorhet._core import write_atomically
from tumorhet.cohort._store import PRIVATE, sha256
from tumorhet.imaging import source_digest, source_stats

# A file's times tick coarsely, so one changed this recently could change again and look the same.
_SETTLED_SECONDS = 5
# On POSIX no program can set a file's change time back. Windows has no such time.
_TIMES_ARE_TRUSTED = os.name == "posix"


class Digests:
    """Call it with a path. A checksum is reused only while nothing about its files has changed."""

    def __init__(self, out: Path | None) -> None:
        self._file = out / PRIVATE / "cache" / ".digests" if out and _TIMES_ARE_TRUSTED else None
        self._earlier: dict[str, str] = {}
        self._settled: dict[str, str] = {}
        self._by_path: dict[tuple[str, bool], str] = {}  # patients may share one DICOM folder
        self.stamps: dict[str, str] = {}
        """By path, the `stamp_of` the settled files that this run has hashed."""
        if self._file:
            with suppress(OSError, ValueError):
                seal, _, body = self._file.read_bytes().partition(b"\n")
                self._earlier = json.loads(body) if seal.decode() == sha256(body) else {}

    def __call__(self, path: str, *, afresh: bool = False) -> str:
        """`afresh` is for masks: editing one through a memory map may leave its times unchanged."""
        if (path, afresh) not in self._by_path:
            self._by_path[path, afresh] = source_digest(path) if afresh else self._remembered(path)
        return self._by_path[path, afresh]

    def save(self) -> None:
        if self._file and self._settled != self._earlier:
            body = json.dumps(self._settled).encode()
            write_atomically(self._file, sha256(body).encode() + b"\n" + body, sync=False)

    def _remembered(self, path: str) -> str:
        if (stamp := stamp_of(path)) is None:
            return source_digest(path)
        if stamp not in self._earlier:
            self.stamps[path] = stamp
        self._settled[stamp] = self._earlier.get(stamp) or source_digest(path)
        return self._settled[stamp]


def stamp_of(path: str) -> str | None:
    """A text that changes whenever these files do, or None if their times cannot promise that."""
    if not _TIMES_ARE_TRUSTED:
        return None
    now, stats = time.time(), source_stats(path)
    if any(now - stat.st_ctime <= _SETTLED_SECONDS for stat in stats.values()):
        return None
    state = [(str(f), s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for f, s in stats.items()]
    return sha256(json.dumps([path, state]).encode())  # a file's name may be a patient's
