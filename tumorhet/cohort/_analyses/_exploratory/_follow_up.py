"""Median survival and median follow-up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from tumorhet import stats
from tumorhet._core import counted
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._exploratory._followed import followed, times
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import Results
from tumorhet.cohort._wording import Cite


@dataclass(frozen=True, kw_only=True)
class FollowUpRow:
    """In days. The empty group is everyone, and inf means not reached."""

    group: str
    patients: int
    deaths: int
    median_survival: float
    survival_low: float
    survival_high: float
    median_follow_up: float
    follow_up_low: float
    follow_up_high: float


def _rows(study: Study) -> Iterator[FollowUpRow]:
    # Those censored before a cutoff count too: both medians would be biased without them.
    everyone, outcome = followed(study, study.family), study.plan.outcome
    parts = {"": everyone}
    if study.compared and outcome.values is None:  # the groups were not made from survival
        group = study.compared[0].group.reindex(everyone.index)
        parts |= {level: everyone[group == level] for level in study.design.groups}
    for name, patients in parts.items():
        if len(patients) > 1:
            data = *times(patients), 1 - study.comparing.alpha
            survival, follow_up = stats.median_survival(*data), stats.median_follow_up(*data)
            yield FollowUpRow(
                group=name,
                patients=len(patients),
                deaths=patients["event"].sum(),
                median_survival=survival.value,
                survival_low=survival.low,
                survival_high=survival.high,
                median_follow_up=follow_up.value,
                follow_up_low=follow_up.low,
                follow_up_high=follow_up.high,
            )


def _finding(results: Results) -> str:
    row = next(results.follow_up.itertuples())
    survival, follow_up = (
        "not reached" if math.isinf(days) else f"{days:,.0f} days"
        for days in (row.median_survival, row.median_follow_up)
    )
    return (
        f"Among {row.patients} patients with {counted(row.deaths, 'event')}, median survival is "
        f"{survival}"
        + (
            ". Too few were censored for a median follow-up."
            if math.isinf(row.median_follow_up)
            else f", and median follow-up is {follow_up}."
        )
    )


def _method(results: Results, cite: Cite) -> str:
    reverse = math.isfinite(results.follow_up["median_follow_up"].min())
    return "median survival by Kaplan–Meier" + reverse * ", and follow-up by reverse Kaplan–Meier"


FOLLOW_UP = Analysis("follow_up", FollowUpRow, _rows, _finding, _method)
