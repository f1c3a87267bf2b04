"""A file for each analysis: its rows, its columns and its sentence."""

from tumorhet.cohort._analyses._excluded import cause_of
from tumorhet.cohort._analyses._features import feature_table
from tumorhet.cohort._analyses._list import TABLES, findings, results_of
from tumorhet.cohort._analyses._methods import methods
from tumorhet.cohort._analyses._review import scans_to_review
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._analyses._trial import Trial
from tumorhet.cohort._analyses._verdict import ComparisonRow, decide, meaning

__all__ = [
    "TABLES",
    "ComparisonRow",
    "Study",
    "Trial",
    "cause_of",
    "decide",
    "feature_table",
    "findings",
    "meaning",
    "methods",
    "results_of",
    "scans_to_review",
]
