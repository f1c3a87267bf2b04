"""Times and events are read as they were meant, or not at all."""

import pytest

from tests.roster.build import outcomes, said, survival, times
from tumorhet.errors import InputError


@pytest.mark.parametrize(
    ("column", "options", "days"),
    [
        ("survival_days", {}, 12),
        ("survival_months", {}, 365.25),
        ("OS (years)", {}, 4383),
        ("SurvivalWeeks", {}, 84),
        ("survival", {"time_unit": "months"}, 365.25),
        ("Months since surgery", {"time_column": "months_since_surgery"}, 365.25),
        ("t", {"time_column": "T", "time_unit": "days"}, 12),
    ],
)
def test_units(tmp_path, column, options, days):
    cohort = outcomes(tmp_path, f"{column},event", "12,1", **options)
    assert times(cohort) == [(days, 1)]
    assert said(cohort.notes, f"time from {column!r} in ")


@pytest.mark.parametrize("column", ["survival", "time", "OS.time"])
def test_a_unit_is_never_guessed(tmp_path, column):
    cohort = outcomes(tmp_path, f"{column},event", "12,1")
    assert said(cohort.problems, repr(column), "--time-unit") and cohort.problems[0].fatal
    assert survival(cohort)["a"][0] is None
    ignored = outcomes(tmp_path, column, "12", time_column="none")
    assert (ignored.has_survival, ignored.problems) == (False, ())


def test_a_unit_that_contradicts_the_name_is_mentioned(tmp_path):
    cohort = outcomes(tmp_path, "survival_days,event", "12,1", time_unit="months")
    assert times(cohort) == [(365.25, 1)] and said(cohort.warnings, "should be in days")


def test_two_possible_time_columns_need_a_choice(tmp_path):
    header, rows = "death_days,follow_up_days,dead", ("9,5,1", ",7,0")
    with pytest.raises(InputError, match=r"'death_days', 'follow_up_days'.*--time-column"):
        outcomes(tmp_path, header, *rows)
    chosen = {"time_column": "death_days", "follow_up_column": "follow_up_days"}
    assert times(outcomes(tmp_path, header, *rows, **chosen)) == [(9, 1), (7, 0)]


def test_without_an_event_column_every_time_is_a_death(tmp_path):
    cohort = outcomes(tmp_path, "survival_days", "10", "", "ALIVE (361 days later)")
    assert times(cohort) == [(10, 1), (None, None), (361, 0)]
    assert said(cohort.warnings, "no event column", "counts as a death")


def test_alive_in_the_time_cell_cannot_be_a_death(tmp_path):
    cohort = outcomes(tmp_path, "survival_days,event", "ALIVE (361 days later),1")
    assert said(cohort.problems, "row 2", "belongs to a death")


@pytest.mark.parametrize(
    ("cells", "event"),
    [
        (["1", "1.0", "1:DECEASED", "Dead", "DECEASED", "TRUE", "yes"], 1),
        (["0", "0.0", "0:LIVING", "LIVING", "Alive", "Lost to Follow-up", "FALSE", "no"], 0),
        (["", "NA", "[Not Available]", "'--", "Not\xa0Reported", "#N/A", "-"], None),
    ],
)
def test_event_spellings(tmp_path, cells, event):
    cohort = outcomes(tmp_path, "survival_days,event", *(f"5,{cell}" for cell in cells))
    assert times(cohort) == [(5, event)] * len(cells)


def test_missing_times(tmp_path):
    cohort = outcomes(tmp_path, "survival_days,event", "[Not Available],1", "'--,0", "NaN,1")
    assert times(cohort) == [(None, 1), (None, 0), (None, 1)]


def test_every_bad_cell_is_named_in_one_pass(tmp_path):
    rows = ["-5,1", "10,2", "soon,maybe", "inf,1", ">365,0", "99999,1", "1_0,1", "2020-01-05,1"]
    cohort = outcomes(tmp_path, "survival_days,event", *rows, "7,1")
    assert {part.id for p in cohort.problems for part in p.parts or [p]} == set("abcdefgh")
    assert said(cohort.problems, "row 3", "'2', 'maybe'", "goes for 1 other patient: c.")
    assert all(problem.fatal for problem in cohort.problems)
    assert said(cohort.problems, "cohort.csv, row 2, column 'survival_days': '-5' is negative")
    assert said(cohort.problems, "row 3, column 'event': '2'", "--event-values")
    assert survival(cohort)["i"] == (7, 1)


