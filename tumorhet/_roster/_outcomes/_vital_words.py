"""Words for life and death."""

import math

from tumorhet._sheets import name_key

_DEAD = frozenset(["dead", "deceased", "died", "death", "expired", "1deceased", "1dead"])
_ALIVE = frozenset(
    ["alive", "living", "censored", "losttofollowup", "ltfu", "0living", "0alive", "0censored"]
)


def vital_word(cell: str) -> float:
    """1 for a word that means dead, 0 for one that means alive or censored, else NaN."""
    key = name_key(cell)
    if "?" in cell:
        return math.nan
    return 1.0 if key in _DEAD else 0.0 if key in _ALIVE else math.nan
