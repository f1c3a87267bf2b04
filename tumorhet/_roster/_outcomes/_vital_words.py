"""Words for life and death."""

import math
import re

from tumorhet._sheets import name_key

# DOD and DOC: dead of disease, or of other causes. AWD and NED: alive with disease, or without.
_DEAD = re.compile(
    r"1?(?:dead|deceased|died|death|expired)(?:(?:of|from|with|dueto).+)?|dod|doc|dooc|dwd"
)
_ALIVE = re.compile(r"0?(?:living|alive(?:(?:with|no|ned|andwell).*)?)|awd|ned|noevidenceofdisease")
# These end the follow-up, but another source may know of a later death.
_CENSORED = re.compile(r"0?censored|losttofollowup|ltfu")


def vital_word(cell: str) -> float:
    """1 for a word that means dead, 0 for one that means alive or censored, else NaN."""
    return 0.0 if "?" not in cell and _CENSORED.fullmatch(name_key(cell)) else dead_or_alive(cell)


def dead_or_alive(cell: str) -> float:
    """1 for a word that means dead, 0 for one that means alive, else NaN."""
    key = "" if "?" in cell else name_key(cell)
    return 1.0 if _DEAD.fullmatch(key) else 0.0 if _ALIVE.fullmatch(key) else math.nan


def tells_vital_status(cells: set[str]) -> bool:
    """Whether a column's values speak of life and death. NED alone may be a state of remission."""
    return any(dead_or_alive(cell) == 1 or re.search("(?i)alive|living", cell) for cell in cells)
