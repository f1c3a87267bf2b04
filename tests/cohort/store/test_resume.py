import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest

import tumorhet
from tests.cohort import faults
from tests.support import ROOT, SAMPLE, assert_same_tables, quick, visible_files
from tumorhet.cohort._measure import _cache, _digests, _gather, _libraries
from tumorhet.cohort._store._output_folder import publish, settled
from tumorhet.errors import InputError, TumorhetError

COMMAND = [sys.executable, "-m", "tumorhet", "analyze", SAMPLE, "--no-report", "--out"]


@pytest.fixture
def read(monkeypatch):
    """The ids of the patients whose voxels are read."""
    ids = []

    def in_this_process(function, tasks, **_):
        ids.extend(task.id for task in tasks)
        return enumerate(map(function, tasks))

    monkeypatch.setattr(_gather, "run_isolated", in_this_process)
    return ids


def entries(out):
    return sorted((out / ".tumorhet" / "cache").glob("[!.]*"))


def test_a_new_cutoff_grouping_order_or_place_reads_no_voxels(table, out, read, tmp_path):
    table.loc[0, "image"] = str(shutil.copy(table.loc[0, "image"], tmp_path / "moved.nii.gz"))
    quick(table[::-1], out=out, cutoff_months=8)
    quick(table, out=out, group="site")
    assert read == []


def test_new_contents_settings_or_method_are_measured_again(table, out, read, monkeypatch):
    table = table.head(2).copy()
    table.loc[0, "mask"] = table.loc[1, "mask"]
    quick(table, out=out)
    assert read == ["synthetic-01"]
    for option in ({"normalize": "median"}, {"seed": 1}, {"label": 2}, {"sensitivity": "full"}):
        quick(table, out=out, **option)
    monkeypatch.setattr(_cache, "METHOD_VERSION", 0)
    quick(table, out=out)
    assert read[1:] == ["synthetic-01", "synthetic-02"] * 5


def test_records_with_more_sensitivity_serve_a_run_that_asks_for_less(table, out, read, sample_run):
    quick(table.head(1), out=out, sensitivity="full")
    rows = quick(table, out=out, sensitivity="quick").sensitivity
    assert read == ["synthetic-01"] and rows["ratio"].equals(
        sample_run.results.sensitivity["ratio"]
    )


def test_another_volume_of_the_same_file_is_measured_again(table, read, tmp_path):
    table, out = table.head(1), tmp_path / "out"
    image = nib.load(table["image"][0])
    both = np.stack([image.get_fdata(), image.get_fdata() ** 2], axis=-1, dtype=np.float32)
    nib.save(nib.Nifti1Image(both, image.affine), path := tmp_path / "both.nii")
    first, second = (
        quick(table.assign(image=str(path), volume_index=index), out=out).patients["scale"][0]
        for index in "01"
    )
    assert len(read) == 2 and second > 10 * first


def test_only_a_library_that_measures_makes_the_cache_stale(table, out, read, monkeypatch):
    installed = _libraries._version
    for library, reads in ("matplotlib", 0), ("higra", 1):
        newer = {library: "99"}
        monkeypatch.setattr(_libraries, "_version", lambda n, v=newer: v.get(n) or installed(n))
        quick(table.head(1), out=out)
        assert len(read) == reads


def test_maps_are_made_once_and_cost_no_cached_measurement(table, read, tmp_path):
    def maps(**options):
        results = quick(table.head(2), out=tmp_path, **options)
        files = visible_files(tmp_path)
        return results, {name: files[name] for name in files if name.startswith("maps")}

    before, _ = maps(sensitivity="quick")
    records = [path.read_bytes() for path in entries(tmp_path)]
    after, saved = maps(save_maps=True, sensitivity="quick")
    assert_same_tables(replace(after, patches=before.patches), before)
    assert saved and len(read) == 4 and records == [p.read_bytes() for p in entries(tmp_path)]
    assert not maps(sensitivity="quick")[1] and len(read) == 4
    maps(sensitivity="full")
    assert maps(save_maps=True)[1] == saved and len(read) == 6

    cached = (tmp_path / ".tumorhet" / "cache" / ".files").iterdir()
    one = saved[min(saved)]
    next(path for path in cached if path.read_bytes() == one).write_bytes(one[:-1])
    assert maps(save_maps=True)[1] == saved and read[6:] == ["synthetic-01"]


def test_a_mask_whose_new_name_gives_another_scheme_is_measured_again(table, read, tmp_path):
    for name in ("BraTS2021_00001_seg", "BraTS2021_00002_seg", "BraTS-GLI-00001-100-seg"):
        mask = shutil.copy(table["mask"][0], tmp_path / f"{name}.nii.gz")
        found = quick(table.head(1).assign(mask=str(mask)), out=tmp_path / "out", label="core")
    # In 2024's scheme, label 4 is the cavity and no part of the core.
    assert len(read) == 2 and found.patients["labels_used"].tolist() == ["1"]


