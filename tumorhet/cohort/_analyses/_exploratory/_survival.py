"""Survival against the score, with no cutoff."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet.cohort._analyses._analysis import Analysis, Cite
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import BLANK, Results
from tumorhet.cohort._wording import (
    interval,
    p_value,
)
from tumorhet.errors import InputError
from tumorhet.stats import (
    cox_regression,
    kaplan_meier,
    log_rank,
)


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


@dataclass(frozen=True, kw_only=True)
class CurveRow:
    half: str
    days: float
    survival: float
    at_risk: int
    deaths: int
    censored: int


def _followed(study: Study) -> pd.DataFrame:
    return study.patients.dropna(subset=["survival_days", "event"])


def _rows(study: Study) -> Iterator[SurvivalRow]:
    followed = _followed(study)
    if len(followed) < 2:
        return
    for covariates in [None] if study.covariates is None else [None, study.covariates]:
        with study.optional("survival"):
            yield _cox(followed, study.design.strata, study.comparing.alpha, covariates)
    with study.optional("survival"):
        statistic, p = log_rank(*_times(followed), _above_median(followed))
        yield SurvivalRow(
            test="log-rank",
            patients=len(followed),
            deaths=followed["event"].sum(),
            statistic=statistic,
            p_value=p,
        )


def _cox(
    followed: pd.DataFrame,
    strata: pd.Series | None,
    alpha: float,
    covariates: pd.DataFrame | None = None,
) -> SurvivalRow:
    """The hazard ratio for one standard deviation of the score among all followed patients."""
    score = followed["score"] / followed["score"].std()
    if covariates is not None:
        followed = followed[followed.index.isin(covariates.index)]
    if strata is not None:
        followed = followed[strata.loc[followed.index] != ""]
        strata = strata.loc[followed.index]
    if covariates is not None:
        covariates = covariates.loc[followed.index]
        # What never varies within a stratum is already in that stratum's baseline hazard.
        within = np.zeros(len(followed)) if strata is None else strata
        covariates = covariates.loc[:, covariates.groupby(within).nunique().max() > 1]
    fit = cox_regression(
        followed["survival_days"],
        followed["event"],
        score.loc[followed.index],
        covariates=None if covariates is None or covariates.empty else covariates,
        strata=strata,
        confidence=1 - alpha,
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
    )


def _curves(study: Study) -> Iterator[CurveRow]:
    followed = _followed(study)
    if len(followed) < 2:
        return
    upper = _above_median(followed)
    for half, members in (("low", followed[~upper]), ("high", followed[upper])):
        time, event = _times(members)
        for days, surviving in zip(*kaplan_meier(time, event), strict=True):
            yield CurveRow(
                half=half,
                days=days,
                survival=surviving,
                at_risk=sum(time >= days),
                deaths=event[time == days].sum(),
                censored=sum(event[time == days] == 0),
            )


def _above_median(followed: pd.DataFrame) -> np.ndarray:
    upper = (followed["score"] > followed["score"].median()).to_numpy()
    if not upper.any():
        raise InputError("No patient with a survival time has a score above the median.")
    return upper


def _times(followed: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return followed["survival_days"].to_numpy(float), followed["event"].to_numpy(float)


def _finding(results: Results) -> str:
    alpha = results.provenance["settings"]["alpha"]
    row = results.survival.iloc[0]
    p = p_value(row["p_value"], alpha)
    if row["test"] == "log-rank":
        return f"Split at the median score, the log-rank test gives p = {p}."
    return (
        "With no cutoff, the hazard ratio for one SD of the score is "
        f"{interval(row['hazard_ratio'], row['ci_low'], row['ci_high'])}, p = {p}."
    )


def _method(results: Results, cite: Cite) -> str:
    phrases = {
        "cox": "Cox regression on the score, with Efron's rule for ties",
        "log-rank": "a log-rank test at the median score",
    }
    return "; ".join(phrases[test] for test in results.survival["test"] if test in phrases)


SURVIVAL = Analysis("survival", SurvivalRow, _rows, _finding, _method)
SURVIVAL_CURVES = Analysis("survival_curves", CurveRow, _curves)
