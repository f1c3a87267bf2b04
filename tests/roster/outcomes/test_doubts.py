"""A reading that may be wrong or biased is told with its counts."""

import pandas as pd
import pytest

from tests.roster.build import joined, load, outcomes, said, scans, times
from tumorhet._roster import load_cohort

CODED = ("os_days,vstat,age,trial,arm", "5,8,51,x,A", "6,7,52,x,A", "7,8,53,x,", "8,9,54,x,")


def test_assumed_deaths_are_told_with_the_candidates(tmp_path):
    cohort = outcomes(tmp_path, *CODED)
    (warning,) = cohort.warnings
    assert cohort.deaths_assumed and times(cohort) == [(5, 1), (6, 1), (7, 1), (8, 1)]
    assert "'vstat' ('7': 1, '8': 2, '9': 1), 'arm' (blank: 2, 'A': 2)." in warning
    assert "'age'" not in warning and "'trial'" not in warning
    stated = outcomes(tmp_path, *CODED, event_column="none")
    assert (stated.deaths_assumed, stated.warnings, times(stated)) == (False, (), times(cohort))


@pytest.mark.parametrize(
    ("table", "assumed"),
    [
        ("os_days|5|6", True),
        ("os_days,event|5,1|6,1", False),
        ("os_days|5|ALIVE (6 days later)", False),
        ("days_to_death,days_to_last_follow_up|5,|,6", False),
        ("age|5|6", False),
    ],
)
def test_deaths_are_assumed_only_where_nothing_tells_them(tmp_path, table, assumed):
    header, *rows = table.split("|")
    assert outcomes(tmp_path, header, *rows).deaths_assumed == assumed
    text = f"id,{header}\na,{rows[0]}\nb,{rows[1]}"
    assert joined(tmp_path, "a b", text).deaths_assumed == assumed


def test_a_named_flag_of_unknown_meaning(tmp_path):
    rows = ("5,0", "6,1", "7,0")
    cohort = outcomes(tmp_path, "os_days,Zensiert", *rows, event_column="Zensiert")
    assert said(cohort.warnings, "deaths ('1': 1)", "censored ('0': 2)", "--event-values")
    told = outcomes(tmp_path, "os_days,Zensiert", *rows, event_column="Zensiert", event_values="0")
    assert (times(told), told.warnings) == ([(5, 1), (6, 0), (7, 1)], ())
    assert outcomes(tmp_path, "os_days,has_died", *rows, event_column="has_died").warnings == ()


def test_several_values_that_are_left_censored(tmp_path):
    table = ("os_days,Statut", "5,décédée", "6,vivant", "7,décédé", "8,vivant")
    cohort = outcomes(tmp_path, *table, event_column="Statut", event_values="décédé")
    assert said(cohort.warnings, "deaths ('décédé': 1)", "censored ('décédée': 1, 'vivant': 2)")
    decomposed = "décédé,de\u0301ce\u0301de\u0301e"
    both = outcomes(tmp_path, *table, event_column="Statut", event_values=decomposed)
    assert (times(both), both.warnings) == ([(5, 1), (6, 0), (7, 1), (8, 0)], ())


def test_events_that_are_one_or_blank(tmp_path):
    cohort = outcomes(tmp_path, "os_days,event", "5,1", "6,", "7,", ",")
    assert times(cohort) == [(5, 1), (6, None), (7, None), (None, None)]
    assert said(cohort.warnings, "blank", "2 rows with a time", "are alive, that biases")
    assert outcomes(tmp_path, "os_days,event", "5,1", "6,", "7,0").warnings == ()


def test_most_of_the_living_have_no_time(tmp_path):
    rows = ["5,1", "6,0", ",0", ",0"]
    cohort = outcomes(tmp_path, "os_days,event", *rows)
    assert said(cohort.warnings, "2 of the 3 living patients have no time", "biases")
    assert outcomes(tmp_path, "os_days,event", *rows, ",1", ",1", ",1").warnings == ()


def test_a_fault_in_a_row_without_a_scan_hides_no_warning():
    clinical = pd.DataFrame({"id": list("abc"), "os_days": ["5", "", "soon"], "event": [1, 0, 1]})
    assert said(load_cohort(scans("a", "b"), clinical=clinical).warnings, "no living patient")


def test_missing_values_blank_every_column_but_ids_and_files(tmp_path):
    text = "id,os_days,event,ki67\nNP,NP,1,-99.0\n999,6,np,3\nc,999,0,NP"
    cohort = joined(tmp_path, "999 NP c", text, missing_values="NP,999,-99")
    assert times(cohort) == [(6, None), (None, 1), (None, 0)]
    assert cohort.column("ki67").tolist() == ["3", "", ""]


def test_a_column_of_serial_dates_is_one_fault_and_no_missing_code(tmp_path):
    rows = [f"2016-01-01,{43000 + day}" for day in range(12)]
    (problem,) = outcomes(tmp_path, "Date of diagnosis,Date of death", *rows).problems
    assert said([problem], "'43000'", "format the column as dates", "11 other patients")
    assert "--missing-values" not in problem.message


def test_a_saved_table_remembers_that_its_deaths_were_assumed(tmp_path):
    saved = joined(tmp_path, "a b", "id,os_days\na,5\nb,6").editable()
    again = load(tmp_path, saved.to_csv(index=False))
    assert again.deaths_assumed and said(again.warnings, "every time counts as a death")
    assert again.editable().equals(saved)
    assert not load(tmp_path, saved.to_csv(index=False), event_column="none").deaths_assumed
    corrected = load(tmp_path, saved.assign(event=[1, 0]).to_csv(index=False))
    assert (corrected.deaths_assumed, corrected.warnings, corrected.problems) == (False, (), ())
