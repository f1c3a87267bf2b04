"""Survival from the dates of diagnosis, death and last contact."""

import pandas as pd
import pytest

from tests.roster.build import assert_reads_back, joined, outcomes, said, scans, times
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError, UsageError

HEADER = "Date of diagnosis,Date of death,Date of last follow-up"
# 2020 is a leap year.
DAYS = [(60, 1), (366, 0)]


@pytest.mark.parametrize(
    ("header", "dead", "alive"),
    [
        (HEADER, "2020-01-15,2020-03-15,2020-03-01", "2020-01-02,,2021-01-02"),
        (HEADER, "15.01.2020,15.03.2020,", "02.01.2020,NA,02.01.2021"),
        ("SurgeryDate,DOD,Last contact", "1/15/20,3/15/20,", "1/2/20,,1/2/21"),
        ("dx_date,Death or last FU,Status", "15jan2020,15mar2020,Dead", "2jan2020,2jan2021,Alive"),
    ],
)
def test_durations_are_derived(tmp_path, header, dead, alive):
    cohort = outcomes(tmp_path, header, dead, alive)
    assert times(cohort) == DAYS and cohort.extra_columns == tuple(header.split(","))
    assert said(cohort.notes, f"time from {header.split(',')[0]!r} to ")
    assert_reads_back(cohort, tmp_path)


def test_day_and_month_order_is_asked_for(tmp_path):
    table = (HEADER, "01/02/2020,01/03/2020,")
    assert said(outcomes(tmp_path, *table).problems, "2020-01-02 or 2020-02-01", "--date-order")
    assert times(outcomes(tmp_path, *table, date_order="dmy")) == [(29, 1)]
    assert times(outcomes(tmp_path, *table, date_order="mdy")) == [(1, 1)]


def test_options_name_the_columns(tmp_path):
    table = ("os_days,A,B,C", "1,2020-01-15,2020-03-15,", "1,2020-01-02,,2021-01-02")
    named = {"start_date_column": "A", "death_date_column": "B", "last_date_column": "C"}
    assert times(outcomes(tmp_path, *table, **named)) == DAYS
    with pytest.raises(InputError, match="--death-date-column or --last-date-column"):
        outcomes(tmp_path, *table, start_date_column="A")
    with pytest.raises(UsageError, match="one kind"):
        TableOptions(time_column="os_days", **named)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (f"Surgery date,{HEADER}", "2020-01-02,2020-01-01,2020-03-01,", "--start-date-column"),
        ("Date of diagnosis,Last follow-up", "2020-01-01,2020-03-01", "who had died"),
        (HEADER, "2020-04-01,2020-03-01,", "is before 'Date of diagnosis', '2020-04-01'"),
        (HEADER, "43831,43900,", "'43900' is not a date"),
        (HEADER, "2020-01-01,2020-03,", "'2020-03' is not a date"),
        (f"{HEADER},Vital status", "2020-01-01,2020-03-01,,Alive", "not marked dead"),
    ],
)
def test_doubtful_dates_stop_a_run_that_needs_survival(tmp_path, header, row, message):
    assert said(outcomes(tmp_path, header, row).problems, message)
    cohort = load_cohort(tmp_path / "cohort.csv", needs_survival=False)
    assert (cohort.problems, cohort.has_survival) == ((), False)
    assert said(cohort.warnings, "Survival is not read", message)


def test_contact_after_death_is_mentioned(tmp_path):
    cohort = outcomes(tmp_path, HEADER, "2020-01-15,2020-03-15,2020-04-01")
    assert times(cohort) == DAYS[:1] and said(cohort.warnings, "dated after the death: a")


def test_dates_on_different_forms_of_one_patient(tmp_path):
    text = f"record_id,{HEADER}\na,2020-01-15,,\na,,,2020-02-01\na,,2020-03-15,"
    assert times(joined(tmp_path, "a", text)) == DAYS[:1]


def test_the_cohorts_own_times_come_before_dates():
    days = pd.to_datetime(["2020-01-15", "2020-03-15"])
    clinical = pd.DataFrame({"id": "a", "diagnosis_date": days[:1], "death_date": days[1:]})
    assert times(load_cohort(scans("a"), clinical=clinical)) == DAYS[:1]
    own = scans("a", survival_days=9, event=0)
    assert times(load_cohort(own, clinical=clinical.assign(event=1))) == [(9, 0)]
