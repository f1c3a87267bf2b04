import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.support import ROOT
from tumorhet._core import _processes

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups")

WITHOUT_FORK = """
import signal, sys, time
from tumorhet._core import _processes, map_tasks
signal.signal(signal.SIGINT, signal.default_int_handler)
_processes.has_one_thread = lambda: False
try:
    map_tasks(time.sleep, [30, 30], jobs=2)
except KeyboardInterrupt:
    sys.exit(130)
"""
# Python runs this as each worker starts, long before any code of ours. The terminal's Ctrl-C goes
# to the whole process group, which here is the test's own.
CTRL_C_AT_START = """
import os, signal, sys
if "--process-name" in sys.orig_argv and "LokyProcess-1" in sys.orig_argv:
    os.killpg(0, signal.SIGINT)
"""


def test_ctrl_c_while_workers_start_without_fork_prints_nothing(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(CTRL_C_AT_START)
    run = subprocess.run(
        [sys.executable, "-c", WITHOUT_FORK],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])},
        capture_output=True,
        start_new_session=True,
        timeout=25,
    )
    assert (run.returncode, run.stderr.decode()) == (130, "")


def test_a_ctrl_c_during_a_start_is_put_off_and_not_lost():
    before, steps = signal.signal(signal.SIGINT, signal.default_int_handler), []
    try:
        with pytest.raises(KeyboardInterrupt), _processes._ctrl_c_held():
            signal.raise_signal(signal.SIGINT)
            steps.append("started")
    finally:
        signal.signal(signal.SIGINT, before)
    assert steps == ["started"]


def test_on_windows_ctrl_c_is_ignored_only_during_a_start(monkeypatch):
    ignoring = []
    kernel = SimpleNamespace(SetConsoleCtrlHandler=lambda _, ignore: ignoring.append(ignore))
    monkeypatch.setattr("ctypes.windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(_processes, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(OSError, match="no start"), _processes._ctrl_c_held():
        assert ignoring == [True]
        raise OSError("no start")
    assert ignoring == [True, False]
