"""Survival: which columns hold it, and what their cells mean."""

from tumorhet._roster._outcomes._headings import is_outcome_heading
from tumorhet._roster._outcomes._survival import Survival, check_other_table, read_survival

__all__ = ["Survival", "check_other_table", "is_outcome_heading", "read_survival"]