@pytest.mark.parametrize("column", ["censored", "Censor", "alive", "vital_status", "Death (1=y)"])
def test_flags_under_a_doubtful_name_are_never_guessed(tmp_path, column):
    table = (f"survival_days,{column}", "5,1", "6,0")
    cohort = outcomes(tmp_path, *table)
    assert said(cohort.problems, repr(column), "--event-values") and cohort.problems[0].fatal
    assert survival(cohort) == {"a": (5, None), "b": (6, None)}
    assert times(outcomes(tmp_path, *table, event_column=column, event_values="0")) == [
        (5, 0),
        (6, 1),
    ]
    assert times(outcomes(tmp_path, *table, event_column="none")) == [(5, 1), (6, 1)]


def test_naming_a_censored_column_does_not_settle_its_direction(tmp_path):
    cohort = outcomes(tmp_path, "survival_days,censored", "5,1", event_column="censored")
    assert said(cohort.problems, "--event-values")


def test_an_outcome_under_an_unknown_name_is_not_overlooked(tmp_path):
    doubtful = outcomes(tmp_path, "survival_days,outcome", "5,dead", "6,moved")
    assert said(doubtful.problems, "'outcome'", "--event-column")
    table = ("survival_days,outcome", "5,dead", "6,alive")
    assert times(outcomes(tmp_path, *table)) == [(5, 1), (6, 0)]
    assert times(outcomes(tmp_path, *table, event_column="outcome")) == [(5, 1), (6, 0)]


def test_event_values(tmp_path):
    cohort = outcomes(tmp_path, "time_days,status", "5,2.0", "6,1", "7,", event_values=[2])
    assert times(cohort) == [(5, 1), (6, 0), (7, None)]
    assert said(cohort.notes, "death: '2.0'; censored: '1'")
    typo = outcomes(tmp_path, "time_days,status", "5,DOD", event_values="DDO")
    assert said(typo.warnings, "every time counts as censored")


def test_two_time_columns_are_combined_by_vital_status(tmp_path):
    header = "vital_status,days_to_death,days_to_last_follow_up"
    cohort = outcomes(tmp_path, header, "Dead,90,40", "Alive,,70", "Dead,,30", ",,20", "Dead,8,-1")
    assert times(cohort) == [(90, 1), (70, 0), (None, 1), (20, None), (8, 1)]
    assert said(cohort.warnings, "1 patient died with no time of death", ": c.")
    assert said(outcomes(tmp_path, header, "Alive,90,40").problems, "not marked dead")


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["1 283", "1'283", "1.283e3", "+1283", "１２８３", "1283 days"], [1283] * 6),
        (["1,283.5", "2,000"], [1283.5, 2000]),
        (["1.283,5", "2.000"], [1283.5, 2000]),
        (["0,125", "2,500"], [0.125, 2.5]),
        (["150.000", "1.283"], [150, 1.283]),
    ],
)
def test_number_spellings(tmp_path, cells, days):
    cohort = outcomes(tmp_path, "survival_days", *cells, delimiter=";")
    assert times(cohort) == [(time, 1) for time in days]


@pytest.mark.parametrize(("cell", "thousands", "point"), [("1,283", ".", ","), ("1.283", ",", ".")])
def test_an_ambiguous_number_needs_the_decimal_mark(tmp_path, cell, thousands, point):
    def read(**options):
        return outcomes(tmp_path, "survival_days", "150", cell, delimiter=";", **options)

    assert said(read().problems, "row 3", "1.283 or 1283", "--decimal")
    assert times(read(decimal=thousands))[1] == (1283, 1)
    assert times(read(decimal=point))[1] == (1.283, 1)


def test_other_columns_can_prove_a_thousands_separator(tmp_path):
    cohort = outcomes(tmp_path, "survival_days;age;volume", "1.283;52,5;2.100", delimiter=";")
    assert times(cohort) == [(1283, 1)]
    assert cohort.table.loc[0, ["age", "volume"]].tolist() == ["52.5", "2100"]


def test_an_ambiguous_covariate_stays_text_with_a_warning(tmp_path):
    cohort = outcomes(tmp_path, "volume", '"2,100"')
    assert cohort.table["volume"][0] == "2,100" and said(cohort.warnings, "'volume'", "--decimal")
    assert outcomes(tmp_path, "volume", '"2,100"', decimal=".").table["volume"][0] == "2100"


def test_an_option_cannot_pick_one_of_two_columns_with_one_name(tmp_path):
    with pytest.raises(InputError, match="2 different columns called 'state'"):
        outcomes(tmp_path, "survival_days,state,state", "5,1,0", event_column="state")
