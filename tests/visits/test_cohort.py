import shutil
import warnings

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import tumorhet
from tests.imaging.heads import nifti, turned
from tests.visits.pairs import AFFINE, STILL, visit
from tumorhet.cohort._correspondence import _gather

OPTIONS = {
    "table": tumorhet.TableOptions(repeats="change"),
    "permutations": 19,
    "jobs": 1,
    "report": False,
}


def analyze(table, **options):
    with warnings.catch_warnings(action="ignore"):
        return tumorhet.analyze(table, **OPTIONS | options)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One patient's tumour grows, one's last scan is another person's, and one's is a slice."""
    folder, rows, counts = tmp_path_factory.mktemp("visits"), [], []
    last_visits = {
        "grown<": visit(turned(STILL, (0, 0, 5), (4, 0, 0)), radius=17),
        "swapped": visit(person=1),
        "thin": [nifti(np.asarray(part.dataobj)[:, :, 8:9], AFFINE) for part in visit()],
    }
    for n, (patient, last) in enumerate(last_visits.items()):
        for number, scan in enumerate((visit(gain=2 + n), last), 1):
            paths = [folder / f"{n}_{number}_{role}.nii" for role in ("image", "mask")]
            for part, path in zip(scan, paths, strict=True):
                nib.save(part, path)
            rows.append([f"{patient}{number}", patient, number, *map(str, paths)])
    table = pd.DataFrame(rows, columns=["id", "patient", "visit", "image", "mask"])
    options = {"align_visits": True, "save_maps": True, "out": folder / "out"}
    results = analyze(table, **options, progress=lambda *count: counts.append(count))
    return table, results, folder / "out", counts


def test_a_failed_registration_costs_its_row_alone(run):
    table, results, _, counts = run
    assert results.correspondence["patient"].tolist() == ["grown<", "swapped"]
    assert any("thin were not aligned" in w and "4 slices" in w for w in results.warnings)
    plain = analyze(table)
    assert results.scores.equals(plain.scores) and results.verdict == plain.verdict
    assert plain.correspondence.empty and len(results.changes) == len(plain.changes) > 0
    assert counts == sorted(counts) and counts[-1] == (9, 9) and (6, 9) in counts


def test_the_review_list_starts_with_the_swapped_pair(run):
    review = run[1].review.set_index("id")["reason"]
    assert review.index[0] == "swapped2" and "fit poorly" in review["swapped2"]
    assert "Not aligned with thin1" in review["thin2"]
    assert "ligned with" not in review.get("grown<2", "")


def test_one_pair_gives_the_cohorts_numbers_and_files(run, tmp_path):
    table, results, out, _ = run
    files = table[["image", "mask"]].to_numpy()[:2].ravel()
    found = tumorhet.align_visits(*files, patient="grown<", save_transform=tmp_path / "t.tfm")
    assert results.correspondence.iloc[0][list(found.to_dict())].to_dict() == found.to_dict()
    saved = out / "maps" / "001_grown__last_to_first.tfm"
    assert saved.read_bytes() == (tmp_path / "t.tfm").read_bytes()
    labels = nib.load(out / "maps" / "001_grown__kept_new_lost.nii.gz")
    assert labels.get_data_dtype() == np.uint8 and {1, 2} <= set(np.unique(labels.dataobj))


def test_a_second_run_registers_only_what_failed(run, tmp_path, monkeypatch):
    table, results, out, _ = run
    again, due = shutil.copytree(out, tmp_path / "out"), []
    shutil.rmtree(again / "maps")

    def watched(function, tasks, **options):
        due.extend(task.patient for task in tasks)
        return enumerate(map(function, tasks))

    monkeypatch.setattr(_gather, "run_isolated", watched)
    second = analyze(table, align_visits=True, save_maps=True, out=again)
    assert due == ["thin"] and second.correspondence.equals(results.correspondence)
    assert len(list(again.glob("maps/*.tfm"))) == 2


def test_the_report_draws_each_pair_from_the_saved_results(run):
    from tumorhet.report._html import report_html

    results = tumorhet.load_results(run[2])
    page, row = report_html(results, []), run[1].correspondence.iloc[0]
    assert page.count('class="visits"') == 2 and "Compared with grown&lt;1" in page
    assert f"Dice <strong>{row['dice']:.2f}" in page
    assert "In 1 patient with aligned" in page and f"Dice overlap is {row['dice']:.2f};" in page
    assert "That leaves out 1 patient whose scans fit poorly." in page
