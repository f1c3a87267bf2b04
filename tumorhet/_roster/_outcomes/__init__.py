"""Survival: which columns hold it, and what their cells mean."""

from tumorhet._roster._outcomes._headings import is_outcome_heading
from tumorhet._roster._outcomes._survival import Survival
from tumorhet._roster._outcomes._survival import check_other_table
from tumorhet._roster._outcomes._survival import read_survival

__all__ = ['is_outcome_heading', 'Survival', 'check_other_table', 'read_survival']
