"""How far apart each patient's first and last visits are, and whether the groups differ in that."""

import re
from itertools import combinations

import pandas as pd

from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._wording import joined, number

# A change needs time, so a group that waited this many times longer is not comparable.
_MOST_RATIO = 1.5
_OF_TIME = re.compile("day|week|month|year|date", re.IGNORECASE)
_COUNT = re.compile(r"(\D*)(\d+(?:\.\d+)?)(\D*)")


def visit_intervals(study: Study) -> tuple[str, pd.Series] | None:
    """A heading, and by first visit the days between, or the visits' numbers or names."""
    ends = {visits[0].id: (visits[0], visits[-1]) for visits in study.cohort.visits.values()}
    ends = {key: pair for key, pair in ends.items() if key in study.scores.index}
    if not ends:
        return None
    days = {k: b.day - a.day for k, (a, b) in ends.items() if a.day and b.day}
    if 2 * len(days) >= len(ends):
        return "Time between the visits (days)", pd.Series(days, dtype=float)
    if clock := _clock(study, {key: last.id for key, (_, last) in ends.items()}):
        return clock
    counts = {key: [_COUNT.fullmatch(visit.name) for visit in pair] for key, pair in ends.items()}
    found = [count for pair in counts.values() for count in pair if count]
    units = {(count[1] + count[3]).casefold() for count in found}
    if len(units) == 1 and all(last for _, last in counts.values()):
        # A first visit with no number, such as "baseline", is at 0.
        steps = {k: float(b[2]) - float(a[2] if a else 0) for k, (a, b) in counts.items() if b}
        return "Last visit's number minus the first's", pd.Series(steps, dtype=float)
    # A date would identify the patient.
    names = {k: f"{a.name} to {b.name}" for k, (a, b) in ends.items() if not (a.day or b.day)}
    return "Visits compared", pd.Series(names, dtype=object)


def _clock(study: Study, last_of: dict[str, str]) -> tuple[str, pd.Series] | None:
    """The same from a column such as `days` or `scan_date`, which moves on for every patient."""
    table = study.cohort.table.set_index("id")
    for name in filter(_OF_TIME.search, study.cohort.extra_columns):
        times, unit = pd.to_numeric(table[name], errors="coerce"), name
        if not times.count() or "date" in name.casefold():
            dates = pd.to_datetime(table[name], format="ISO8601", errors="coerce", utc=True)
            times, unit = (dates - dates.min()).dt.days, "days"
        steps = pd.Series({first: times[last] - times[first] for first, last in last_of.items()})
        if 2 * steps.count() >= len(steps) and steps.min() > 0:
            return f"Time between the visits ({unit})", steps.dropna().astype(float)
    return None


def unequal_intervals(heading: str, intervals: pd.Series, group: pd.Series) -> str:
    """A warning, or nothing if the groups' visits are about as far apart."""
    by_group = intervals.groupby(group.reindex(intervals.index))
    if pd.api.types.is_numeric_dtype(intervals):
        medians = by_group.median()
        differ = len(medians) > 1 and medians.max() >= _MOST_RATIO * medians.min()
        typical = "has a median of " + joined(f"{number(v)} in {k}" for k, v in medians.items())
    else:
        differ = any(a.isdisjoint(b) for a, b in combinations(by_group.agg(set), 2))
        typical = "is mostly " + joined(f"{v.mode()[0]} in {k}" for k, v in by_group)
    return bool(differ) * (
        f"The groups' visits are not equally far apart: “{heading}” {typical}. A difference in "
        "change may be due to the time allowed. Choose visits at like intervals, or write the "
        "interval in a column, on every row, and --adjust for it."
    )
