"""Ids, paths, repeated rows, options, and the table that is saved for editing."""

import dataclasses
import hashlib
import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.roster.build import assert_reads_back, load, said, scans, times, write
from tumorhet._core._csv import csv_bytes
from tumorhet._roster import CORE_COLUMNS, TableOptions, load_cohort
from tumorhet.errors import InputError, UsageError


def test_columns_paths_and_digest(tmp_path):
    text = (
        " Site ,id,image,mask,label,second_mask,mask_image,series\n"
        'x,b,scans\\b 1.nii,/data/b.nii,"1,4",../f.nii,t1.nii,3\n'
        "-,a,a.nii,m.nii,2.0,,,\n"
    )
    cohort = load(tmp_path, text)
    assert list(cohort.table) == [*CORE_COLUMNS, "Site"]
    a, b = cohort.table.to_dict("records")
    assert (a["label"], a["second_mask"], a["Site"]) == ("2", "", "-")
    assert (b["image"], b["mask"]) == (str(tmp_path / "scans/b 1.nii"), "/data/b.nii")
    assert (b["second_mask"], b["label"]) == (str(tmp_path.parent / "f.nii"), "1,4")
    assert cohort.digests == {
        str(tmp_path / "cohort.csv"): hashlib.sha256(text.encode()).hexdigest()
    }
    assert (cohort.has_survival, cohort.assembled, cohort.problems) == (False, False, ())
    assert "survival_days" not in cohort.editable() and "second_label" not in cohort.editable()
    assert_reads_back(cohort, tmp_path)


def test_paths_climb_from_the_real_folder_of_a_linked_table(tmp_path):
    (tmp_path / "study/tables").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "study/tables")
    cohort = load(tmp_path / "link", "id,image,mask\na,../a.nii,m.nii")
    assert cohort.table["image"][0] == str(tmp_path / "study/a.nii")


def test_a_dataframe_is_read_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = scans(
        2, 10, survival_days=[1.283, None], event=pd.array([True, None]), label=[4, None]
    ).set_index("id")
    before = frame.copy()
    cohort = load_cohort(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert times(cohort) == [(None, None), (1.283, 1)]
    assert cohort.table.loc[1, ["id", "image", "label"]].tolist() == [
        "2",
        str(tmp_path / "2.nii"),
        "4",
    ]


def test_column_look_up():
    cohort = load_cohort(scans("a", IDH=["wild"]))
    assert cohort.column("idh").tolist() == ["wild"]
    with pytest.raises(InputError, match=r"no column 'mgmt'.*IDH"):
        cohort.column("mgmt")


def test_awkward_ids_stay_text(tmp_path):
    ids = sorted(["007", "7", "NA", "nan", "1e3", "=1+1", "'=1+1", "<b>", "../x", "#1", "-", "id"])
    frame = scans(*ids, note="@SUM(A1)", survival_months=11.76)
    frame["image"] = [f"{number}.nii" for number in range(len(ids))]
    cohort = load_cohort(frame)
    assert (cohort.table["id"].tolist(), cohort.problems) == (ids, ())
    assert b"\n'=1+1," in csv_bytes(cohort.editable())
    assert_reads_back(cohort, tmp_path)


@pytest.mark.parametrize(
    ("image", "mask"),
    [
        ("images/{}_t2.nii.gz", "masks/{}_seg.nii.gz"),
        ("{}/mr/t2.nrrd", "{}/roi.nrrd"),
        ("images/{}.nii.gz", "labels/mask_{}.nii.gz"),
    ],
)
def test_a_pyradiomics_batch_file_gets_ids_from_its_paths(tmp_path, image, mask):
    rows = [f"{image.format(id)},{mask.format(id)},2,{id[-1]}" for id in ("p_1", "p_2")]
    batch = write(tmp_path / "batch.csv", "\n".join(["Image,Mask,Label,Grade", *rows]))
    assert load_cohort(batch).column("grade").tolist() == ["1", "2"]
    clinical = pd.DataFrame({"Patient": ["p_2", "p_1"], "survival_days": [20, 10]})
    cohort = load_cohort(batch, clinical=clinical)
    assert times(cohort) == [(10, 1), (20, 1)] and cohort.table["label"].tolist() == ["2", "2"]


def test_rows_that_agree_are_merged(tmp_path):
    rows = "a,a.nii,m.nii,10,,52\na,./a.nii,m.nii,10.0,1,52.0"
    cohort = load(tmp_path, "id,image,mask,survival_days,event,age\n" + rows)
    assert times(cohort) == [(10, 1)] and said(cohort.warnings, "merged", ": a.")


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("b.nii,m,10,1,x", "image"),
        ("a.nii,m,11,1,x", "survival"),
        ("a.nii,m,10,0,x", "event"),
        ("a.nii,m,10,1,y", "site"),
    ],
)
def test_rows_that_differ_are_refused(tmp_path, row, column):
    cohort = load(tmp_path, f"id,image,mask,survival_days,event,site\na,a.nii,m,10,1,x\na,{row}")
    (problem,) = cohort.problems
    assert (problem.id, problem.fatal) == ("a", True)
    assert said([problem], "rows 2, 3", f"differ in {column}")


