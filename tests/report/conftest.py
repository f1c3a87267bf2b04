import html
import os
import re
import shutil
from types import SimpleNamespace
from unittest import mock

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import tumorhet
from tests.support import ROOT, quick
from tumorhet.cohort import TableOptions
from tumorhet.cohort._measure import _gather
from tumorhet.report._figures import cohort_figures
from tumorhet.report._html import report_html

HOSTILE = ['<img src="scores" onerror=x>', "_$\\frac$ & </script>", "c"]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def without_workers(function, tasks, **_):
    """Starting them would take longer than these tiny scans do."""
    return enumerate(map(function, tasks))


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """A small run of each kind. Synthetic patient 12 has a broken mask, and 11 a third visit.

    In first.csv, patient 6's mask is off the tumour.
    """
    folder = tmp_path_factory.mktemp("kinds")
    scans = tumorhet.synthetic_cohort(folder, patients=12, change=0.3, t1ce_effect=1.5)
    rows = pd.read_csv(scans)
    rows["arm"] = [HOSTILE[n // 2 % 3] for n in range(len(rows))]
    rows.loc[:1, "age"] = None
    rows["dose"] = rows["age"].fillna(50).mask(rows["patient"] == "synthetic-09")
    rows.loc[rows["patient"] == "synthetic-12", "mask"] = "missing.nii.gz"
    rows.loc[rows["patient"] == "synthetic-10", "image_t1ce"] = ""
    third = rows[rows["id"] == "synthetic-09-visit1"].assign(patient="synthetic-11", visit=3)
    for column in ("image", "image_t2", "image_t1ce", "mask"):
        (path,) = third[column]
        third[column] = shutil.copy(folder / path, folder / f"third-{column}.nii.gz").name
    pd.concat([rows, third.assign(id="third")]).to_csv(scans, index=False)
    first = rows[rows["visit"] == 1].drop(columns=["patient", "visit"])
    mask = nib.load(folder / first["mask"].iloc[5])
    nib.save(nib.Nifti1Image(np.asarray(mask.dataobj)[::-1, ::-1], mask.affine), folder / "off.nii")
    first.loc[first.index[5], "mask"] = "off.nii"
    first.assign(id=[HOSTILE[0], *first["id"][1:]]).to_csv(folder / "first.csv", index=False)

    def run(table, reading, **options):
        options |= {"table": TableOptions(**reading), "out": folder / "out"}
        with mock.patch.object(_gather, "run_isolated", without_workers):
            return quick(folder / table, percent=[10, 20], sensitivity="quick", **options)

    both, change = {"sequence": "t2,t1ce"}, {"repeats": "change"}
    spatial = {"tree": "spatial", "exclude": "synthetic-04-visit1"}
    return {
        "spatial": run("first.csv", both, adjust="area_mm2", **spatial),
        "three groups": run("first.csv", {}, group="arm", strata="site"),
        "unbounded": run("first.csv", {}, permutations=9),
        "no verdict": run("first.csv", {}, group="age"),
        "no groups": run("first.csv", {"time_column": "none"}),
        "change": run("cohort.csv", change | {"time_column": "none"}),
        "change between groups": run("cohort.csv", change, group="site"),
        "on T1ce": run("first.csv", {"sequence": "t2,t1ce"}),
        "survival": run("first.csv", {}, outcome="survival", tree="rank", adjust="age"),
        "number": run("cohort.csv", {"repeats": "all"}, outcome="dose"),
        "format 1": tumorhet.load_results(ROOT / "tests" / "fixtures" / "format-1"),
    }


@pytest.fixture(scope="session")
def pages(runs):
    """Each run's page, without its figures: its markup, its words and a reader of its tables."""

    def words(markup):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())

    def read(results):
        markup = report_html(results, list(cohort_figures(results)))

        def rows(section):
            part = re.search(rf'<section id="{section}">.*?</section>', markup, re.DOTALL)[0]
            lines = re.findall(r"<tr>(.*?)</tr>", part, re.DOTALL)
            return [[words(cell) for cell in re.split(r"</t[dh]>", line)[:-1]] for line in lines]

        body = markup[markup.index("<body>") : markup.rindex("<script>")]
        return SimpleNamespace(markup=markup, text=words(body), rows=rows)

    return {name: read(results) for name, results in runs.items()}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)
