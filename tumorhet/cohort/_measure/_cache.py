"""Records and their extra files, kept in the output folder so that a run can resume."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from tumorhet._core import write_atomically
from tumorhet.cohort._measure._libraries import measuring_versions
from tumorhet.cohort._store import PRIVATE, from_json, sha256, to_json

# Raise this whenever the same files and settings would give a different record.
METHOD_VERSION = 4

Value = TypeVar("Value")


@dataclass(frozen=True)
class CacheEntry:
    """The place of one record and its extra files. Whatever is missing or damaged reads as None.

    The two are stored apart, so that a run which wants no files neither reads nor loses them.
    """

    path: Path | None
    """None if there is no output folder. Nothing is then kept."""
    inputs: Mapping[str, str]
    """The paths that the record's messages may name, by their role."""

    @classmethod
    def of(cls, out: Path | None, key: object, inputs: Mapping[str, str]) -> "CacheEntry":
        """`key` holds all that the record depends on, but for the versions of the software."""
        if out is None:
            return cls(None, inputs)
        name = sha256(to_json([METHOD_VERSION, measuring_versions(), key]))
        return cls(out / PRIVATE / "cache" / name, inputs)

    def read(self, kind: type[Value]) -> Value | None:
        if not self.path or (body := _read_sealed(self.path)) is None:
            return None
        for name, stand_in in self._stand_ins():
            body = body.replace(stand_in, name)
        return from_json(kind, body)

    def write(self, record: object) -> None:
        if self.path:
            body = to_json(record)
            for name, stand_in in self._stand_ins():
                body = body.replace(name, stand_in)
            _write_sealed(self.path, body)

    def read_files(self) -> dict[str, bytes] | None:
        """All the extra files by name, or None if any is lost."""
        if not self.path or (listing := _read_sealed(_listing(self.path))) is None:
            return None
        files = {}
        for name, digest in json.loads(listing).items():
            try:
                files[name] = _listing(self.path).with_name(digest).read_bytes()
            except OSError:
                return None
            if sha256(files[name]) != digest:
                return None
        return files

    def write_files(self, files: Mapping[str, bytes]) -> None:
        if self.path:
            digests = {name: sha256(data) for name, data in files.items()}
            for name, data in files.items():
                write_atomically(_listing(self.path).with_name(digests[name]), data, sync=False)
            _write_sealed(_listing(self.path), json.dumps(digests).encode())

    def _stand_ins(self) -> list[tuple[bytes, bytes]]:
        """A file's name may be a patient's, or may change, so its role is stored in its place."""
        longest_first = sorted(self.inputs.items(), key=lambda item: -len(item[1]))
        return [
            (to_json(str(Path(path)))[1:-1], f"\0{role}\0".encode()) for role, path in longest_first
        ]


def _listing(entry: Path) -> Path:
    """The list of an entry's extra files. They lie beside it, each named by its checksum."""
    return entry.parent / ".files" / f"{entry.name}.json"


def _read_sealed(path: Path) -> bytes | None:
    try:
        seal, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return body if seal == _seal(path, body) else None


def _write_sealed(path: Path, body: bytes) -> None:
    write_atomically(path, _seal(path, body) + b"\n" + body, sync=False)  # the seal finds damage


def _seal(path: Path, body: bytes) -> bytes:
    # The name is sealed in too, so that one patient's entry cannot pass for another's.
    return sha256(path.name.encode() + body).encode()
