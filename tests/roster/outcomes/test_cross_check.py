"""The event is taken from the time's own endpoint, and every other column must agree with it."""

import pandas as pd
import pytest

from tests.roster.build import joined, outcomes, said, scans, times, write
from tumorhet._core._csv import csv_bytes
from tumorhet._roster import TableOptions, load_cohort

DEAD_AND_ALIVE = [(5, 1), (6, 0)]


@pytest.mark.parametrize(
    ("header", "dead", "alive", "options"),
    [
        ("PFS (days),Event,OS (days),Vital status", "2,1,5,Dead", "3,1,6,Alive", {}),
        ("PFS (days),Event,OS (days),OS event", "2,1,5,1", "3,1,6,0", {}),
        ("OS (days),Event,PFS (days),PFS event", "5,1,2,1", "6,0,3,1", {}),
        ("survival_days,pfs_days,event", "5,2,1", "6,3,0", {}),
        ("os_days,pfs_days,status", "5,2,Dead", "6,3,Alive", {}),
        ("OS (days),Outcome", "5,DOD", "6,NED", {}),
        ("OS (days),Last seen as", "5,Died of disease", "6,Alive with disease", {}),
        ("OS (days),status,Outcome", "5,2,DOC", "6,1,AWD", {}),
        ("futime,fustat", "5,1", "6,0", {"time_column": "futime", "time_unit": "days"}),
        ("AVAL,CNSR", "5,0", "6,1", {"time_column": "AVAL", "time_unit": "days"}),
        ("os_days,CNSR", "5,0", "6,2", {"event_column": "CNSR"}),
        ("os_days,Date of death", "5,2020-01-06", "6,", {"event_column": "Date of death"}),
        ("PFS_days,PFS_event,OS_days,OS_event", "5,1,8,0", "6,0,9,1", {"time_column": "PFS_days"}),
        ("pfs_days,event,vital_status", "5,1,Alive", "6,0,Alive", {"time_column": "pfs_days"}),
    ],
)
def test_the_event_of_the_time(tmp_path, header, dead, alive, options):
    assert times(outcomes(tmp_path, header, dead, alive, **options)) == DEAD_AND_ALIVE


@pytest.mark.parametrize(
    ("header", "row", "likely", "options"),
    [
        ("os_days,pfs_days,Event", "5,2,1 6,3,0", "Event", {}),
        ("os_days,Date of death", "5,2020-01-06 6,", "Date of death", {}),
        ("os_days,Cause of death", "5,Glioma 6,NA", "Cause of death", {}),
        ("os_days,Status at last visit", "5,1 6,0", "Status at last visit", {}),
        ("os_days,Donor", "5,Living 6,Deceased", "Donor", {}),
        ("os_days,Outcome", "5,2 6,1", "Outcome", {}),
        ("os_days,Mortality", "5,0 6,1", "Mortality", {}),
        ("os_days,Status at 1 year", "5,Alive 6,Dead", "Status at 1 year", {}),
        ("pfs_days,os_days,dead", "2,5,1 3,6,", "dead", {"time_column": "pfs_days"}),
        ("pfs_days,progressed", "2,0 3,1", "progressed", {"time_column": "pfs_days"}),
    ],
)
def test_a_likely_column_is_never_left_unused(tmp_path, header, row, likely, options):
    (problem,) = outcomes(tmp_path, header, *row.split(), **options).problems
    assert problem.fatal and said([problem], f"{likely!r} may say who died", "--event-column")


# The column; its cells for a death and for a censored time.
WITNESSES = [
    ("Vital status", "Dead", "Alive"),
    ("Last seen as", "DOD", "NED"),
    ("Date of death", "06/01/2020", ""),
    ("year_of_death", "2020", "0"),
    ("Age at death", "71", "NA"),
    ("Cause of death", "Glioma", "Not applicable"),
    ("Deceased", "yes", "no"),
    ("censored", "0", "1"),
    ("is_alive", "FALSE", "TRUE"),
    ("vital_status", "2", "1"),
    ("Death within 30 days", "1", "0"),
]


