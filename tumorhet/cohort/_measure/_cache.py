"""Patients' records, kept in the output folder so that a run can resume."""

import json
from dataclasses import asdict
from pathlib import Path

from tumorhet._core import write_atomically
from tumorhet._version import __version__
from tumorhet.cohort._measure._record import Record
from tumorhet.cohort._measure._worker import PatientTask
from tumorhet.cohort._store import PRIVATE, from_json, sha256, to_json

# Raise this whenever the same files and settings would give a different record.
METHOD_VERSION = 1


def read_cached(out: Path, task: PatientTask) -> Record | None:
    """The stored record, unless it is missing or damaged."""
    path = _entry(out, task)
    try:
        seal, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return from_json(Record, body) if seal == _seal(path, body) else None


def write_cached(out: Path, task: PatientTask, record: Record) -> None:
    path, body = _entry(out, task), to_json(record)
    write_atomically(path, _seal(path, body) + b"\n" + body)


def _entry(out: Path, task: PatientTask) -> Path:
    key = [METHOD_VERSION, __version__, task.id, task.sequence, task.digests, asdict(task.settings)]
    name = sha256(json.dumps(key, sort_keys=True).encode())
    return out / PRIVATE / "cache" / name


def _seal(path: Path, body: bytes) -> bytes:
    # The name is sealed in too, so that one patient's entry cannot pass for another's.
    return sha256(path.name.encode() + body).encode()