def test_failures_are_not_cached(table, out, read):
    table = table.head(2).assign(label=["9", ""])
    assert len(quick(table, out=out).failed) == len(quick(table, out=out).failed) == 1
    assert read == ["synthetic-01"] * 2


def test_damaged_entries_are_recomputed(out, read):
    expected = quick(SAMPLE, out=out)
    cut, altered, swapped, source = entries(out)[:4]
    cut.write_bytes(cut.read_bytes()[:500])
    altered.write_bytes(altered.read_bytes().replace(b'"pixels": ', b'"pixels": 1'))
    swapped.write_bytes(source.read_bytes())
    assert_same_tables(quick(SAMPLE, out=out), expected)
    assert len(read) == 3


@pytest.mark.workers
def test_a_native_crash_fails_that_patient_alone(table, monkeypatch):
    monkeypatch.setattr(_gather, "measure_patient", faults.crash_on_the_second)
    results = quick(table.head(5), jobs=1)
    assert results.failed["id"].tolist() == ["synthetic-02"] and len(results.patients) == 4
    assert "worker died" in results.failed["reason"].iloc[0]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_the_old_results_and_resumes(out, stop, sample_run, read):
    shutil.rmtree(out / ".tumorhet" / "cache")
    before = visible_files(out)
    run = subprocess.Popen(
        [*COMMAND, out, "--jobs", "1"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not entries(out) and run.poll() is None:
        time.sleep(0.005)
    run.send_signal(getattr(signal, stop))
    # Standard error closes only when the workers have gone too.
    assert b"Traceback" not in run.communicate(timeout=60)[1] and run.returncode != 0
    assert visible_files(out) == before
    resumed = tumorhet.analyze(SAMPLE, out=out, report=False)
    assert len(read) < 24
    assert resumed.tests.equals(sample_run.results.tests)
    assert resumed.lengths.equals(sample_run.results.lengths)


KILLED_AT_A_RENAME = """
import os, pathlib, sys
from tumorhet.cohort._store._output_folder import publish
renames = []
def die(event, _):
    if event == "os.rename":
        renames.append(event)
        if len(renames) == int(sys.argv[2]):
            os._exit(9)
sys.addaudithook(die)
publish(pathlib.Path(sys.argv[1]), {"a": b"new", "sub/b": b"new"})
"""


def test_a_kill_at_any_step_of_saving_leaves_all_old_or_all_new(tmp_path):
    old, new = dict.fromkeys(["a", "sub/b", "c"], b"old"), dict.fromkeys(["a", "sub/b"], b"new")
    outcomes = []
    for step in range(1, 9):
        folder = tmp_path / str(step)
        publish(folder, old)
        subprocess.run([sys.executable, "-c", KILLED_AT_A_RENAME, folder, str(step)])
        with settled(folder):
            outcomes.append(visible_files(folder))
    assert outcomes == [old] * 4 + [new] * 4


def test_a_full_disk_leaves_the_old_results(out, monkeypatch):
    before, room = visible_files(out), iter(range(5))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(TumorhetError, match="No space left"):
        quick(SAMPLE, out=out, cutoff_months=8)
    assert visible_files(out) == before and not (out / ".tumorhet" / "staging").exists()


@pytest.mark.filterwarnings("error::tumorhet.errors.TumorhetWarning")
def test_two_runs_into_one_folder_leave_one_whole_result(tmp_path):
    runs = [subprocess.Popen([*COMMAND, tmp_path, "--percent", str(q)]) for q in (10, 50)]
    assert [run.wait(timeout=200) for run in runs] == [0, 0]
    results = tumorhet.load_results(tmp_path)
    assert set(results.lengths["percent"]) == {results.verdict.percent}


def test_writers_take_turns(tmp_path):
    script = (
        "import pathlib, sys; from tumorhet.cohort._store._output_folder import publish\n"
        "for _ in range(40): assert not publish(pathlib.Path(sys.argv[1]), "
        "dict.fromkeys('abcde', sys.argv[2].encode()))"
    )
    runs = [subprocess.Popen([sys.executable, "-c", script, tmp_path, name]) for name in "xy"]
    assert [run.wait(timeout=100) for run in runs] == [0, 0]
    assert len(set(visible_files(tmp_path).values())) == 1


def test_only_tumorhets_own_files_are_removed_or_replaced(out):
    mine = {"notes.txt": b"1", "figures/mine.png": b"2", "figures/scores.svg": b"3"}
    for name, data in (mine | {"tests.csv": b"edited"}).items():
        (out / name).write_bytes(data)
    with pytest.warns(tumorhet.TumorhetWarning, match="tests-kept1.csv"):
        quick(SAMPLE, out=out)
    files = visible_files(out)
    assert (mine | {"tests-kept1.csv": b"edited"}).items() <= files.items()
    assert "report.html" not in files and "figures/scores.png" not in files


def test_an_edited_cohort_table_is_left_alone(table, out):
    scans, clinical = table[["id", "image", "mask"]], table[["id", "survival_days", "event"]]
    quick(scans, clinical=clinical, out=out)
    edited = (out / "cohort.csv").read_bytes() + b"\n"
    (out / "cohort.csv").write_bytes(edited)
    quick(scans, clinical=clinical, out=out)
    assert (out / "cohort.csv").read_bytes() == edited and (out / "cohort-found.csv").exists()


def test_changed_damaged_and_newer_results_are_named(out):
    (out / "tests.csv").write_bytes((out / "tests.csv").read_bytes().replace(b"all", b"ALL"))
    with pytest.warns(tumorhet.TumorhetWarning, match="tests.csv was changed"):
        tumorhet.load_results(out)
    (out / "tests.csv").write_text("nonsense")
    with pytest.raises(InputError, match=r"tests\.csv: it is damaged"):
        tumorhet.load_results(out)
    (out / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="Upgrade"):
        tumorhet.load_results(out)


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
def test_a_native_crash_on_the_command_line_gives_status_3(tmp_path):
    script = (
        "from tests.cohort import faults; from tumorhet.cohort._measure import _gather; "
        "_gather.measure_patient = faults.crash_on_the_second; "
        "from tumorhet.cli import main; main()"
    )
    command = [sys.executable, "-c", script, *COMMAND[3:], tmp_path]
    run = subprocess.run(command, cwd=ROOT, env=os.environ | {"OMP_NUM_THREADS": "1"})
    assert run.returncode == 3
    assert tumorhet.load_results(tmp_path).failed["id"].tolist() == ["synthetic-02"]


def test_a_cached_warning_follows_a_file_to_its_new_name(table, read, tmp_path):
    table, out = table.head(1).copy(), tmp_path / "out"
    image = nib.load(table["image"][0])
    voxels = np.where(nib.load(table["mask"][0]).get_fdata() == 1, np.nan, image.get_fdata())
    nib.save(nib.Nifti1Image(voxels, image.affine), old := tmp_path / "Family-Name é.nii.gz")
    assert "Family-Name" in " ".join(quick(table.assign(image=str(old)), out=out).warnings)
    results = quick(table.assign(image=str(old.rename(tmp_path / "p1.nii.gz"))), out=out)
    assert read == ["synthetic-01"] and "p1.nii.gz" in " ".join(results.warnings)
    assert not any(b"Family" in path.read_bytes() for path in out.rglob("*") if path.is_file())


@pytest.mark.skipif(os.name != "posix", reason="elsewhere every file is hashed each time")
def test_unchanged_files_are_not_hashed_again_but_a_disguised_change_is_seen(
    table, read, tmp_path, monkeypatch
):
    path, out, hashed = tmp_path / "image.nii", tmp_path / "out", []
    nib.save(nib.load(table["image"][0]), path)
    table, digest = table.head(1).assign(image=str(path)), _digests.source_digest
    monkeypatch.setattr(_digests, "source_digest", lambda p: hashed.append(p) or digest(p))
    monkeypatch.setattr(_digests, "_SETTLED_SECONDS", 1000)
    quick(table, out=out)
    quick(table, out=out)
    assert hashed.count(str(path)) == 2, "a file that has only just changed is not trusted"
    monkeypatch.setattr(_digests, "_SETTLED_SECONDS", 0)
    quick(table, out=out)
    quick(table, out=out)
    assert hashed.count(str(path)) == 3 and len(read) == 1
    assert hashed.count(table["mask"][0]) == 4, "a memory map can change a mask and not its times"

    before = path.stat()
    with path.open("r+b") as file:
        file.seek(-2, os.SEEK_END)
        file.write(b"\x01\x00")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    quick(table, out=out)
    assert path.stat().st_size == before.st_size and len(read) == 2


@pytest.mark.parametrize("role", ["image", "mask"])
def test_a_file_that_changes_after_it_is_hashed_is_refused(table, tmp_path, monkeypatch, role):
    other, path = table[role][1], shutil.copy(table[role][0], tmp_path / "scan.nii.gz")

    def after_a_change(function, tasks, **_):
        shutil.copy(other, path)
        return enumerate(map(function, tasks))

    monkeypatch.setattr(_digests, "_SETTLED_SECONDS", -1)
    monkeypatch.setattr(_gather, "run_isolated", after_a_change)
    table.loc[0, role] = str(path)
    (reason,) = quick(table.head(2)).failed["reason"]
    assert "changed while it was read" in reason
