"""Who is not in the verdict, and why."""

import re
from dataclasses import dataclass

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study

_CAUSE_BY_STATUS = {
    "failed": "whose scan could not be measured",
    "partly failed": "with a sequence that could not be measured",
    "repeat": "listed with another scan of the same patient",
    "excluded": "excluded by the investigator",
}
_CAUSE_BY_REASON = {
    "No survival time": "with no survival time",
    "Censored": "censored by the cutoff",
    "Vital status unknown": "of unknown vital status at the cutoff",
    "No change|The patient's visit": "without a usable first and last visit",
    r"No \S+ scan": "lacking a sequence",
    "No vital status": "of unknown vital status",
    "Their level of": "in a stratum that allows no comparison",
    "Spread and": "whose spatial tree could not be measured",
    r"[\w ]+ could not be measured": "whose tree could not be measured",
}


@dataclass(frozen=True, kw_only=True)
class ExcludedRow:
    id: str
    reason: str
    status: str


def _excluded(study: Study) -> list[ExcludedRow]:
    records = study.gathered.records
    reasons = {
        "measured": study.reasons,
        "partly failed": {key: study.reasons[key] for key in records if records[key].failures},
        "failed": {key: failure.reason for key, failure in study.gathered.failures.items()},
        "repeat": {key: f"Not measured: {why}." for key, why in study.cohort.left_out.items()},
        "excluded": dict.fromkeys(study.plan.excluded, "Left out by --exclude."),
    }
    rows = {
        key: ExcludedRow(id=key, reason=why, status=status)
        for status in reasons
        for key, why in reasons[status].items()
    }
    return [rows[key] for key in sorted(rows)]


def cause_of(status: str, reason: str) -> str:
    """The kind of an exclusion, in words that follow a count."""
    if status != "measured":
        return _CAUSE_BY_STATUS[status]
    if lacking := re.match(r"No value for (.*?)(, the strata)?\.$", reason, re.DOTALL):
        return f"with no value for {lacking[1]}"
    return next(
        (cause for start, cause in _CAUSE_BY_REASON.items() if re.match(start, reason)),
        "with no group",
    )


EXCLUDED = Analysis("excluded", ExcludedRow, _excluded)