@pytest.mark.parametrize(("column", "dead", "alive"), WITNESSES)
def test_a_contradiction_stops_the_run_and_names_both(tmp_path, column, dead, alive):
    header = f"survival_days,event,{column}"
    rows = [f"5,1,{dead}", f"6,0,{alive}"] * 2
    assert times(outcomes(tmp_path, header, *rows)) == DEAD_AND_ALIVE * 2
    rows.append(f"7,0,{dead}")
    (problem,) = outcomes(tmp_path, header, *rows).problems
    assert (problem.id, problem.fatal) == ("e", True)
    assert said([problem], "row 6", f"by 'event' this is censored, but {column!r} is {dead!r}")
    ignored = outcomes(tmp_path, header, *rows, ignore_columns=column.upper())
    assert times(ignored)[-1] == (7, 0) and column in ignored.extra_columns


@pytest.mark.parametrize("options", [{}, {"event_column": "event"}, {"event_column": "none"}])
def test_the_living_are_never_counted_dead(tmp_path, options):
    cohort = outcomes(tmp_path, "os_days,event,Vital status", "5,1,Alive", "6,1,Dead", **options)
    assert said(cohort.problems, "this is a death, but 'Vital status' is 'Alive'")


@pytest.mark.parametrize(
    ("column", "dead", "alive"),
    [
        ("Status at 1 year", "Alive", "Alive"),
        ("alive_at_12_months", "1", "0"),
        ("Cancer death", "0", "0"),
        ("PFS censored", "1", "0"),
        ("Response", "NED", "PD"),
        ("Follow-up state", "Lost to follow-up", "Alive"),
        ("Date of death or last contact", "2020-01-06", "2020-01-07"),
        ("status", "0", "0"),
        ("Home", "Living with family", "Living alone"),
    ],
)
def test_what_is_no_contradiction(tmp_path, column, dead, alive):
    cohort = outcomes(tmp_path, f"survival_days,event,{column}", f"5,1,{dead}", f"6,0,{alive}")
    assert times(cohort) == DEAD_AND_ALIVE


def test_a_runs_own_table_opens_whatever_its_endpoint(tmp_path):
    text = "id,pfs_days,pfs_event,vital_status\na,5,1,Alive\nb,6,1,Dead"
    cohort = joined(tmp_path, "a b", text, time_column="pfs_days")
    saved = write(tmp_path / "cohort.csv", csv_bytes(cohort.editable()))
    assert load_cohort(saved).problems
    write(tmp_path / "run.json", "{}")
    again = load_cohort(saved)
    assert times(again) == [(5, 1), (6, 1)] and said(again.warnings, "'vital_status' contradicts")


def test_columns_of_two_endpoints_are_mentioned(tmp_path):
    cohort = outcomes(tmp_path, "os_days,pfs_event", "5,1", event_column="pfs_event")
    assert said(cohort.warnings, "'os_days', 'pfs_event'", "different endpoints")


def test_no_living_patient_has_a_time(tmp_path):
    header = "Survival Status,Date of Last Known Alive,Time to Death (days)"
    cohort = outcomes(tmp_path, header, "Alive,2016-12-30,N/A", "Dead,2017-09-03,570")
    assert times(cohort) == [(None, 0), (570, 1)]
    assert said(cohort.warnings, "no living patient", "may be in 'Date of Last Known Alive'")
    assert said(outcomes(tmp_path, "days_to_death", "5", "").warnings, "no living patient")
    assert outcomes(tmp_path, "os_days,event", "5,1", "6,0", ",0").warnings == ()


def test_the_other_table_of_a_join_is_checked_too():
    times, status = {"survival_days": [5, 6]}, {"vital_status": ["Alive", "Dead"]}
    for own, other in ((times, status), (status, times)):
        tables = {
            "source": scans("a", "b", **own),
            "clinical": pd.DataFrame({"id": ["a", "b"], **other}),
        }
        assert said(load_cohort(**tables).problems, "a death, but 'vital_status' is 'Alive'")
        ignoring = TableOptions(ignore_columns="vital_status")
        assert load_cohort(**tables, options=ignoring).problems == ()


