"""The list of analyses, and a run through it."""

from typing import Any

import pandas as pd

from tumorhet.cohort._analyses import _exploratory, _listings, _tests
from tumorhet.cohort._analyses._characteristics import CHARACTERISTICS
from tumorhet.cohort._analyses._correspondence import CORRESPONDENCE, pair_cards
from tumorhet.cohort._analyses._excluded import EXCLUDED
from tumorhet.cohort._analyses._features import FEATURES
from tumorhet.cohort._analyses._review import REVIEW
from tumorhet.cohort._analyses._sensitivity import SENSITIVITY
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._analyses._verdict import COMPARISONS, decide
from tumorhet.cohort._store import Results, make_table
from tumorhet.errors import InputError

ANALYSES = (
    *_listings.ANALYSES,
    FEATURES,
    COMPARISONS,
    _tests.TESTS,
    _tests.EFFECTS,
    EXCLUDED,
    SENSITIVITY,
    *_exploratory.ANALYSES,
    CORRESPONDENCE,
    CHARACTERISTICS,
    REVIEW,
)
TABLES = {analysis.table: analysis.row for analysis in ANALYSES}


def results_of(study: Study, provenance: dict[str, Any]) -> Results:
    try:
        verdict = decide(study)
        summary = verdict.sentence
    except InputError as error:
        verdict, summary = None, f"No verdict. {error}"
    for analysis in ANALYSES:
        study.tables[analysis.table] = make_table(analysis.row, [])
        if study.design.allows(analysis.table):
            with study.optional(analysis.table):
                study.tables[analysis.table] = make_table(analysis.row, analysis.rows(study))
    records, failures = study.gathered.records, study.gathered.failures
    incomplete = {
        key: study.reasons[key]
        for key, record in records.items()
        if len(record.sequences) < len(study.cohort.sequences)
    }
    warnings = [
        *study.warnings,
        *(f"{key} was not measured: {failure.reason}" for key, failure in failures.items()),
        *(f"{key} is left out of the verdict. {why}" for key, why in incomplete.items()),
        *(f"{key}: {note}" for key, record in records.items() for note in record.warnings),
    ]
    return Results(
        **study.tables | {"patients": _with_users_columns(study)},
        verdict=verdict,
        summary=summary,
        warnings=tuple(dict.fromkeys(warnings)),
        provenance=provenance | {"pictured": study.pictured},
        _cards=study.cards,
        _pair_cards=pair_cards(study),
    )


def findings(results: Results) -> dict[str, str]:
    """What each analysis that ran found, by the name of its table."""
    sentences = {
        analysis.table: analysis.finding(results)
        for analysis in ANALYSES
        if analysis.finding and len(getattr(results, analysis.table))
    }
    return {table: sentence for table, sentence in sentences.items() if sentence}


def _with_users_columns(study: Study) -> pd.DataFrame:
    patients, table = study.tables["patients"].copy(), study.cohort.table
    measured = table[table["id"].isin(study.gathered.records.keys())]
    for name in study.cohort.users_columns:
        free_name = name
        while free_name in patients:
            free_name = f"table_{free_name}"
        patients[free_name] = pd.Series(list(measured[name]), dtype=str)
    return patients
