"""Whose each row is: repeats, readers, regions, and leaving patients out."""

import os

import pandas as pd
import pytest

from tests.roster.build import assert_reads_back, joined, load, said, scans, survival, touch
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.cohort._exclude import without

ALL = TableOptions(repeats="all")


@pytest.mark.parametrize("repeats", ["first", "all", "change"])
def test_each_scan_has_a_patient_in_every_mode(tmp_path, repeats):
    def patients(source, clinical=None, **more):
        options = TableOptions(repeats=repeats, **more)
        return load_cohort(source, clinical=clinical, options=options).patient_of

    assert patients(scans("x", "y", "z", patient=["p", "p", ""])) == {"x": "p", "y": "p", "z": "z"}
    assert set(patients(scans("sub-1_ses-1", "sub-1_ses-2")).values()) == {"sub-1"}
    assert set(patients(scans("p-1", "P_1"), pd.DataFrame({"id": ["p1"]})).values()) == {"p1"}
    touch(tmp_path, *(f"p/{visit}/{name}.nii" for visit in "12" for name in ("t2", "mask")))
    patterns = {"images": "{id}/{visit}/t2.nii", "masks": "{id}/{visit}/mask.nii"}
    assert patients(tmp_path, **patterns) == {"p_1": "p", "p_2": "p"}


def test_two_patients_never_share_a_name():
    assert load_cohort(scans("a", "A")).patient_of == {"a": "a", "A": "A"}
    names = load_cohort(scans("x", "p", patient=["p", ""])).patient_of
    assert names["x"] != names["p"]


def test_two_readers_of_one_image(tmp_path):
    text = "patient,image,mask,reader,os_days,event\na,a.nii,1/m.nii,Ann,5,1\na,a.nii,2/m.nii,Bo,,"
    cohort = load(tmp_path, text, repeats="all")
    assert (cohort.problems, survival(cohort)) == ((), {"a_Ann": (5, 1), "a_Bo": (5, 1)})
    assert said(cohort.warnings, "a_Ann and a_Bo", "averaged")
    assert_reads_back(cohort, tmp_path, repeats="all")


@pytest.mark.parametrize("columns", [{"mask": "m.nii"}, {"visit": [1, 2]}, {"patient": ["p", "q"]}])
def test_a_shared_image_that_is_no_second_outline(columns):
    table = scans("a", "b", patient="p").assign(image="x.nii", **columns)
    assert said(load_cohort(table, options=ALL).problems, "'a' and 'b' have the same image")


@pytest.mark.parametrize(
    ("ids", "warned"),
    [
        ("001_t0 001_t1 002_t0 002_t1", True),
        ("p1-pre p1-post p2-pre p3-pre", True),
        ("leeds_01 leeds_02 leeds_03 york_01 york_02", False),
        ("p-1 p-2", False),
    ],
)
def test_ids_that_may_be_visits(ids, warned):
    assert said(load_cohort(scans(*ids.split())).warnings, "may be a visit") == warned
    assert load_cohort(scans(*ids.split(), patient=ids.split()[::-1])).warnings == ()


BATCH = ["a.nii,am.nii,1", "a.nii,am.nii,2", "b.nii,bm.nii,1", "c.nii,c1.nii,1", "c.nii,c2.nii,1"]


@pytest.mark.parametrize("order", [1, -1])
def test_every_row_of_a_pyradiomics_batch(tmp_path, order):
    text = "\n".join(["Image,Mask,Label", *BATCH[::order]])
    for repeats in ("first", "all"):
        assert said(load(tmp_path, text, repeats=repeats).problems, "'a' is on several rows")
    cohort = load_cohort(tmp_path / "cohort.csv", every_row=True)
    assert (cohort.problems, cohort.warnings) == ((), ())
    assert cohort.patient_of == {"a_1": "a", "a_2": "a", "b": "b", "c_c1": "c", "c_c2": "c"}
    ours = pd.DataFrame(map(cohort.batch_cells.get, cohort.table["id"]))
    theirs = pd.read_csv(tmp_path / "cohort.csv", dtype=str)[::order]
    theirs[["Image", "Mask"]] = f"{tmp_path}{os.sep}" + theirs[["Image", "Mask"]]
    assert ours.to_dict("records") == theirs.to_dict("records")
    assert cohort.one_for_each_image(cohort.patient_of) == {"a_1": "a", "b": "b", "c_c1": "c"}


def test_every_row_keeps_ids_that_differ_already():
    table = scans("1", "2", label=[1, 2]).assign(image="a.nii", mask="m.nii")
    cohort = load_cohort(table, every_row=True)
    assert (cohort.problems, cohort.patient_of) == ((), {"1": "1", "2": "2"})


@pytest.mark.parametrize("repeats", ["first", "all", "change"])
def test_excluding_a_patient_drops_all_their_scans(repeats):
    table = scans("x", "y", "z", patient=["p", "p", "q"], visit=[1, 2, 1])
    cohort, gone = without(load_cohort(table, options=TableOptions(repeats=repeats)), ("p",))
    assert (gone, cohort.table["id"].tolist()) == (("x", "y"), ["z"])
    assert (cohort.patient_of, cohort.left_out, cohort.visits) == ({"z": "q"}, {}, {})


def test_excluding_one_scan_says_what_becomes_of_the_others():
    table = scans("p", "p2", patient="p")
    assert said(without(load_cohort(table, options=ALL), ("p",))[0].warnings, "other scans: p2.")
    assert without(load_cohort(table), ("p",))[0].left_out == {
        "p2": "--exclude names the first scan"
    }


def test_excluding_a_patient_whose_clinical_rows_differ(tmp_path):
    cohort = joined(tmp_path, "a b", "id,arm\na,x\na,y\nb,x")
    smaller, _ = without(cohort, ("a",))
    assert (smaller.column("arm").tolist(), smaller.disputed) == (["x"], {})


@pytest.mark.parametrize(("gone", "left"), [("a", 1), ("b", 1), ("ab", 0), ("ac", 0), ("bc", 0)])
def test_excluding_rows_that_share_an_image(gone, left):
    cohort = load_cohort(scans("a", "b", "c").assign(image="x.nii"))
    assert len(without(cohort, tuple(gone))[0].problems) == left


def test_a_shared_fault_ends_with_its_last_patient():
    cohort = load_cohort(scans("a", "b", "c", os_days=["NP", "NP", "5"]))
    (problem,) = without(cohort, ("a",))[0].problems
    assert problem.id == "b" and "other patient" not in problem.message
    assert without(cohort, ("a", "b"))[0].problems == ()


def test_subjects_who_share_an_image_are_read_if_their_masks_are_trusted():
    mice = scans("m1", "m2").assign(image="cage.nii", mask=["left.nii", "right.nii"])
    assert said(load_cohort(mice).problems, "--trust-masks")
    for allowed in ({"trust_masks": True}, {"every_row": True}):
        cohort = load_cohort(mice, **allowed)
        assert (cohort.problems, cohort.patient_of) == ((), {"m1": "m1", "m2": "m2"})
        assert said(load_cohort(mice.assign(mask="left.nii"), **allowed).problems, "same image")