def test_dates_of_death_for_everyone_confirm_that_all_died(tmp_path):
    assert times(outcomes(tmp_path, "os_days,Date of death", "5,2020-01-06", ",")) == [
        (5, 1),
        (None, None),
    ]


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("Last Alive Less Diagnosis Day Value", "0,0,0"),
        ("Last Alive Less Diagnosis Day Value", "0,0,NA"),
        ("Vital status at entry", "Alive,Alive,Alive"),
        ("Vital status at entry", "Alive,,Alive"),
        ("censored", "1,1,1"),
        ("censored", "1,0,1"),
        ("censored", "0,1,0"),
        ("Deceased", "no,yes,no"),
    ],
)
def test_a_constant_column_or_one_of_either_polarity_agrees(tmp_path, column, cells):
    rows = map(",".join, zip(["5,1", "6,0", "7,1"], cells.split(","), strict=True))
    cohort = outcomes(tmp_path, f"os_days,event,{column}", *rows)
    assert times(cohort) == [(5, 1), (6, 0), (7, 1)]


def test_words_have_no_polarity_and_a_lone_mark_speaks(tmp_path):
    assert outcomes(tmp_path, "os_days,event,vital", "5,1,Alive", "6,0,Dead").problems
    assert outcomes(tmp_path, "os_days,event,deceased", "5,1,", "6,0,yes").problems


def test_a_contradiction_is_told_once(tmp_path):
    cohort = outcomes(tmp_path, "os_days,event,Vital status", "4,1,Dead", *["5,1,Alive"] * 3)
    (problem,) = cohort.problems
    assert said([problem], "row 3", "'event'", "'Vital status'", "2 other patients: c, d.")


FAULTY = [
    "os_days,event,vital_status 5,1,Alive 6,1,Dead",
    "os_days,censored 5,1 6,0",
    "time,event 5,1 6,0",
    "os_days,event soon,1 6,0",
    "death_days,follow_up_days 5,5 ,6",
]


@pytest.mark.parametrize("table", FAULTY)
def test_a_run_that_uses_no_survival_is_not_stopped_for_it(tmp_path, table):
    rows = map(",".join, zip(["id,arm", "a,x", "b,y"], table.split(), strict=True))
    clinical = write(tmp_path / "clinical.csv", "\n".join(rows))
    cohort = load_cohort(scans("a", "b"), clinical=clinical, needs_survival=False)
    assert (cohort.problems, cohort.has_survival) == ((), False)
    assert cohort.column("arm").tolist() == ["x", "y"]
    assert said(cohort.warnings, "Survival is not read", "clinical.csv")


def test_survival_that_is_sound_for_those_analysed_is_kept():
    clinical = pd.DataFrame({"id": ["a", "b"], "os_days": ["5", "soon"]})
    tables = {"clinical": clinical, "needs_survival": False}
    assert times(load_cohort(scans("a"), **tables)) == [(5, 1)]
    assert load_cohort(scans("a", "b"), excluded=["b"], **tables).has_survival
    shared = load_cohort(scans("a", "c").assign(image="x.nii"), **tables)
    assert shared.has_survival and said(shared.problems, "the same image")


@pytest.mark.parametrize(
    ("name", "cells", "stops"),
    [
        ("living_alone", "1 0 1 0 1 0 1 0", False),
        ("census_region", "1 2 3 1 2 1 3 3", False),
        ("donor", "Living Deceased " * 4, False),
        ("dead", "1 0 1 0 1 0 1 0", True),
        ("Patient's vital status", "Living Deceased " * 4, True),
        ("death_flag", "1 0 0 0 0 0 0 0", True),
        ("death_flag", "1 1 1 0 1 0 0 0", True),
    ],
)
def test_a_column_about_something_else_only_warns(name, cells, stops):
    table = scans(*"abcdefgh", survival_days=5, event=[1] * 4 + [0] * 4, **{name: cells.split()})
    cohort = load_cohort(table)
    assert said(cohort.problems if stops else cohort.warnings, "--ignore-columns")
    assert bool(cohort.problems) == stops
