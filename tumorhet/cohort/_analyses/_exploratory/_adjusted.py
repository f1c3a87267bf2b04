"""The groups' difference with covariates allowed for."""

from collections.abc import Iterator
from dataclasses import dataclass

from tumorhet.cohort._analyses._analysis import Analysis, Cite
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import Percent, Results
from tumorhet.cohort._wording import (
    p_value,
)


@dataclass(frozen=True, kw_only=True)
class AdjustedRow:
    covariates: str
    patients: int
    group: str
    reference: str
    percent: Percent
    ratio: float
    ci_low: float
    ci_high: float
    statistic: float
    p_value: float


def _rows(study: Study) -> Iterator[AdjustedRow]:
    if study.covariates is None or study.compared is None:
        return
    comparison = study.compared[0].among(study.covariates.index)
    statistics, p = comparison.adjusted(study.scores, study.covariates)
    for effect in comparison.ratios(study.scores.iloc[:, statistics.argmax()], study.covariates):
        yield AdjustedRow(
            covariates=", ".join(study.comparing.adjust),
            patients=len(comparison.ids),
            **vars(effect),
            statistic=statistics.max(),
            p_value=p,
        )


def _finding(results: Results) -> str:
    alpha = results.provenance["settings"]["alpha"]
    row = results.adjusted.iloc[0]
    return (
        f"Adjusted for {row['covariates']}, p = {p_value(row['p_value'], alpha)} "
        f"in {row['patients']} patients."
    )


def _method(results: Results, cite: Cite) -> str:
    covariates = results.adjusted["covariates"].iloc[0]
    return f"a Freedman–Lane test {cite('freedman')} adjusted for {covariates}"


ADJUSTED = Analysis("adjusted", AdjustedRow, _rows, _finding, _method)
