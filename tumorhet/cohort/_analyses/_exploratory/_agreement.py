"""How well each score agrees between the rows of one patient, which --repeats all averages."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import Percent, Results
from tumorhet.cohort._wording import Cite, interval, joined, score_name


@dataclass(frozen=True, kw_only=True)
class AgreementRow:
    sequence: str
    measure: str
    percent: Percent
    patients: int
    scans: int
    icc: float
    ci_low: float
    ci_high: float
    decides: bool


def _rows(study: Study) -> Iterator[AgreementRow]:
    repeats = study.design.repeats
    patient_of = pd.Series({key: name for name in repeats for key in repeats[name]}, dtype=object)
    for member in sorted(study.scan_scores, key=lambda member: member not in study.family):
        scores = np.log(study.scan_scores[member].loc[patient_of.index].dropna())
        patients = patient_of[scores.index].loc[lambda names: names.duplicated(keep=False)]
        if len(patients):
            with study.optional("agreement"):
                found = stats.icc(
                    scores[patients.index], patients, confidence=1 - study.comparing.alpha
                )
                yield AgreementRow(
                    **vars(member),
                    patients=patients.nunique(),
                    scans=len(patients),
                    icc=found.value,
                    ci_low=found.low,
                    ci_high=found.high,
                    decides=member in study.family,
                )


def _finding(results: Results) -> str:
    run, rows = results.provenance, results.agreement.query("decides")
    rows = rows[rows["percent"].isna() | (rows["percent"] == run["score_percent"])]
    if rows.empty:
        return ""
    parts = joined(
        f"{interval(row.icc, row.ci_low, row.ci_high, 0)} for "
        + score_name(row.sequence, row.measure, len(run["sequences"]) > 1)
        for row in rows.itertuples()
    )
    scans, patients = rows[["scans", "patients"]].iloc[0]
    return (
        f"In the {patients} patients with several scans ({scans} in all), the ICC between a "
        f"patient's scans is {parts}."
    )


def _method(results: Results, cite: Cite) -> str:
    return "the one-way intraclass correlation, ICC(1,1), of log scores between a patient's scans"


AGREEMENT = Analysis("agreement", AgreementRow, _rows, _finding, _method)
