"""The verdict's test with covariates allowed for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from tumorhet import stats
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Comparison, design_of
from tumorhet.cohort._store import Percent, Results
from tumorhet.cohort._wording import Cite, covariate_names, format_p, joined, score_name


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
    if not study.comparing.adjust or study.compared is None:
        return
    comparison, family = _test(study, study.compared[0])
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


def _test(study: Study, comparison: Comparison) -> tuple[Comparison, stats.Family]:
    """Each sequence's scores are adjusted for its own scanner scale, under shared permutations."""
    own = {name: study.covariates(name) for name in study.cohort.sequences}
    covariates = {name: given for name, given in own.items() if given is not None}
    first, *others = covariates.values()
    for given in covariates.values():
        comparison = comparison.among(given.index)
    if all(given.equals(first) for given in others):
        return comparison, comparison.adjusted(study.scores[study.family], first)
    leading, *rest = (
        comparison.adjusted(study.scores[[m for m in study.family if m.sequence == name]], given)
        for name, given in covariates.items()
    )
    return comparison, leading.joined(*rest)


def _finding(results: Results) -> str:
    row, verdict, run = results.adjusted.iloc[0], results.verdict, results.provenance
    assert verdict
    design, rows = design_of(run), results.adjusted.set_index(["sequence", "score", "group"])
    same = rows.loc[verdict.sequence, verdict.measure, verdict.group]
    both_differ = verdict.differs and same["p_overall"] <= verdict.alpha
    turned = both_differ and len(design.levels) == 2 and (same["ratio"] > 1) != (verdict.ratio > 1)
    adjusted = replace(
        verdict,
        **same[["ratio", "ci_low", "ci_high"]],
        percent=None if pd.isna(same["percent"]) else same["percent"],
    )
    name = score_name(verdict.sequence, verdict.measure, len(run["sequences"]) > 1)
    size = design.size(adjusted, name)
    return (
        f"Adjusted for {joined(run['settings']['adjust'])}, "
        f"p = {format_p(row['p_value'], verdict.alpha)} in {row['patients']} patients"
        + f" (adjusted {size})" * bool(size)
        + (f", and the {design.noun} is in the opposite direction: a reversal." if turned else ".")
    )


def _method(results: Results, cite: Cite) -> str:
    design = design_of(results.provenance)
    return design.adjustment(covariate_names(results.provenance, design.of), cite)


ADJUSTED = Analysis("adjusted", AdjustedRow, _rows, _finding, _method)
