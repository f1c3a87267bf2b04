"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import subprocess
import sys
import time

import pytest
from distributed import Client

import tumorhet
from tests.cohort import faults
from tests.support import ROOT, SAMPLE, assert_same_tables, quick
from tumorhet.cohort._measure import _gather

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    environment = os.environ | {
        "LOST_WORKER_MARKER": str(tmp_path / "lost"),
        "PYTHONPATH": str(ROOT),
    }
    described, processes = tmp_path / "scheduler.json", []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, env=environment, cwd=tmp_path))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", described)
        for _ in range(2):
            start("worker", "--scheduler-file", described, "--nthreads", "1", "--no-nanny")
        deadline = time.monotonic() + 60
        while not (described.exists() and described.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(described.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.workers
def test_a_cluster_gives_identical_results_though_a_worker_is_lost(
    cluster, sample_run, monkeypatch, cli, tmp_path, table
):
    address, workers = cluster
    monkeypatch.setattr(_gather, "measure_patient", faults.lose_one_worker)
    results = tumorhet.analyze(SAMPLE, adjust="age", scheduler=address)
    assert [worker.poll() for worker in workers].count(None) == 1
    assert_same_tables(results, sample_run.results)

    monkeypatch.undo()
    here, there = (quick(table.head(1), save_maps=True, scheduler=at) for at in (None, address))
    assert len(there.patches) and there.patches.equals(here.patches)

    for name, where in {"here": ["--jobs", 1], "there": ["--scheduler", address]}.items():
        assert cli("study", "poisson", "--trials", 20, "--out", tmp_path / name, *where).status == 0
    tables = list((tmp_path / "here").glob("*.csv"))
    assert tables
    for path in tables:
        assert path.read_bytes() == (tmp_path / "there" / path.name).read_bytes()
