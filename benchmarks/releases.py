"""Time a cohort side by side with an earlier release, on slices and on volumes.

    python benchmarks/releases.py COHORT.csv EARLIER [--copies 3] [--repeats 5]

COHORT is as for cohort.py. EARLIER is a checkout of release 0.2, which measures no fragmentation.
Every run is a new process with an empty cache. On a busy machine, trust the processor time only.
Exits with status 1 if a goal is missed.
"""

import argparse
import compileall
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from cohort import analyze, multiplied, seconds

import tumorhet

MOST_RATIO = {"largest": 1.0, "all": 1.4}


def timed(checkout: Path, cohort: Path, region: str) -> tuple[float, float]:
    """Elapsed and processor seconds, with the workers'."""
    os.environ["PYTHONPATH"] = str(checkout)
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        elapsed = seconds(analyze(cohort, "out", "--no-report", "--slice", region), folder)
        return elapsed, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohort", type=lambda path: Path(path).resolve())
    parser.add_argument("earlier", type=lambda path: Path(path).resolve())
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--copies", type=int, default=3)
    options = parser.parse_args()
    checkouts, missed = (options.earlier, Path(tumorhet.__path__[0]).parent), False
    for checkout in checkouts:
        compileall.compile_dir(checkout / "tumorhet", quiet=1)  # as installing it does
    with tempfile.TemporaryDirectory() as folder:
        cohort = multiplied(options.cohort, options.copies, Path(folder))
        time.sleep(6)  # files this new are always hashed twice
        for region, most in MOST_RATIO.items():
            # Interleaved, so that a slow spell falls on both.
            runs = [[timed(c, cohort, region) for c in checkouts] for _ in range(options.repeats)]
            medians = np.median(runs, axis=0).T
            for clock, (earlier, now) in zip(("elapsed", "processor"), medians, strict=True):
                print(
                    f"--slice {region}, {clock}: {earlier:.2f} s then, {now:.2f} s now, "
                    f"ratio {now / earlier:.2f} (goal {most:g})"
                )
                missed |= now / earlier > most
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
