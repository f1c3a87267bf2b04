"""A lock between processes, also on file systems that have no locks of their own."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Far longer than any save holds the lock.
_ABANDONED_SECONDS = 60


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other process holds `folder`. The holder may enter again."""
    from filelock import FileLock, SoftFileLock, Timeout

    folder = folder.resolve()
    if _has_locks(folder):
        with FileLock(folder / "lock", is_singleton=True):
            yield
        return
    # The marker's existence is the lock, so a process that was killed leaves it behind.
    marker = folder / "lock-marker"
    lock = SoftFileLock(marker, is_singleton=True)
    while True:
        holder = _identity(marker)
        try:
            held = lock.acquire(timeout=_ABANDONED_SECONDS)
            break
        except Timeout:
            if _identity(marker) == holder:
                marker.unlink(missing_ok=True)
    with held:
        yield


def _has_locks(folder: Path) -> bool:
    """Ask with a file of our own, since filelock can take such a refusal for a busy lock."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _identity(marker: Path) -> int | None:
    try:
        return marker.stat().st_mtime_ns
    except FileNotFoundError:
        return None
