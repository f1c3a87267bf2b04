"""Windows, and clusters whose file systems have no locks, simulated."""

import errno
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import tumorhet
from tests.support import SAMPLE, quick, visible_files
from tumorhet._core import _lock, write_atomically
from tumorhet.cohort._store._output_folder import PRIVATE, publish, settled
from tumorhet.errors import TumorhetError

OLD = dict.fromkeys(["a.csv", "edited.csv", "sub/b.csv", "outdated.csv"], b"old")
NEW = dict.fromkeys(["added.csv", "a.csv", "edited.csv", "sub/b.csv"], b"new")
posix_only = pytest.mark.skipif(os.name != "posix", reason="simulates a POSIX file system")


@contextmanager
def open_in_excel(held, *, readable=True):
    """Windows lets no one rename, replace or delete such a file."""

    def guarded(real):
        def call(*paths, **options):
            if str(held) in map(str, paths):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return real(*paths, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        if not readable:
            patch.setattr(Path, "read_bytes", guarded(Path.read_bytes))
        yield


@contextmanager
def killed_at_rename(number):
    class Killed(BaseException):
        pass

    real, renames = os.replace, iter(range(number))

    def replace(source, target):
        if "staging" not in str(target) and next(renames, None) is None:
            raise Killed
        real(source, target)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        patch.setattr(os, "replace", replace)
        yield


@pytest.mark.parametrize("readable", [True, False])
@pytest.mark.parametrize("name", OLD)
def test_an_open_file_is_named_and_the_folder_stays_old(tmp_path, name, readable):
    publish(tmp_path, OLD)
    (tmp_path / "edited.csv").write_bytes(b"mine")
    (tmp_path / "added.csv").write_bytes(b"mine too")
    before = visible_files(tmp_path)
    with open_in_excel(tmp_path / name, readable=readable):
        with pytest.raises(TumorhetError, match=r"Excel, close it.*as they were") as caught:
            publish(tmp_path, NEW)
        assert str(tmp_path / name) in str(caught.value)
    with settled(tmp_path):
        assert visible_files(tmp_path) == before
    assert len(publish(tmp_path, NEW)) == 2
    kept = {"edited-kept1.csv": b"mine", "added-kept1.csv": b"mine too"}
    assert visible_files(tmp_path) == NEW | kept


def test_a_kill_and_then_an_open_file_leave_the_old_results_readable(tmp_path):
    publish(tmp_path, OLD)
    with killed_at_rename(2):
        publish(tmp_path, NEW)
    with open_in_excel(tmp_path / "outdated.csv"), settled(tmp_path):
        assert visible_files(tmp_path) == OLD


def test_once_new_files_have_arrived_an_open_file_only_delays_the_rest(tmp_path):
    publish(tmp_path, OLD)
    with killed_at_rename(len(OLD) + 1):
        publish(tmp_path, NEW)
    (tmp_path / "a.csv").write_bytes(b"old")
    refused = pytest.raises(TumorhetError, match=r"a\.csv.*close it")
    with open_in_excel(tmp_path / "a.csv"), refused, settled(tmp_path):
        pass
    with settled(tmp_path):
        assert visible_files(tmp_path) == NEW


@pytest.mark.filterwarnings("error::tumorhet.errors.TumorhetWarning")
def test_results_still_load_while_a_table_is_open(out, sample_run):
    before = visible_files(out)
    with open_in_excel(out / "tests.csv"):
        with pytest.raises(TumorhetError, match=r"tests\.csv"):
            quick(SAMPLE, out=out, cutoff_months=11)
        assert tumorhet.load_results(out).verdict == sample_run.results.verdict
    assert visible_files(out) == before


def test_a_single_open_file_is_not_blamed_on_space(tmp_path):
    write_atomically(path := tmp_path / "a.csv", b"old")
    with open_in_excel(path), pytest.raises(TumorhetError, match="close it") as caught:
        write_atomically(path, b"new")
    assert "space" not in str(caught.value).replace(str(path), "")
    assert visible_files(tmp_path) == {"a.csv": b"old"}


@posix_only
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_a_file_system_without_locks_saves_even_after_a_kill(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(getattr(errno, code), code)

    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr(_lock, "_ABANDONED_SECONDS", 0.1)
    with settled(tmp_path):
        publish(tmp_path, OLD)
    (tmp_path / PRIVATE / "lock-marker").touch()
    with settled(tmp_path):
        publish(tmp_path, NEW)
    assert visible_files(tmp_path) == NEW


@posix_only
def test_writers_take_turns_without_locks(tmp_path):
    script = (
        "import pathlib, sys; from tumorhet._core import _lock\n"
        "from tumorhet.cohort._store._output_folder import publish\n"
        "_lock._has_locks = lambda folder: False\n"
        "for _ in range(20): assert not publish(pathlib.Path(sys.argv[1]), "
        "dict.fromkeys('abcde', sys.argv[2].encode()))"
    )
    runs = [subprocess.Popen([sys.executable, "-c", script, tmp_path, name]) for name in "xy"]
    assert [run.wait(timeout=100) for run in runs] == [0, 0]
    assert len(set(visible_files(tmp_path).values())) == 1
