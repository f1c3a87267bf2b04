"""What a column's name says of survival."""

from __future__ import annotations

import re
from functools import lru_cache

from tumorhet._roster._known_tables import KNOWN_TABLES, VITAL
from tumorhet._roster._outcomes._words import DEAD_WORDS, DEATH_WORD, FOLLOW_UP_WORD
from tumorhet._sheets import name_key

TIME = re.compile(
    r"(?:(?:overall)?survival|surv|os|followup|time|timeto(?:death|event)|death(?=.))(?:time)?"
    r"(?:(?:in)?(?:day|week|month|year)s?)?"
)
# In these, 1 means death. Under other names it may not: cancer registries code the living as 1.
DEATH_FLAGS = (
    *("event", "osevent", "osstatus", "eventobserved", "deathevent", "1dead0alive", "fustat"),
    *DEAD_WORDS,
)
STATUS = (*VITAL, "survivalstatus", "overallsurvivalstatus", "status")
# CDISC's ADaM standard fixes the meaning of this one: 0 is an event.
ADAM_CENSOR = "cnsr"

OVERALL = "overall survival"
_ENDPOINTS = {
    "progression": r"\b(?:pfs|pfi|ttp|progress)",
    "disease-free survival": r"\b(?:dfs|dfi|disease ?free)",
    "recurrence": r"\b(?:rfs|recur|relaps)",
    "event-free survival": r"\b(?:efs|event ?free)",
    "metastasis": r"\b(?:d?mfs|metasta)",
    "disease-specific survival": r"\b(?:dss|css|(?:disease|cancer) ?specific)",
    OVERALL: rf"\bos\b|surviv|vital|{DEATH_WORD.pattern}",
}
_UNIT = re.compile(r"(?<![a-z])(day|week|month|year)s?(?![a-z])|(day|week|month|year)s$")
_PARTIAL = re.compile(
    r"\d ?(?:d|days?|w|weeks?|m|mo|months?|y|yrs?|years?)\b|(?:day|week|month|year) ?\d|within"
    r"|hospital|discharge|baseline|\bop\b|operative|related|due to|disease|cancer|tumou?r"
)
_DATE_WORD = re.compile(r"date|\bdt\b|^dod$")
_FILLER = re.compile(r"date|\b(?:dt|of|the|or|patient|[dmy]+)\b|\s")
_LAST_SEEN = r"(?:last(?:known)?(?:followup|fu|contact|alive|seen|visit)+|followup|lfu|censor\w*)"
_DATE_ROLES = {
    "start": r"(?:initial|first|primary)?"
    r"(?:diagnosis|dx|surgery|operation|resection|randomi[sz]ation|enroll?ment|baseline|start)",
    "last": rf"(?:death)?{_LAST_SEEN}(?:death)?",
}
_HEADINGS = frozenset(
    [*DEATH_FLAGS, *STATUS, "dateofdeath", "dateofdiagnosis"]
    + [key for table in KNOWN_TABLES for key in (*table.time, *table.follow_up)]
) - set(DEAD_WORDS)  # These are values too.


def is_outcome_heading(key: str) -> bool:
    return key in _HEADINGS or bool(TIME.fullmatch(key))


@lru_cache(maxsize=1024)
def words_of(name: str) -> str:
    """VitalStatus and vital_status as "vital status"."""
    return re.sub(r"[\W_]+", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", name)).casefold().strip()


def endpoint_of(name: str) -> str | None:
    """What the column follows a patient for. "Survival since recurrence" is overall survival."""
    words = re.split(r"\b(?:since|from|after)\b", words_of(name))[0]
    return next((end for end, signs in _ENDPOINTS.items() if re.search(signs, words)), None)


def is_other_endpoint(name: str) -> bool:
    return endpoint_of(name) not in (None, OVERALL)


def is_partial(name: str) -> bool:
    """Whether the column may know of some deaths only, as "Alive at 1 year" does."""
    return is_other_endpoint(name) or bool(_PARTIAL.search(words_of(name)))


def unit_in(name: str) -> str | None:
    units = {first or second for first, second in _UNIT.findall(words_of(name))}
    return units.pop() + "s" if len(units) == 1 else None


def says_date(name: str) -> bool:
    return bool(_DATE_WORD.search(words_of(name)))


def says_when(name: str) -> bool:
    return bool(unit_in(name) or says_date(name) or "time" in words_of(name))


def is_of_the_dead(name: str) -> bool:
    """Whether only the dead should have an entry: not so in "Death or last follow-up"."""
    words = words_of(name)
    shared = FOLLOW_UP_WORD.search(words) or re.search(r"\bor\b|last|surviv", words)
    return bool(DEATH_WORD.search(words)) and not shared and not is_other_endpoint(name)


def says_one_is_event(name: str) -> bool:
    """Whether a column of 0 and 1 shows by its name which of them is the event."""
    words = words_of(name)
    return name_key(name) in (*DEATH_FLAGS, ADAM_CENSOR) or bool(
        DEATH_WORD.search(words) or "event" in words
    )


def date_role(name: str) -> str | None:
    """Which date a column of dates holds: "start", "death", "last" or another."""
    if is_of_the_dead(name):
        return "death"
    key = _FILLER.sub("", words_of(name))
    return next((role for role, names in _DATE_ROLES.items() if re.fullmatch(names, key)), None)
