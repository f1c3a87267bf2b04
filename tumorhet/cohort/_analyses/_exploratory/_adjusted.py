"""The groups' difference with covariates allowed for."""

from collections.abc import Iterator
from dataclasses import dataclass

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import design_of
from tumorhet.cohort._store import Percent, Results
from tumorhet.cohort._wording import Cite, covariate_names, format_p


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
    sequence: str
    score: str
    p_overall: float


def _rows(study: Study) -> Iterator[AdjustedRow]:
    if study.covariates(study.cohort.sequences[0]) is None or study.compared is None:
        return
    comparison = study.compared[0].among(study.covariates(study.cohort.sequences[0]).index)
    family = comparison.adjusted(
        study.scores[study.family], study.covariates(study.cohort.sequences[0])
    )
    for effect in comparison.strongest(family, study.family):
        yield AdjustedRow(
            covariates=", ".join(study.comparing.adjust),
            patients=len(comparison.ids),
            group=effect.group,
            reference=effect.reference,
            percent=effect.percent,
            ratio=effect.ratio,
            ci_low=effect.ci_low,
            ci_high=effect.ci_high,
            statistic=family.statistic.max(),
            p_value=family.pvalue,
            sequence=effect.sequence,
            score=effect.measure,
            p_overall=effect.p_overall,
        )


def _finding(results: Results) -> str:
    row, verdict = results.adjusted.iloc[0], results.verdict
    assert verdict
    rows = results.adjusted.set_index(["sequence", "score", "group"])
    same = rows.loc[verdict.sequence, verdict.measure, verdict.group]
    both_differ = verdict.differs and same["p_overall"] <= verdict.alpha
    turned = both_differ and len(verdict.sizes) == 2 and (same["ratio"] > 1) != (verdict.ratio > 1)
    return (
        f"Adjusted for {row['covariates']}, p = {format_p(row['p_value'], verdict.alpha)} "
        f"in {row['patients']} patients"
        + (", and the difference is in the opposite direction: a reversal." if turned else ".")
    )


def _method(results: Results, cite: Cite) -> str:
    covariates = covariate_names(results.provenance, design_of(results.provenance).of)
    return f"a Freedman–Lane test {cite('freedman')} adjusted for {covariates}"


ADJUSTED = Analysis("adjusted", AdjustedRow, _rows, _finding, _method)
