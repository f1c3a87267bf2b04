"""The order in time of a patient's scans. An order that cannot be told is never guessed."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tumorhet._sheets import is_date, plain_number, read_dates

_NUMBERED = re.compile(r"(\D*)(\d{1,5})(\D*)", re.ASCII)
_START = re.compile(r"baseline|base|bl|pre(.*)")
_LATER = re.compile(r"(?:followup|fu|recurrence|progression|relapse)\d*d?|post(\D*)\d*")
# A longer number may be a date in any order, such as 050120.
_LARGEST_VISIT = 99_999


class Visit(NamedTuple):
    """A scan's id in the cohort table, and its visit as text."""

    id: str
    name: str
    day: int | None = None
    """If the visit is a date, its number in a running count of days."""


class Timeline:
    """Orders visits. Their dates share one order of day and month, or `UnsettledDates` says so."""

    def __init__(self, visits: Iterable[str], date_order: str | None) -> None:
        self._dates = read_dates(visits, date_order)

    def day(self, visit: str) -> int | None:
        return self._dates[visit].toordinal() if visit in self._dates else None

    def times(self, visits: Sequence[str]) -> list[float] | None:
        """A number that grows with time for each of one patient's visits, if they show it."""
        if any(map(is_date, visits)):
            dated = all(visit in self._dates for visit in visits)
            return [self._dates[visit].toordinal() for visit in visits] if dated else None
        if not all(visits):
            return None
        labels = [visit.casefold().removeprefix("ses-") for visit in visits]
        starts = {start for label in labels if _START.fullmatch(start := _joined(label))}
        if len(starts) != 1:
            return _counted(labels)
        start = starts.pop()
        later = [label for label in labels if _joined(label) != start]
        times = _counted(later)
        if times is None or not all(_follows(start, label) for label in later):
            return None
        by_label = dict(zip(later, times, strict=True))
        return [by_label.get(label, -1.0) for label in labels]


def _joined(label: str) -> str:
    return re.sub(r"[-_ ]", "", label)


def _follows(start: str, label: str) -> bool:
    """Whether a visit must come after a baseline. postop need not come after preRT."""
    later = _LATER.fullmatch(_joined(label))
    if start.startswith("pre"):
        return later is not None and later[1] in (None, start.removeprefix("pre"))
    numbered = _NUMBERED.fullmatch(label)
    return bool(later or (numbered and int(numbered[2]) and not label.startswith(("pre", "-"))))


def _counted(labels: Sequence[str]) -> list[float] | None:
    """Numbers, or labels that differ in one number alone: v2 and v10, but not week6 and month3."""
    numbers = [float(number) for label in labels if (number := plain_number(label, "."))]
    if len(numbers) == len(labels):
        return numbers if all(abs(number) <= _LARGEST_VISIT for number in numbers) else None
    if len(set(labels)) == 1:
        return [0.0] * len(labels)
    parts = [match for label in labels if (match := _NUMBERED.fullmatch(_joined(label)))]
    if len(parts) < len(labels) or len({(match[1], match[3]) for match in parts}) > 1:
        return None
    # In 1-2 the digits are two numbers.
    single = all(_NUMBERED.fullmatch(label) for label in labels)
    return [float(match[2]) for match in parts] if single else None
