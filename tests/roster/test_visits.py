"""A patient's visits are put in order of time, or listed with the reason."""

import pandas as pd
import pytest

from tests.roster.build import assert_reads_back, load, said, scans, times, touch, write
from tumorhet._roster import TableOptions, load_cohort

CHANGE = TableOptions(repeats="change")


def visited(*visits, **options):
    """One patient, whose ids run against the order in which the visits are given."""
    ids = [f"s{len(visits) - at}" for at in range(len(visits))]
    frame = scans(*ids, patient="p", visit=visits)
    return load_cohort(frame, options=TableOptions(**{"repeats": "change", **options}))


def order(cohort):
    return {patient: [visit.id for visit in visits] for patient, visits in cohort.visits.items()}


@pytest.mark.parametrize(
    "visits",
    [
        ("-7", "2", "2.5", "10"),
        ("ses-2", "ses-10"),
        ("Month 6", "month12"),
        ("ses-pre", "ses-post"),
        ("pre-op", "postop1", "postop2"),
        ("baseline", "FU1", "FU2"),
        ("baseline", "6m", "12m"),
        ("2019-12-31", "20200101", "2 Jan 2020"),
        ("13/01/2020", "01/02/2020"),
        ("01/13/2020", "02/01/2020"),
    ],
)
def test_visits_in_order(tmp_path, visits):
    cohort = visited(*visits)
    assert [visit.name for visit in cohort.visits["p"]] == list(visits)
    assert (cohort.unpaired, cohort.warnings, len(cohort.table)) == ({}, (), len(visits))
    assert_reads_back(cohort, tmp_path, repeats="change")
    first = visited(*visits, repeats="first")
    assert first.table["visit"].tolist() == [visits[0]] and said(first.warnings, "first visit")


@pytest.mark.parametrize(
    ("visits", "reason"),
    [
        (("1",), "only one visit"),
        (("1", ""), "no visit"),
        (("1", "2", "02"), "same date or visit"),
        (("2020-01-05 09:00", "2020-01-05 15:00"), "same date"),
        (("A", "B"), "cannot be told"),
        (("week6", "month3"), "cannot be told"),
        (("preRT", "postop"), "cannot be told"),
        (("baseline", "screening"), "cannot be told"),
        (("baseline", "0"), "cannot be told"),
        (("v1-2", "v2"), "cannot be told"),
        (("05012020", "01022020"), "cannot be told"),
        (("1", "2020-01-05"), "cannot be told"),
    ],
)
def test_an_order_is_never_guessed(visits, reason):
    cohort = visited(*visits)
    assert cohort.visits == {} and set(cohort.unpaired) == set(cohort.table["id"])
    assert said(cohort.unpaired.values(), "p has", reason) and cohort.problems == ()


def test_day_and_month_order_is_asked_for():
    visits = ("02/01/2020", "01/02/2020")
    assert said(visited(*visits).problems, "2020-01-02 or 2020-02-01", "--date-order")
    assert order(visited(*visits, date_order="dmy")) == {"p": ["s2", "s1"]}
    assert order(visited(*visits, date_order="mdy")) == {"p": ["s1", "s2"]}
    assert said(visited(*visits, repeats="first").warnings, "first by id")


@pytest.mark.parametrize("column", ["patient", "id"])
def test_ids_are_derived_and_survival_reaches_every_row(tmp_path, column):
    rows = ["a,10,1.nii,m,,", "a,2,2.nii,m,90,1", "b,1,3.nii,m,5,0", "b,1,4.nii,m,5,0"]
    rows += ["c,1,5.nii,m,7,1", "c,2,6.nii,,7,1"]
    text = "\n".join([f"{column},visit,image,mask,survival_days,event", *rows])
    cohort = load(tmp_path, text, repeats="change")
    assert order(cohort) == {"a": ["a_2", "a_10"]}
    assert list(cohort.unpaired) == ["b_1", "b_1_2", "c_1", "c_2"]
    assert said([cohort.unpaired["c_1"]], "fewer than two visits with both")
    assert cohort.table["survival_days"].tolist() == [90, 90, 5, 5, 7, 7]
    assert_reads_back(cohort, tmp_path, repeats="change")
    assert load(tmp_path, text).table["id"].tolist() == ["a_2", "b_1", "c_1"]


@pytest.mark.parametrize(
    ("patient", "first", "later", "row"),
    [
        ("UPENN-GBM-00036", "UPENN-GBM-00036_11", "UPENN-GBM-00036_21", "UPENN-GBM-00036_11"),
        ("BraTS-GLI-00005", "BraTS-GLI-00005-000", "BraTS-GLI-00005-001", "BraTS-GLI-00005"),
        ("UCSF-PDGM-0433", "UCSF-PDGM-0433", "UCSF-PDGM-0433_FU007d", "UCSF-PDGM-433"),
        ("UCSF-PDGM-0433", "UCSF-PDGM-0433", "UCSF-PDGM-0315", "UCSF-PDGM-433"),
        ("TCGA-02-0001", "TCGA-02-0001_1998.12.01", "TCGA-02-0001_1999.01.02", "TCGA-02-0001"),
    ],
)
def test_a_collections_own_time_points(tmp_path, patient, first, later, row):
    touch(tmp_path, *(f"{id}_{kind}.nii" for id in (first, later) for kind in ("t2", "seg")))
    clinical = pd.DataFrame({"id": [row], "survival_days": 9, "arm": "x", "visit": "baseline"})
    cohort = load_cohort(tmp_path, clinical=clinical, options=CHANGE)
    assert order(cohort) == {patient: [first, later]}
    assert times(cohort) == [(9, 1)] * 2 and cohort.column("arm").tolist() == ["x", "x"]
    assert_reads_back(cohort, tmp_path, repeats="change")


def test_bids_sessions_go_by_their_dates_or_else_their_names(tmp_path):
    sessions = {"a": "2 10", "b": "pre post", "c": "x y", "d": "x y", "e": "1"}
    for subject, names in sessions.items():
        for name in names.split():
            stem = f"sub-{subject}/ses-{name}/anat/sub-{subject}_ses-{name}"
            touch(tmp_path, f"{stem}_T2w.nii", f"derivatives/m/{stem}_mask.nii")
    dates = "session_id\tacq_time\nses-x\t2020-03-01T09:00:00\nses-y\t2020-02-01T10:00:00"
    write(tmp_path / "sub-c/sub-c_sessions.tsv", dates)
    cohort = load_cohort(tmp_path, options=CHANGE)
    assert order(cohort) == {
        "sub-a": ["sub-a_ses-2", "sub-a_ses-10"],
        "sub-b": ["sub-b_ses-pre", "sub-b_ses-post"],
        "sub-c": ["sub-c_ses-y", "sub-c_ses-x"],
    }
    assert list(cohort.unpaired) == ["sub-d_ses-x", "sub-d_ses-y", "sub-e"]
    assert_reads_back(cohort, tmp_path, repeats="change")
    first = load_cohort(tmp_path)
    assert "sub-c_ses-x" in first.left_out and first.extra_columns == ()


def test_a_derived_id_does_not_depend_on_how_dates_are_written(tmp_path):
    text = "patient,visit,image,mask\na,15/01/2020,1.nii,m\na,3 Feb 2020,2.nii,m"
    assert order(load(tmp_path, text, repeats="change")) == {"a": ["a_2020-01-15", "a_2020-02-03"]}
    untold = load(tmp_path, text.replace("visit", "when"), repeats="change")
    assert said(untold.problems, "differ in image", "column called visit")
