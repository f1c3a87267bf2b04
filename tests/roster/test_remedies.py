"""The first option that a refusal names gets past it."""

import re
import shlex

import pandas as pd
import pytest

from tests.roster.build import said, scans, times, write
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError

DEAD_AND_ALIVE = [(5, 1), (6, 0)]
DATES = "2020-01-01,2020-01-06,|2020-01-01,,2020-01-07"


def refusal(tables, options):
    try:
        cohort = load_cohort(**tables, options=TableOptions(**options))
    except InputError as error:
        return str(error), None
    return next((problem.message for problem in cohort.problems), None), cohort


def follow(tables, answers):
    """Give the option that each refusal names first. An answer of None is copied from its text."""
    options = {}
    for name, value in answers.items():
        message, _ = refusal(tables, options)
        named = re.search(r'--([a-z-]+)(?: ("[^"]*"|[^\s;]*[^\s;.]))?', message)
        assert named[1].replace("-", "_") == name, message
        options[name] = value or shlex.split(named[2])[0]
    message, cohort = refusal(tables, options)
    assert message is None
    return cohort


@pytest.mark.parametrize("where", ["cohort", "clinical", "cohort beside a clinical table"])
@pytest.mark.parametrize(
    ("table", "answers"),
    [
        ("time,event|5,1|6,0", {"time_unit": "days"}),
        ("os_days,time_days,event|5,1,1|6,1,0", {"time_column": "os_days"}),
        ("os_days,censored|5,0|6,1", {"event_column": "censored", "event_values": "0"}),
        ("os_days,status|5,0|6,1", {"event_values": "0"}),
        ("os_days,event|5,2|6,1", {"event_values": "2"}),
        ("os_days,event,Vital status|5,1,Alive|6,0,Dead", {"ignore_columns": None}),
        ('os_days,event,"Alive, or not"|5,1,Alive|6,0,Dead', {"ignore_columns": None}),
        ("os_days,event,|5,1,Alive|6,0,Dead", {"ignore_columns": None}),
        ("days_to_death,days_to_last_follow_up|5,5|NP,6", {"missing_values": None}),
        ("days_to_death,days_to_last_follow_up|5,5|not yet,6", {"missing_values": None}),
        ("days_to_death,days_to_last_follow_up|5,5|-1,6", {"missing_values": None}),
        ("days_to_death,days_to_last_follow_up|5,5|99999,6", {"missing_values": None}),
        ("days_to_death,days_to_last_contact,dead|5,5,1|6,6,0", {"follow_up_column": None}),
        ('os_days,event|"5,000",1|6,0', {"decimal": ","}),
        ("dx date,dod,last seen|1/1/20,6/1/20,|1/1/20,,7/1/20", {"date_order": "dmy"}),
        ("dx date,dod,last seen|" + DATES.replace(",,", ",NP,"), {"missing_values": None}),
        (
            "surgery date,dx date,dod,last seen|2019-01-01," + DATES.replace("|", "|2019-01-01,"),
            {"start_date_column": "dx date"},
        ),
        (
            "dx date,last seen,Tod|2020-01-01,2020-01-06,1|2020-01-01,2020-01-07,0",
            {"event_column": "Tod"},
        ),
    ],
)
def test_refusals_of_survival(tmp_path, table, answers, where):
    starts = ["id", "a", "b"] if where == "clinical" else ["id,image,mask", "a,a,m", "b,b,m"]
    text = "\n".join(map(",".join, zip(starts, table.split("|"), strict=True)))
    path = write(tmp_path / "table.csv", text)
    tables = {"source": scans("a", "b"), "clinical": path}
    if where != "clinical":
        ages = pd.DataFrame({"id": ["a", "b"], "age": 50})
        tables = {"source": path, "clinical": None if where == "cohort" else ages}
    assert times(follow(tables, answers)) == DEAD_AND_ALIVE


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("Nr,os_days,event|a,5,1|b,6,0", {"id_column": "Nr"}),
        ("id,Nr,os_days,event|1,a,5,1|2,b,6,0", {"id_column": "Nr"}),
        ("Who,Follow Up,Survival|Patient ID,os_days,Tod|a,5,1|b,6,0", {"id_column": "Patient ID"}),
    ],
)
def test_refusals_of_ids(tmp_path, text, answers):
    clinical = write(tmp_path / "table.csv", text.replace("|", "\n"))
    cohort = follow({"source": scans("a", "b"), "clinical": clinical}, answers)
    assert cohort.table["survival_days"].tolist() == [5, 6]


def test_the_sheet_of_a_cohort_beside_a_text_table(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        scans("a").to_excel(book, sheet_name="Pilot", index=False)
        scans("a", "b").to_excel(book, sheet_name="Main", index=False)
    clinical = write(tmp_path / "table.csv", "id,os_days,event\na,5,1\nb,6,0")
    tables = {"source": tmp_path / "book.xlsx", "clinical": clinical}
    assert times(follow(tables, {"sheet": "Main"})) == DEAD_AND_ALIVE


def test_two_readers():
    table = pd.DataFrame({"id": "a", "image": "a.nii", "mask": ["r1.nii", "r2.nii"]})
    assert follow({"source": table}, {"repeats": None}).patient_of == {"a_r1": "a", "a_r2": "a"}
    apart = table.assign(id=["x", "y"])
    assert said(load_cohort(apart).problems, "the same image", "a column called patient")
    assert load_cohort(apart.assign(patient="a")).problems == ()


def test_a_column_that_neither_table_has_is_sought_in_the_clinical_one():
    clinical = pd.DataFrame({"id": ["a"], "age": 50})
    with pytest.raises(InputError, match="clinical DataFrame has no column 'tme'"):
        load_cohort(scans("a"), clinical=clinical, options=TableOptions(time_column="tme"))
