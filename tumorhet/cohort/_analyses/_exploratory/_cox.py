"""Every coefficient of the adjusted Cox models."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from tumorhet import stats
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._exploratory._followed import each_followed, in_model, times
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import BLANK
from tumorhet.cohort._wording import QUANTITIES
from tumorhet.errors import InputError


@dataclass(frozen=True, kw_only=True)
class CoxRow:
    """`sequence` and `score` name the model, and `per` says what the hazard ratio compares."""

    sequence: str
    score: str
    term: str
    per: str
    patients: int
    deaths: int
    hazard_ratio: float = BLANK
    ci_low: float = BLANK
    ci_high: float = BLANK
    p_value: float = BLANK
    proportional_p: float = BLANK
    penalised: bool = False
    note: str = ""


def _rows(study: Study) -> Iterator[CoxRow]:
    for member, everyone in each_followed(study):
        covariates = study.covariates(member.sequence)
        if covariates is None:
            return
        patients, strata = in_model(study, everyone, covariates)
        if patients["event"].sum() < stats.FEWEST_DEATHS:
            continue  # the survival table has said so
        terms = {(f"log {member.measure}", "one SD"): patients["z"]}
        terms |= _terms(study, covariates.loc[patients.index])
        columns, confidence = pd.concat(terms, axis=1), 1 - study.comparing.alpha
        fits = stats.cox_table(*times(patients), columns, strata=strata, confidence=confidence)
        for (term, per), fit in zip(terms, fits, strict=True):
            row = CoxRow(
                sequence=member.sequence,
                score=member.measure,
                term=term,
                per=per,
                patients=len(patients),
                deaths=patients["event"].sum(),
            )
            if isinstance(fit, InputError):
                # The error calls whichever column is being estimated "the score".
                yield replace(row, note=str(fit).replace("score", "term"))
            else:
                yield replace(
                    row,
                    hazard_ratio=fit.hazard_ratio,
                    ci_low=fit.low,
                    ci_high=fit.high,
                    p_value=fit.pvalue,
                    proportional_p=fit.ph_pvalue,
                    penalised=fit.penalised,
                )


def _terms(study: Study, covariates: pd.DataFrame) -> dict[tuple[str, str], pd.Series]:
    """A category's levels are set against the first that these patients have."""
    given, terms = study.plan.covariates.loc[covariates.index], {}
    for name in study.comparing.adjust:
        if name not in given:
            terms[QUANTITIES[name], "a doubling"] = covariates[name] / math.log(2)
        elif pd.api.types.is_numeric_dtype(given[name]):
            terms[name, "one unit"] = given[name]
        else:
            first, *others = sorted(set(given[name]))
            terms |= {(name, f"{x} against {first}"): 1.0 * (given[name] == x) for x in others}
    return terms


COX = Analysis("cox", CoxRow, _rows)
