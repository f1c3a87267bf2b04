"""Who counts in the analyses of survival: every patient with a score, a time and a status."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._member import Member


def followed(study: Study, members: list[Member]) -> pd.DataFrame:
    """`days` and `event` of the patients who have these scores, whatever their group."""
    scored = study.scores[members].dropna().index
    # A scan that lacks another sequence is not averaged with its patient's other scans, and must
    # not count as a second patient.
    incomplete = study.scores.loc[scored, study.family].isna().any(axis=1)
    best_first = incomplete.sort_values(kind="stable").index
    spare = best_first[best_first.map(study.cohort.patient_of).duplicated()]
    outcomes = study.patients[["survival_days", "event"]].set_axis(["days", "event"], axis=1)
    known = outcomes[outcomes.index.isin(scored.difference(spare))].dropna().astype(float)
    return known if study.design.allows("survival") else known[:0]


def each_followed(study: Study) -> Iterator[tuple[Member, pd.DataFrame]]:
    """For each score, its followed patients, with the log `score` and that in SDs, `z`."""
    for member in study.leads:
        patients = followed(study, [member])
        if len(patients) > 1:
            score = study.scores[member].loc[patients.index]
            yield member, patients.assign(score=score, z=score / score.std())


def in_model(
    study: Study, patients: pd.DataFrame, covariates: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.Series | None]:
    """The patients who have the covariates and a stratum, and their strata."""
    strata = study.plan.strata
    if covariates is not None:
        patients = patients[patients.index.isin(covariates.index)]
    if strata is None:
        return patients, None
    patients = patients[strata.loc[patients.index] != ""]
    return patients, strata.loc[patients.index]


def times(patients: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return patients["days"].to_numpy(float), patients["event"].to_numpy(float)
