"""Time whole cohort runs against a script that only inflates the same files.

    python benchmarks/cohort.py COHORT.csv [--copies 3] [--repeats 5]

COHORT has survival times, and BraTS file names: each _t2 image has a _t1ce image beside it.
Every run is a new process. Run it on an idle machine with two cores.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import tumorhet
from tumorhet.trees import dendrogram, expected_ltree_length

FLOOR = """
import csv, pathlib, sys
from concurrent.futures import ThreadPoolExecutor
from isal import igzip
rows = csv.DictReader(open(sys.argv[1]))
files = [pathlib.Path(row[role]) for row in rows for role in ("image", "mask")]
def inflate(file):
    return len(igzip.decompress(file.read_bytes()))
with ThreadPoolExecutor(2) as threads:
    sum(threads.map(inflate, files))
"""
TUMORHET = [sys.executable, "-m", "tumorhet"]


def seconds(command: list, folder: str | None = None) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def peak_megabytes(command: list) -> tuple[float, float]:
    """The largest resident size seen of the main process, and of any worker."""
    main = worker = 0
    with tempfile.TemporaryDirectory() as folder, open(os.devnull, "w") as quiet:
        process = psutil.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
        while process.poll() is None:
            try:
                main = max(main, process.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.005)
    return main / 1e6, worker / 1e6


def multiplied(cohort: Path, times: int, folder: Path) -> Path:
    """A cohort in which each patient is copied under new ids."""
    rows = []
    for copy in range(times):
        for row in pd.read_csv(cohort).to_dict("records"):
            row["id"] = f"{copy}-{row['id']}"
            row["image_t1ce"] = row["image"].replace("_t2.", "_t1ce.")
            for role in ("image", "image_t1ce", "mask"):
                source = cohort.parent / row[role]
                row[role] = shutil.copyfile(source, folder / f"{copy}-{source.name}")
            rows.append(row | {"image_t2": row["image"]})
    pd.DataFrame(rows).to_csv(table := folder / f"times-{times}.csv", index=False)
    return table


def analyze(cohort: Path, out: str, *flags: str) -> list:
    return [*TUMORHET, "analyze", cohort, "--out", out, *flags]


def time_cohort(cohort: Path, repeats: int) -> None:
    bare, cutoff = "--no-report", ("--cutoff-months", "15")
    # Each with the run that it is compared with.
    commands = {
        "floor": ([sys.executable, "-c", FLOOR, cohort], "floor"),
        "cold": (analyze(cohort, "a", bare), "floor"),
        "new cutoff": (analyze(cohort, "a", bare, *cutoff), "cold"),
        "two sequences": (analyze(cohort, "b", bare, "--sequence", "t2,t1ce"), "cold"),
        "cold with report": (analyze(cohort, "c"), "floor"),
        "new cutoff with report": (analyze(cohort, "c", *cutoff), "cold with report"),
    }
    runs = []
    time.sleep(6)  # files this new are always hashed again
    for _ in range(repeats):  # interleaved, so that a slow spell falls on all of them
        with tempfile.TemporaryDirectory() as folder:
            runs.append([seconds(command, folder) for command, _ in commands.values()])
    medians = dict(zip(commands, np.median(runs, axis=0), strict=True))
    print(f"{len(pd.read_csv(cohort))} patients")
    for name, (_, other) in commands.items():
        print(
            f"  {name}: {medians[name]:.2f} s, {medians[name] / medians[other]:.2f} times {other}"
        )


def print_memory(cohort: Path) -> None:
    for name, flags in {"--no-report": ["--no-report"], "with the report": []}.items():
        main, worker = peak_megabytes(analyze(cohort, "out", *flags))
        patients = len(pd.read_csv(cohort))
        print(f"{patients} patients, {name}: main {main:.0f} MB, a worker {worker:.0f} MB")


def time_large_region(repeats: int) -> None:
    def best(work, values):
        starts = [time.perf_counter()]
        for _ in range(repeats):
            work(values)
            starts.append(time.perf_counter())
        return np.diff(starts).min()

    def lengths(values):
        tree = dendrogram(values)
        return [expected_ltree_length(tree, percent=percent) for percent in (10, 20, 30, 40)]

    distinct = np.random.default_rng(0).normal(1000, 300, 1_000_000)
    for name, values in {"distinct": distinct, "whole-number": distinct.round()}.items():
        ours, sort = best(lengths, values), best(np.sort, values)
        print(f"a million {name} values: {ours:.2f} s, {ours / sort:.1f} times numpy.sort")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohort", type=lambda path: Path(path).resolve())
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--copies", type=int, default=3)
    parser.add_argument("--no-memory", action="store_true", help="skip the slow, tenfold cohort")
    options = parser.parse_args()
    compileall.compile_dir(tumorhet.__path__[0], quiet=1)  # as installing it does
    helping = statistics.median(seconds([*TUMORHET, "--help"]) for _ in range(options.repeats))
    print(f"--help: {helping:.2f} s")
    time_large_region(options.repeats)
    with tempfile.TemporaryDirectory() as folder:
        cohort = multiplied(options.cohort, options.copies, Path(folder))
        time_cohort(cohort, options.repeats)
        if not options.no_memory:
            print_memory(cohort)
            print_memory(multiplied(options.cohort, 10 * options.copies, Path(folder)))


if __name__ == "__main__":
    main()
