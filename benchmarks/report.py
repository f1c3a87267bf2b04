"""The report's cost, and its size and opening time for 1,000 patients.

python benchmarks/report.py [COHORT]

COHORT is a table with survival times, and by default the synthetic sample; the goals are meant for
BraTS scans. Its patients are measured once, and their cards and scores are copied to make larger
cohorts. Opening is timed if Chromium is on the PATH. Exits with status 1 if a goal is missed.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as the command does

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import tumorhet
from tumorhet.cohort import Results, publish
from tumorhet.cohort._store._files import result_files
from tumorhet.report import contact_sheet

SAMPLE = Path(__file__).parent.parent / "sample_data" / "cohort.csv"
USUAL, LARGE = 70, 1000
MOST_SECONDS, MOST_MEGABYTES, MOST_SECONDS_TO_OPEN = 1.2, 25, 4

# A fresh process, so that importing Matplotlib counts. A run has the results in hand already.
TIMED = """
import gc, sys, time, tumorhet
gc.set_threshold(50_000)
results = tumorhet.load_results(sys.argv[1])
start = time.perf_counter()
from tumorhet.report import report_files
report_files(results)
print(time.perf_counter() - start)
"""


def copied(results: Results, patients: int) -> Results:
    """The same tests, with everything that is listed by patient repeated under new ids."""
    sources = np.resize(results.patients["id"], patients)
    copies = pd.DataFrame({"id": sources, "copy": [f"{s}-{n}" for n, s in enumerate(sources)]})

    def repeated(table: pd.DataFrame) -> pd.DataFrame:
        rows = copies.merge(table, on="id")
        return rows.assign(id=rows["copy"]).drop(columns="copy")

    names = ("patients", "lengths", "scores", "excluded", "review")
    tables = {name: repeated(getattr(results, name)) for name in names}
    inputs = repeated(pd.DataFrame(results.provenance["inputs"])).to_dict("records")
    return replace(
        results,
        **tables,
        provenance=results.provenance | {"inputs": inputs},
        _cards={copy: results._cards[source] for source, copy in copies.to_numpy()},
    )


def seconds_in_browser(report: Path, chromium: str) -> tuple[float, float]:
    """To open the page and paint it, and to sort its cards."""
    from playwright.sync_api import sync_playwright

    painted = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(offline=True)
        start = time.perf_counter()
        page.goto(report.as_uri())
        page.evaluate(painted)
        opened = time.perf_counter()
        page.select_option("[name=order]", "falling")
        page.evaluate(painted)
        return opened - start, time.perf_counter() - opened


def main(cohort: Path, folder: Path) -> int:
    results = tumorhet.analyze(cohort, report=False, sensitivity="quick")
    usual, large = folder / "usual", folder / "large"
    many = copied(results, LARGE)
    publish(usual, result_files(copied(results, USUAL)))
    publish(large, result_files(many))

    command = [sys.executable, "-c", TIMED, str(usual)]
    seconds = min(float(subprocess.check_output(command)) for _ in range(5))
    print(f"{USUAL} patients: the report and its figures take {seconds:.2f} s (best of 5)")

    start = time.perf_counter()
    report = tumorhet.write_report(large)
    megabytes, cards = (path.stat().st_size / 1e6 for path in (report, large / "cards.json"))
    print(
        f"{LARGE:,} patients: rebuilt in {time.perf_counter() - start:.1f} s; "
        f"report.html {megabytes:.1f} MB, cards.json {cards:.1f} MB"
    )
    goals = {"time": seconds <= MOST_SECONDS, "size": megabytes < MOST_MEGABYTES}
    if chromium := shutil.which("chromium") or shutil.which("chromium-browser"):
        opening, sorting = seconds_in_browser(report, chromium)
        print(f"Chromium opens it in {opening:.1f} s, and sorts its cards in {sorting:.1f} s")
        goals["opening"] = opening <= MOST_SECONDS_TO_OPEN
    for suffix in (".html", ".pdf", ".png"):
        start = time.perf_counter()
        size = len(contact_sheet(many._cards, dict(many.review.to_numpy()), suffix)) / 1e6
        print(
            f"Their contact sheet as {suffix}: {time.perf_counter() - start:.1f} s, {size:.0f} MB"
        )

    print(", ".join(f"{goal}: {'met' if met else 'MISSED'}" for goal, met in goals.items()))
    return int(not all(goals.values()))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tumorhet.errors.TumorhetWarning)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else SAMPLE, Path(scratch)))