def test_row_faults_and_their_weight(tmp_path):
    cohort = load(tmp_path, "id,image,mask\n,x.nii,m\na,a.nii,\nb,b.nii,m\nc,./b.nii,m")
    assert [(p.id, p.fatal) for p in cohort.problems] == [(None, True), ("a", False), ("c", True)]
    assert said(cohort.problems, "'b' and 'c' have the same image")
    assert cohort.table["id"].tolist() == ["a", "b", "c"] and cohort.table["mask"][0] == ""


def test_two_series_of_one_folder_are_two_images():
    assert load_cohort(scans("a", "b", series=[1, 2]).assign(image="dicom")).problems == ()


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("UPENN-GBM-00036_11", "UPENN-GBM-00036_21"),
        ("BraTS-GLI-00005-100", "BraTS-GLI-00005-101"),
        ("brats_tcia_pat153_0002", "brats_tcia_pat153_0109"),
        ("UCSF-PDGM-0433", "UCSF-PDGM-0433_FU007d"),
        ("UCSF-PDGM-0433", "UCSF-PDGM-0315"),
        ("sub-01_ses-2", "sub-01_ses-10"),
        ("sub-01_ses-preop", "sub-01_ses-postop"),
        ("TCGA-02-0001_1998", "TCGA-02-0001_1999"),
    ],
)
def test_only_a_patients_first_scan_is_kept(first, later):
    frame = scans(later, first, "other")
    cohort = load_cohort(frame)
    assert set(cohort.table["id"]) == {first, "other"} and list(cohort.left_out) == [later]
    assert said(cohort.warnings, f"{first} (not {later})")
    both = load_cohort(frame, options=TableOptions(repeats="all"))
    assert len(both.table) == 3 and said(both.warnings, first, later, "averaged")


def test_a_patient_column_shows_repeats():
    cohort = load_cohort(scans("s1", "s2", "s3", "s4", Subject=["x", "X", "", ""]))
    assert cohort.table["id"].tolist() == ["s1", "s3", "s4"]


def test_similar_ids_are_different_patients():
    ids = ["p_1", "p_2", "BraTS20_Training_001", "BraTS20_Training_002", "sub-1", "sub-11"]
    cohort = load_cohort(scans(*ids, "BraTS-GLI-00001-000", "BraTS-MEN-00001-000"))
    assert (len(cohort.table), cohort.warnings) == (8, ())
    assert said(load_cohort(scans("p1", "P1")).warnings, "P1 and p1")


@pytest.mark.parametrize(
    "option",
    [
        {"sequence": "t2,,flair"},
        {"sequence": "t2 flair"},
        {"sequence": []},
        {"images": "{id}.nii"},
        {"images": "{patient}.nii", "masks": "{id}"},
        {"images": "/data/{id}.nii", "masks": "{id}"},
        {"images": "{id}.nii", "masks": "{id}_mask", "sequence": "t1,t2"},
        {"masks": "{id}_{visit}_mask", "images": "{id}.nii"},
        {"date_order": "ydm"},
        {"sequence": None},
        {"repeats": "last"},
        {"time_unit": "hours"},
        {"decimal": ";"},
        {"encoding": "rot13"},
        {"id_column": 3},
        {"event_values": "1,"},
    ],
)
def test_a_wrong_option_names_its_flag(option):
    with pytest.raises(UsageError, match="--" + next(iter(option)).replace("_", "-")):
        TableOptions(**option)


def test_options_survive_json():
    options = TableOptions(sequence="T2F", event_values="DOD, DOC", time_unit="Months")
    assert (options.sequence, options.event_values) == ("flair", ("DOD", "DOC"))
    assert TableOptions(**json.loads(json.dumps(dataclasses.asdict(options)))) == options


def test_a_csv_file_needs_no_heavy_library(tmp_path):
    path = write(tmp_path / "cohort.csv", "id,image,mask\na,a.nii,m.nii")
    script = (
        "import sys; from tumorhet._roster import load_cohort; load_cohort(sys.argv[1]);"
        "print({'openpyxl', 'scipy', 'nibabel', 'SimpleITK'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path]).strip() == b"set()"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Label", "choosing mask labels"),
        ("mask", "choosing files"),
        ("t1", "choosing files"),
        ("idh status", "Did you mean 'IDH_status'"),
        ("grde", "Did you mean 'grade'"),
    ],
)
def test_a_column_that_cannot_be_analysed(name, message):
    cohort = load_cohort(scans("a", label=2, t1="a_t1.nii", IDH_status="wild", grade=4))
    with pytest.raises(InputError, match=f"{message}.*can be used are IDH_status, grade\\."):
        cohort.column(name)


def test_a_reference_mask_is_a_path_beside_the_table(tmp_path):
    cohort = load(tmp_path, "id,image,mask,Reference Mask\na,a.nii,m.nii,r\\a.nii\nb,b.nii,m.nii,")
    assert cohort.table["reference_mask"].tolist() == [str(tmp_path / "r/a.nii"), ""]
    assert (cohort.problems, cohort.users_columns) == ((), [])
