"""Survival against each score, with no cutoff."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import BLANK, Results
from tumorhet.cohort._wording import Cite, covariate_names, format_p, interval, score_name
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


def _followed(study: Study) -> Iterator[tuple[Member, pd.DataFrame]]:
    """For each score, the patients who have it, a time and an event."""
    for member in study.leads:
        outcomes = study.patients[["survival_days", "event"]]
        followed = outcomes.assign(score=study.scores[member]).dropna()
        if len(followed) > 1:
            yield member, followed


def _rows(study: Study) -> Iterator[SurvivalRow]:
    for member, followed in _followed(study):
        for covariates in (
            [None]
            if study.covariates(study.cohort.sequences[0]) is None
            else [None, study.covariates(study.cohort.sequences[0])]
        ):
            with study.optional("survival"):
                yield _cox(study, member, followed, covariates)
        with study.optional("survival"):
            statistic, p = stats.log_rank(*_times(followed), _above_median(followed))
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
    score, strata = followed["score"] / followed["score"].std(), study.plan.strata
    if covariates is not None:
        followed = followed[followed.index.isin(covariates.index)]
    if strata is not None:
        followed = followed[strata.loc[followed.index] != ""]
        strata = strata.loc[followed.index]
    fit = stats.cox_regression(
        *_times(followed),
        score.loc[followed.index],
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
    for member, followed in _followed(study):
        upper = _above_median(followed)
        for half, patients in (("low", followed[~upper]), ("high", followed[upper])):
            time, event = _times(patients)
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


def _times(followed: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return followed["survival_days"].to_numpy(float), followed["event"].to_numpy(float)


def _finding(results: Results) -> str:
    alpha, sentences = results.provenance["settings"]["alpha"], []
    for row in results.survival.drop_duplicates(["sequence", "score"]).itertuples():
        name = score_name(row.sequence, row.score, len(results.provenance["sequences"]) > 1)
        p = format_p(row.p_value, alpha)
        if row.test == "log-rank":
            sentences.append(f"Split at the median {name}, the log-rank test gives p = {p}.")
            continue
        sentences.append(
            f"With no cutoff, the {'adjusted ' * (row.test == 'cox-adjusted')}hazard ratio for one "
            f"SD of log {name} is {interval(row.hazard_ratio, row.ci_low, row.ci_high)}, p = {p}."
        )
        if row.penalised:
            sentences.append(
                "That score almost orders the deaths, so the estimate is penalised and rough."
            )
        if row.proportional_p <= alpha:
            sentences.append(
                "The hazards do not look proportional "
                f"(p = {format_p(row.proportional_p, alpha)}), so that is an average over time."
            )
    return " ".join(sentences)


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
