"""Replacing the files of an output folder all together, and touching no one else's.

New files are written to a staging folder. Renaming it to "pending" is the moment at which they
count: before it the old results are untouched, and after it whoever next takes the lock
finishes moving them in.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from tumorhet._core import explain_write_errors, write_atomically

PRIVATE = ".tumorhet"
_MANIFEST = "written.json"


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
    from filelock import FileLock

    lock = FileLock(private.resolve() / "lock", is_singleton=True)
    with explain_write_errors(folder), lock:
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
        earlier, manifest = _manifest(private), _manifest(pending)
        arriving = [name for name in manifest if (pending / name).exists()]
        # All that is slow comes first, so that the renames follow each other at once.
        for name in arriving:
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if os.path.lexists(path) and not _holds(path, earlier.get(name), manifest[name]):
                messages.append(f"{path} is not as tumorhet wrote it; kept as {_set_aside(path)}.")
        leaving = [
            name for name in earlier.keys() - manifest if _holds(folder / name, earlier[name])
        ]
        for name in leaving:
            (folder / name).unlink()
        for name in arriving:
            (pending / name).replace(folder / name)
        (pending / _MANIFEST).replace(private / _MANIFEST)
    shutil.rmtree(pending)
    return messages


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
