"""The words for life and death, in cells and in the names of columns. Each is listed once."""

import math
import re

from tumorhet._sheets import name_key

DEAD_WORDS = ("dead", "death", "died", "deceased")
_DEAD = "|".join(DEAD_WORDS)
_ALIVE = "alive|living"
_CENSOR = r"\bcens|censor|cnsr"
_FOLLOW_UP = r"follow ?up|\bl?fu\b|contact|seen"

# In a column's name.
DEATH_WORD = re.compile(rf"{_DEAD}|mortality|\bdth|^dod$")
LIFE_WORD = re.compile(rf"{_ALIVE}|{_CENSOR}|survived")
FOLLOW_UP_WORD = re.compile(rf"{_FOLLOW_UP}|{_ALIVE}|{_CENSOR}")
OF_LIFE_OR_DEATH = re.compile(
    rf"{DEATH_WORD.pattern}|{LIFE_WORD.pattern}|vital(?! sign)|fustat"
    r"|^(?:os|(?:overall )?surv(?:ival)?) ?(?:status|event)|^os$"
)
MAY_BE_EVENT = re.compile(
    rf"{OF_LIFE_OR_DEATH.pattern}|event|^outcome$|^delta$"
    rf"|^(?:(?:last|final|current|patient|{_FOLLOW_UP}|surv\w*|at) ?)*stat(?:us|e)?\b"
)
OF_OUTCOME = re.compile(rf"{_DEAD}|alive|stat|outcome|vital|surviv|last|follow|event")

# In a cell. DOD and DOC: dead of disease, or of other causes. AWD and NED: alive with it, or not.
_IS_DEAD = re.compile(rf"1?(?:{_DEAD}|expired)(?:(?:of|from|with|dueto).+)?|dod|doc|dooc|dwd")
_IS_ALIVE = re.compile(
    r"0?(?:living|alive(?:(?:with|no|ned|andwell).*)?)|awd|ned|noevidenceofdisease"
)
# These end the follow-up, but another source may know of a later death.
_IS_CENSORED = re.compile(r"0?censored|losttofollowup|ltfu")
NO_CAUSE = re.compile(rf"(?i){_ALIVE}|{_CENSOR}|follow|^no|^0|^n\W?a\b")


def vital_word(cell: str) -> float:
    """1 for a word that means dead, 0 for one that means alive or censored, else NaN."""
    censored = "?" not in cell and _IS_CENSORED.fullmatch(name_key(cell))
    return 0.0 if censored else dead_or_alive(cell)


def dead_or_alive(cell: str) -> float:
    """1 for a word that means dead, 0 for one that means alive, else NaN."""
    key = "" if "?" in cell else name_key(cell)
    return 1.0 if _IS_DEAD.fullmatch(key) else 0.0 if _IS_ALIVE.fullmatch(key) else math.nan


def tells_vital_status(cells: set[str]) -> bool:
    """Whether a column's values speak of life and death. NED alone may be a state of remission."""
    return any(dead_or_alive(cell) == 1 or re.search(_ALIVE, cell, re.I) for cell in cells)
