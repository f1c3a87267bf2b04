"""Survival against each score, with no cutoff: Cox regression, and curves split at the median."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._exploratory._followed import each_followed, in_model, times
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import design_of
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import BLANK, Results
from tumorhet.cohort._wording import Cite, covariate_names, format_p, interval, joined, score_name
from tumorhet.errors import InputError


@dataclass(frozen=True, kw_only=True)
class SurvivalRow:
    test: str
    patients: int
    deaths: int
    hazard_ratio: float = BLANK
    ci_low: float = BLANK
    ci_high: float = BLANK
    statistic: float
    p_value: float
    sequence: str
    score: str
    proportional_p: float = BLANK
    penalised: bool = False


@dataclass(frozen=True, kw_only=True)
class CurveRow:
    half: str
    days: float
    survival: float
    at_risk: int
    deaths: int
    censored: int
    sequence: str
    score: str
    ci_low: float = BLANK
    ci_high: float = BLANK


def _rows(study: Study) -> Iterator[SurvivalRow]:
    for member, followed in each_followed(study):
        given = study.covariates(member.sequence)
        for covariates in [None] if given is None else [None, given]:
            with study.optional("survival"):
                yield _cox(study, member, followed, covariates)
        with study.optional("survival"):
            statistic, p = stats.log_rank(*times(followed), _above_median(followed))
            yield SurvivalRow(
                test="log-rank",
                patients=len(followed),
                deaths=followed["event"].sum(),
                statistic=statistic,
                p_value=p,
                sequence=member.sequence,
                score=member.measure,
            )


def _cox(
    study: Study, member: Member, followed: pd.DataFrame, covariates: pd.DataFrame | None
) -> SurvivalRow:
    """The hazard ratio for one standard deviation of the score among all followed patients."""
    followed, strata = in_model(study, followed, covariates)
    fit = stats.cox_regression(
        *times(followed),
        followed["z"],
        covariates=None
        if covariates is None or covariates.empty
        else covariates.loc[followed.index],
        strata=strata,
        confidence=1 - study.comparing.alpha,
    )
    return SurvivalRow(
        test="cox" if covariates is None else "cox-adjusted",
        patients=len(followed),
        deaths=followed["event"].sum(),
        hazard_ratio=fit.hazard_ratio,
        ci_low=fit.low,
        ci_high=fit.high,
        statistic=fit.statistic,
        p_value=fit.pvalue,
        sequence=member.sequence,
        score=member.measure,
        proportional_p=fit.ph_pvalue,
        penalised=fit.penalised,
    )


def _curves(study: Study) -> Iterator[CurveRow]:
    for member, followed in each_followed(study):
        upper = _above_median(followed)
        for half, patients in (("low", followed[~upper]), ("high", followed[upper])):
            time, event = times(patients)
            band = stats.kaplan_meier_band(time, event, confidence=1 - study.comparing.alpha)
            for days, surviving, low, high in zip(
                *stats.kaplan_meier(time, event), *band, strict=True
            ):
                ending = event[time == days]
                yield CurveRow(
                    half=half,
                    days=days,
                    survival=surviving,
                    at_risk=int(np.sum(time >= days)),
                    deaths=ending.sum(),
                    censored=int(np.sum(ending == 0)),
                    sequence=member.sequence,
                    score=member.measure,
                    ci_low=low,
                    ci_high=high,
                )


def _above_median(followed: pd.DataFrame) -> np.ndarray:
    upper = (followed["score"] > followed["score"].median()).to_numpy()
    if not upper.any():
        raise InputError("No patient with a survival time has a score above the median.")
    return upper


def _finding(results: Results) -> str:
    run = results.provenance
    sentences: list[str] = []
    decided = results.verdict is not None and not design_of(run).allows("another hazard ratio")
    for (sequence, score), rows in results.survival.groupby(["sequence", "score"], sort=False):
        name = score_name(sequence, score, len(run["sequences"]) > 1)
        tests = {row.test: row for row in rows.itertuples()}
        sentences += _check(tests, name, run) if decided else _estimates(tests, name, run)
    return " ".join(sentences)


def _check(tests: dict[str, Any], name: str, run: Mapping[str, Any]) -> Iterator[str]:
    if "cox" in tests and pd.notna(p := tests["cox"].proportional_p):
        alpha = run["settings"]["alpha"]
        yield (
            f"The hazards of {name} do not look proportional (p = {format_p(p, alpha)}), so its "
            "hazard ratio is an average over time."
            if p <= alpha
            else f"There is no sign that the hazard ratio of {name} changes with time "
            f"(p = {format_p(p, alpha)})."
        )


def _estimates(tests: dict[str, Any], name: str, run: Mapping[str, Any]) -> Iterator[str]:
    alpha, adjust = run["settings"]["alpha"], joined(run["settings"]["adjust"])
    within = f" within {run['settings']['strata']}" * bool(run["settings"]["strata"])
    fits = [row for test, row in tests.items() if test != "log-rank"]
    if not fits:
        p = format_p(tests["log-rank"].p_value, alpha)
        yield f"Split at the median {name}, the log-rank test of survival gives p = {p}."
    for row in fits:
        kind = "unadjusted " * bool(adjust) if row.test == "cox" else "adjusted "
        opening = (
            f"For survival{within} with no cutoff, the {kind}hazard ratio for one SD of "
            f"log {name} is"
            if row is fits[0]
            else f"Adjusted for {adjust}, it is"
        )
        estimate = interval(row.hazard_ratio, row.ci_low, row.ci_high)
        yield f"{opening} {estimate}, p = {format_p(row.p_value, alpha)}."
        if row.penalised:
            yield "That score almost orders the deaths, so the estimate is penalised and rough."
        if row is fits[0] and row.proportional_p <= alpha:
            yield (
                "The hazards do not look proportional "
                f"(p = {format_p(row.proportional_p, alpha)}), so that is an average over time."
            )


def _method(results: Results, cite: Cite) -> str:
    rows, strata = results.survival, results.provenance["settings"]["strata"]
    tests, phrases = set(rows["test"]), []
    if tests - {"log-rank"}:
        details = ["with Efron's rule for ties"]
        if strata:
            details.append(f"stratified by {strata}")
        if "cox-adjusted" in tests:
            alone = "alone and " * ("cox" in tests)
            details.append(f"{alone}adjusted for {covariate_names(results.provenance)}")
        if rows["penalised"].any():
            details.append("with Firth's penalty where the score almost ordered the deaths")
        if rows["proportional_p"].count():
            details.append("with a Grambsch–Therneau test of proportional hazards")
        phrases.append(f"Cox regression on the score, {', '.join(details)}")
    if "log-rank" in tests:
        phrases.append(f"{'an unstratified' if strata else 'a'} log-rank test at the median score")
    return "; ".join(phrases)


SURVIVAL = Analysis("survival", SurvivalRow, _rows, _finding, _method)
SURVIVAL_CURVES = Analysis("survival_curves", CurveRow, _curves)
