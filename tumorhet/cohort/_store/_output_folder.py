"""Replacing the files of an output folder all together, and touching no one else's.

New files are written to a staging folder. Renaming it to "pending" is the moment at which they
count: before it the old results are untouched, and after it whoever next takes the lock
finishes moving them in. The old files all leave before a new one arrives, so if one cannot
leave, as when Excel has it open on Windows, the others come back and the new ones are dropped.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from tumorhet._core import explain_write_errors, locked, write_atomically, write_error
from tumorhet.errors import TumorhetError

PRIVATE = ".tumorhet"
_MANIFEST = "written.json"
_REPLACED = ".replaced"


class _LeftAsItWas(TumorhetError):
    """A file could not be replaced, and the folder is whole and old."""


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def prepare(folder: Path) -> None:
    """Make the folder, so that a place that cannot be written fails before any work."""
    with explain_write_errors(folder):
        (folder / PRIVATE).mkdir(parents=True, exist_ok=True)


@contextmanager
def settled(folder: Path) -> Iterator[None]:
    """Hold the folder still, with any interrupted replacement finished."""
    private = folder / PRIVATE
    if not os.access(private, os.W_OK):
        yield
        return
    with explain_write_errors(folder), locked(private):
        # An interrupted run that cannot be finished is no fault of this one.
        with suppress(_LeftAsItWas):
            _move_in(folder)
        yield


def publish(
    folder: Path,
    files: Mapping[str, bytes],
    *,
    outdated: Callable[[str], bool] = lambda name: True,
) -> list[str]:
    """Write `files`, and remove earlier ones of ours that are `outdated`.

    A file in the way that tumorhet did not write, or that was edited since, is kept under
    another name. The messages returned say which.
    """
    prepare(folder)
    staging = folder / PRIVATE / "staging"
    with settled(folder):
        earlier = _manifest(folder / PRIVATE)
        manifest = {name: digest for name, digest in earlier.items() if not outdated(name)}
        manifest |= {name: sha256(data) for name, data in files.items()}
        shutil.rmtree(staging, ignore_errors=True)
        try:
            for name, data in {**files, _MANIFEST: json.dumps(manifest).encode()}.items():
                write_atomically(staging / name, data)
            staging.rename(folder / PRIVATE / "pending")
            return _move_in(folder)
        except KeyboardInterrupt:
            with suppress(_LeftAsItWas):
                _move_in(folder)
            raise
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def is_free(folder: Path, name: str) -> bool:
    """Whether `name` is absent, or still as tumorhet wrote it."""
    path = folder / name
    return not os.path.lexists(path) or _holds(path, _manifest(folder / PRIVATE).get(name))


def _move_in(folder: Path) -> list[str]:
    private = folder / PRIVATE
    pending = private / "pending"
    if not pending.exists():
        return []
    messages = []
    if (pending / _MANIFEST).exists():
        manifest = _manifest(pending)
        arriving = [name for name in manifest if (pending / name).exists()]
        messages = _make_way(folder, manifest, arriving)
        for name in arriving:
            (pending / name).replace(folder / name)
        (pending / _MANIFEST).replace(private / _MANIFEST)
    shutil.rmtree(pending)
    return messages


def _make_way(folder: Path, manifest: dict[str, str], arriving: list[str]) -> list[str]:
    """Move out every file that is to be replaced or removed, or none of them."""
    private = folder / PRIVATE
    earlier, replaced = _manifest(private), private / "pending" / _REPLACED
    ours, others, kept = [], [], {}
    try:
        # All that is slow comes first, so that the renames follow each other at once.
        for name in [*arriving, *sorted(earlier.keys() - manifest)]:
            path = folder / name
            if name in manifest:
                path.parent.mkdir(parents=True, exist_ok=True)
            if _holds(path, earlier.get(name), manifest.get(name)):
                (replaced / name).parent.mkdir(parents=True, exist_ok=True)
                ours.append(name)
            elif name in manifest and os.path.lexists(path):
                others.append(path)
        for name in ours:
            path = folder / name
            path.replace(replaced / name)
        for path in others:
            kept[path] = _set_aside(path)
    except OSError as error:
        if any(manifest[name] != earlier.get(name) for name in manifest.keys() - arriving):
            raise write_error(path, error) from error  # some have arrived: the only way is on
        for place, name in kept.items():
            place.with_name(name).rename(place)
        for old in [old for old in replaced.rglob("*") if not old.is_dir()]:
            old.replace(folder / old.relative_to(replaced))
        (private / "pending" / _MANIFEST).unlink()
        shutil.rmtree(private / "pending")
        outcome = f"The files in {folder} are as they were."
        raise _LeftAsItWas(*write_error(path, error, outcome).args) from error
    return [f"{path} is not as tumorhet wrote it; kept as {name}." for path, name in kept.items()]


def _manifest(place: Path) -> dict[str, str]:
    """Names and digests of the files that are ours. If it is damaged, none counts as ours."""
    try:
        listed = dict(json.loads((place / _MANIFEST).read_bytes()))
        return {
            name: digest
            for name, digest in listed.items()
            if not Path(name).anchor and ".." not in Path(name).parts
        }
    except (OSError, ValueError, TypeError):
        return {}


def _holds(path: Path, *digests: str | None) -> bool:
    return path.is_file() and sha256(path.read_bytes()) in digests


def _set_aside(path: Path) -> str:
    stem, dot, suffixes = path.name.partition(".")
    names = (f"{stem}-kept{number}{dot}{suffixes}" for number in count(1))
    name = next(name for name in names if not os.path.lexists(path.with_name(name)))
    path.rename(path.with_name(name))
    return name
