"""Cells that hold dates, whose day and month order is settled by all of them together."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from tumorhet._sheets._cells import quoted

DATE_ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = re.compile(r"(?:t|,? +)\d\d?:\d\d.*")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
_PART = r"(\d{1,4}(?!\d)|[a-z]{3,9}(?![a-z]))"
_PARTS = re.compile(rf"{_PART}[-_/., ]*{_PART}[-_/., ]*{_PART}\.?", re.ASCII)
# As in POSIX, 69 is 1969 and 68 is 2068.
_FIRST_SHORT_YEAR = 69


class UnsettledDates(Exception):
    """The cells do not show the order of day and month. The message says what to do."""


def is_date(cell: str) -> bool:
    return bool(_readings(cell))


def read_dates(cells: Iterable[str], order: str | None) -> dict[str, date]:
    """The date of each cell that is one, in the given order or else in the one that fits all."""
    readings = {cell: found for cell in sorted(set(cells)) if (found := _readings(cell))}
    orders = (
        [order] if order else [o for o in DATE_ORDERS if all(o in r for r in readings.values())]
    )
    if not orders:
        doubtful = {tuple(r): cell for cell, r in readings.items() if len(r) < len(DATE_ORDERS)}
        examples = " and ".join(map(quoted, doubtful.values()))
        raise UnsettledDates(
            f"{examples} have day and month in different orders. "
            "Write all dates in one order, such as 2020-01-31."
        )
    for cell, found in readings.items():
        if len(dates := sorted({found[o] for o in orders if o in found})) > 1:
            raise UnsettledDates(
                f"{quoted(cell)} could be {' or '.join(map(str, dates))}. "
                "Give --date-order dmy, mdy or ymd, or write dates as 2020-01-31."
            )
    return {cell: found[orders[0]] for cell, found in readings.items() if orders[0] in found}


def _readings(cell: str) -> dict[str, date]:
    """The date under each order that fits. A form that shows its own order fits them all."""
    text = _TIME_OF_DAY.sub("", cell.casefold())
    if not (match := _COMPACT.fullmatch(text) or _PARTS.fullmatch(text)):
        return {}
    parts = match.groups()
    if parts[0].isalpha():
        own = "mdy"
    elif len(parts[0]) == 4:
        own = "ymd"
    else:
        own = "dmy" if parts[1].isalpha() else ""
    found = {}
    for order in DATE_ORDERS:
        year, month, day = (parts[(own or order).index(letter)] for letter in "ymd")
        with suppress(ValueError):
            found[order] = date(_year(year), _month(month), int(day))
    return found


def _year(text: str) -> int:
    if len(text) == 2:
        return int(text) + (1900 if int(text) >= _FIRST_SHORT_YEAR else 2000)
    # No date has the year 0, so a year of one or three digits is refused.
    return int(text) if len(text) == 4 else 0


def _month(text: str) -> int:
    named = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(text)]
    return named[0] if named else int(text)
