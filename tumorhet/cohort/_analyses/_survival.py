"""Survival against the score with no cutoff. `followed` is the patients with a time and event."""

import numpy as np
import pandas as pd

from tumorhet.cohort._analyses._compare import Row
from tumorhet.errors import InputError
from tumorhet.stats import cox_regression, kaplan_meier, log_rank


def cox_rows(
    followed: pd.DataFrame,
    strata: pd.Series | None,
    alpha: float,
    covariates: pd.DataFrame | None = None,
) -> list[Row]:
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
    return [
        _counts("cox" if covariates is None else "cox-adjusted", followed)
        | {"hazard_ratio": fit.hazard_ratio, "ci_low": fit.low, "ci_high": fit.high}
        | {"statistic": fit.statistic, "p_value": fit.pvalue}
    ]


def log_rank_rows(followed: pd.DataFrame) -> list[Row]:
    statistic, p_value = log_rank(*_times(followed), _above_median(followed))
    return [_counts("log-rank", followed) | {"statistic": statistic, "p_value": p_value}]


def curve_rows(followed: pd.DataFrame) -> list[Row]:
    upper = _above_median(followed)
    rows = []
    for half, members in (("low", followed[~upper]), ("high", followed[upper])):
        time, event = _times(members)
        for days, surviving in zip(*kaplan_meier(time, event), strict=True):
            rows.append(
                {"half": half, "days": days, "survival": surviving, "at_risk": sum(time >= days)}
                | {"deaths": event[time == days].sum(), "censored": sum(event[time == days] == 0)}
            )
    return rows


def _above_median(followed: pd.DataFrame) -> np.ndarray:
    upper = (followed["score"] > followed["score"].median()).to_numpy()
    if not upper.any():
        raise InputError("No patient with a survival time has a score above the median.")
    return upper


def _times(followed: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return followed["survival_days"].to_numpy(float), followed["event"].to_numpy(float)


def _counts(test: str, followed: pd.DataFrame) -> Row:
    return {"test": test, "patients": len(followed), "deaths": followed["event"].sum()}
