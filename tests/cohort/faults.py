"""Tasks that misbehave, importable by worker processes."""

import ctypes
import faulthandler
import os
import signal
from pathlib import Path

from tumorhet.cohort._measure._worker import measure_patient


def crash_on_the_second(task):
    if task.id == "synthetic-02":
        faulthandler.disable()
        ctypes.string_at(0)
    return measure_patient(task)


def lose_one_worker(task):
    """The first worker to get this patient is killed while holding it."""
    marker = Path(os.environ["LOST_WORKER_MARKER"])
    if task.id == "synthetic-09" and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return measure_patient(task)
