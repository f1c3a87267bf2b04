"""Survival: which columns hold it, and what their cells mean."""

from tumorhet._roster._outcomes._columns import SURVIVAL_DEFAULTS, NoTimes
from tumorhet._roster._outcomes._headings import is_outcome_heading
from tumorhet._roster._outcomes._survival import check_other_table, read_survival
from tumorhet._roster._outcomes._words import DEAD_WORDS

__all__ = [
    "DEAD_WORDS",
    "SURVIVAL_DEFAULTS",
    "NoTimes",
    "check_other_table",
    "is_outcome_heading",
    "read_survival",
]
