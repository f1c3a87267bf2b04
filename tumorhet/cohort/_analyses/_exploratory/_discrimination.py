"""How well each score orders patients by outcome, alone and on top of the --adjust covariates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tumorhet import stats
from tumorhet._core import keyed_rng
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._exploratory._followed import followed, in_model
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Target, design_of, survival_target
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import BLANK, Results
from tumorhet.cohort._wording import Cite, format_p, interval, joined, number, score_name
from tumorhet.errors import InputError


@dataclass(frozen=True, kw_only=True)
class DiscriminationRow:
    """`value` is taken in the direction that `higher_in` names, so it is at least a half."""

    sequence: str
    score: str
    outcome: str
    measure: str
    patients: int
    value: float
    ci_low: float
    ci_high: float
    higher_in: str
    adjusted_patients: int | None = None
    without_score: float = BLANK
    with_score: float = BLANK
    without_corrected: float = BLANK
    with_corrected: float = BLANK
    gain: float = BLANK
    statistic: float = BLANK
    p_value: float = BLANK
    note: str = ""


def _rows(study: Study) -> Iterator[DiscriminationRow]:
    for member in study.leads:
        for target in _targets(study, member):
            with study.optional("discrimination"):
                yield _with_covariates(study, member, target, _alone(study, member, target))


def _targets(study: Study, member: Member) -> Iterator[Target]:
    """The verdict's outcome, and then survival. Three or more groups have no one order."""
    if study.compared and (target := study.design.target(study.compared[0])):
        yield target
    patients = followed(study, [member])
    if patients["event"].sum() >= stats.FEWEST_DEATHS:
        yield survival_target(patients)


def _alone(study: Study, member: Member, target: Target) -> DiscriminationRow:
    data, strata = in_model(study, target.data, None)
    value, low, high = target.concordance(
        *data.to_numpy(float).T,
        study.scores[member].loc[data.index],
        strata=strata,
        confidence=1 - study.comparing.alpha,
    )
    rising = value >= 0.5
    return DiscriminationRow(
        sequence=member.sequence,
        score=member.measure,
        outcome=target.name,
        measure=target.measure,
        patients=len(data),
        value=value if rising else 1 - value,
        ci_low=low if rising else 1 - high,
        ci_high=high if rising else 1 - low,
        higher_in=target.ends[rising],
    )


def _with_covariates(
    study: Study, member: Member, target: Target, row: DiscriminationRow
) -> DiscriminationRow:
    covariates = study.covariates(member.sequence)
    if covariates is None:
        return row
    data, strata = in_model(study, target.data, covariates)
    try:
        added = target.added(
            *data.to_numpy(float).T,
            study.scores[member].loc[data.index],
            covariates.loc[data.index],
            strata=strata,
            rng=keyed_rng(study.seed, "optimism"),
        )
    except InputError as error:
        return replace(row, note=str(error))
    return replace(
        row,
        adjusted_patients=len(data),
        without_score=added.apparent[0],
        with_score=added.apparent[1],
        without_corrected=added.corrected[0],
        with_corrected=added.corrected[1],
        gain=added.corrected[1] - added.corrected[0],
        statistic=added.statistic,
        p_value=added.pvalue,
    )


def _finding(results: Results) -> str:
    """Of the first outcome alone, which is the verdict's wherever that has a row."""
    run, rows = results.provenance, results.discrimination
    of, alpha = design_of(run).of, run["settings"]["alpha"]
    within = f" within {run['settings']['strata']}" * bool(run["settings"]["strata"])
    sentences, opening = [], f"For {rows['outcome'].iloc[0]}{within}, the"
    for row in rows[rows["outcome"] == rows["outcome"].iloc[0]].itertuples():
        name = of + score_name(row.sequence, row.score, len(run["sequences"]) > 1)
        sentences.append(
            f"{opening} {row.measure} of {name} is "
            f"{interval(row.value, row.ci_low, row.ci_high, 0.5)}, with higher values in "
            f"{row.higher_in}."
        )
        opening = "The"
        if pd.notna(row.gain):
            sentences.append(_added(row, joined(run["settings"]["adjust"]), alpha))
    return " ".join(sentences)


def _added(row: Any, covariates: str, alpha: float) -> str:
    test = "" if pd.isna(row.p_value) else f" (likelihood ratio p = {format_p(row.p_value, alpha)})"
    return (
        f"Adding it to {covariates} takes the {row.measure}, corrected for optimism, from "
        f"{number(row.without_corrected)} to {number(row.with_corrected)}{test}."
    )


def _method(results: Results, cite: Cite) -> str:
    rows = results.discrimination
    phrase = f"the {joined(rows['measure'].unique())} of the score, with jackknife intervals"
    if not rows["gain"].count():
        return phrase
    test = "a likelihood ratio test and by " * bool(rows["p_value"].count())
    return (
        f"{phrase}; what the score adds to the covariates, by {test}the change in concordance, "
        f"corrected for optimism with {stats.RESAMPLES} bootstrap samples"
    )


DISCRIMINATION = Analysis("discrimination", DiscriminationRow, _rows, _finding, _method)
