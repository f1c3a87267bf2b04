"""The few scans to look at first. Nothing here drops anyone."""

from collections.abc import Mapping
from dataclasses import dataclass

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._correspondence import doubtful_visits
from tumorhet.cohort._analyses._doubts import PIVOTAL, Doubt, doubts_of
from tumorhet.cohort._analyses._pivotal import pivotal
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._measure import Record
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._store import Results


@dataclass(frozen=True, kw_only=True)
class ReviewRow:
    id: str
    reason: str


def scans_to_review(records: Mapping[str, Record], settings: MeasureSettings) -> list[ReviewRow]:
    """What can be said before any test is run."""
    return _ranked(doubts_of(records, settings))


def _rows(study: Study) -> list[ReviewRow]:
    doubts = doubts_of(study.gathered.records, study.measuring)
    doubts += [Doubt(*doubt) for doubt in doubtful_visits(study)]
    doubts += [Doubt(key, PIVOTAL, reason) for key, reason in pivotal(study)]
    return _ranked(doubts)


def _ranked(doubts: list[Doubt]) -> list[ReviewRow]:
    reasons: dict[str, list[str]] = {}
    for doubt in sorted(doubts, key=lambda doubt: (-doubt.size, doubt.id)):
        reasons.setdefault(doubt.id, []).append(doubt.reason)
    return [ReviewRow(id=key, reason=" ".join(texts)) for key, texts in reasons.items()]


def _finding(results: Results) -> str:
    first, *others = results.review["id"]
    which = f"{len(results.review)} scans first, starting with {first}"
    which = which if others else f"the scan {first} first"
    return f"Look at {which}. No one is left out for being on this list."


REVIEW = Analysis("review", ReviewRow, _rows, _finding)
