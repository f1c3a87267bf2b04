"""Patients' records, kept in the output folder so that a run can resume."""

from pathlib import Path

from tumorhet._core import write_atomically
from tumorhet._version import __version__
from tumorhet.cohort._measure._record import Record
from tumorhet.cohort._measure._worker import PatientTask
from tumorhet.cohort._store import PRIVATE, from_json, sha256, to_json

# Raise this whenever the same files and settings would give a different record.
METHOD_VERSION = 3


def read_cached(out: Path, task: PatientTask) -> Record | None:
    """The stored record, unless it is missing or damaged."""
    path = _entry(out, task)
    try:
        seal, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if seal != _seal(path, body):
        return None
    for name, stand_in in _stand_ins(task):
        body = body.replace(stand_in, name)
    return from_json(Record, body)


def write_cached(out: Path, task: PatientTask, record: Record) -> None:
    path, body = _entry(out, task), to_json(record)
    for name, stand_in in _stand_ins(task):
        body = body.replace(name, stand_in)
    write_atomically(path, _seal(path, body) + b"\n" + body, sync=False)  # the seal finds damage


def _stand_ins(task: PatientTask) -> list[tuple[bytes, bytes]]:
    """A file's old name may be a patient's, so warnings are kept with its role in its place."""
    longest_first = sorted(task.files.items(), key=lambda item: -len(item[1]))
    return [
        (to_json(str(Path(path)))[1:-1], f"\0{role}\0".encode()) for role, path in longest_first
    ]


def _entry(out: Path, task: PatientTask) -> Path:
    key = [METHOD_VERSION, __version__, task.id, task.sequences, task.digests, task.settings]
    name = sha256(to_json(key))
    return out / PRIVATE / "cache" / name


def _seal(path: Path, body: bytes) -> bytes:
    # The name is sealed in too, so that one patient's entry cannot pass for another's.
    return sha256(path.name.encode() + body).encode()
