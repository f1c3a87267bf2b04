"""A file for each analysis: its rows, its columns and its sentence."""

from tumorhet.cohort._analyses._list import TABLES
from tumorhet.cohort._analyses._list import findings
from tumorhet.cohort._analyses._list import results_of
from tumorhet.cohort._analyses._listings import cause_of
from tumorhet.cohort._analyses._methods import methods
from tumorhet.cohort._analyses._review import scans_to_review
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._analyses._verdict import meaning

__all__ = ['TABLES', 'findings', 'results_of', 'cause_of', 'methods', 'scans_to_review', 'Study', 'meaning']
