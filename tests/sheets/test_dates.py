"""Dates, against the standard library's way of writing them."""

from datetime import date

import pytest

from tumorhet._sheets import UnsettledDates, is_date, read_dates

DAYS = [date(2016, 1, 5), date(1999, 12, 31), date(2020, 2, 29)]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT08:30:00Z", "%d.%m.%Y", "%m/%d/%Y 8:30 PM"),
        *("%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"),
    ],
)
def test_a_column_settles_its_own_order(form):
    cells = [day.strftime(form) for day in DAYS]
    assert read_dates(cells, None) == dict(zip(cells, DAYS, strict=True))


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        (["01/02/2020", "2020-01-13"], "2020-01-02 or 2020-02-01"),
        (["13/01/16"], "2013-01-16 or 2016-01-13"),
        (["13/01/2020", "01/13/2020"], "different orders"),
    ],
)
def test_an_order_is_never_guessed(cells, doubt):
    with pytest.raises(UnsettledDates, match=doubt):
        read_dates(cells, None)


def test_a_given_order_leaves_out_what_does_not_fit():
    assert read_dates(["01/02/2020", "01/13/2020"], "dmy") == {"01/02/2020": date(2020, 2, 1)}


@pytest.mark.parametrize("cell", ["2016", "2016-01", "2019-02-29", "42374", "1.2.3", "may be 10"])
def test_other_text_is_no_date(cell):
    assert not is_date(cell)
