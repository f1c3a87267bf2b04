"""Whether something else, tied to both the score and the outcome, could explain the verdict."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Comparison, design_of, kruskal
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import Results
from tumorhet.cohort._wording import (
    QUANTITIES,
    format_p,
    joined,
    on_sequence,
    score_name,
)

# A factor matters if it is tied loosely to both the score and the outcome, or tightly to one.
_LOOSE, _TIGHT = 0.10, 0.01
# A tumour's size and the divisor of its scale enter the score by construction. That alone biases
# no comparison, so these matter only if they go with the outcome too.
_EXPECTED_WITH_SCORE = ("area_mm2", "reference_cv")


@dataclass(frozen=True, kw_only=True)
class ConfoundingRow:
    factor: str
    patients: int
    measure: str
    association: float
    score_p: float
    group_p: float
    matters: bool
    sequence: str
    score: str


def _rows(study: Study) -> Iterator[ConfoundingRow]:
    if study.compared is None:
        return
    for member in study.leads:
        for row in _factors(study, study.compared[0], member):
            if row.matters and not _is_column(row.factor, study.comparing.strata):
                study.warnings.append(_warning(study, row))
            yield row


def _factors(study: Study, comparison: Comparison, member: Member) -> Iterator[ConfoundingRow]:
    from scipy import stats

    score, site, goes_with = study.scores[member], study.plan.site, study.design.goes_with
    quantities = {"area_mm2": study.patients["area_mm2"]}
    if study.tree.scaled:
        for name in ("scanner_scale", "reference_cv"):
            quantities[name] = study.each_scan(member.sequence, attrgetter(name))
        # Tissue with no CV has a mean of 0 or less: the images were shifted, as by a z-score.
        if quantities["reference_cv"].count() < quantities["scanner_scale"].count():
            del quantities["reference_cv"]
    for name, by_scan in quantities.items():
        logs = np.log(by_scan.where(by_scan > 0))
        known = study.design.per_patient(logs).loc[comparison.ids].dropna()
        if known.nunique() > 2 and (outcome_p := goes_with(comparison, known)) is not None:
            rho, score_p = stats.spearmanr(known, score[known.index])
            yield _row(member, name, len(known), "spearman", rho, score_p, outcome_p)
    if site is not None and not _is_outcome(str(site.name), vars(study.comparing)):
        sites = site.loc[comparison.ids].loc[lambda levels: levels != ""]
        several = 1 < sites.nunique() < len(sites)
        if several and (outcome_p := goes_with(comparison, sites)) is not None:
            h, score_p = kruskal(score[sites.index], sites)
            share = h / (len(sites) - 1)
            yield _row(member, str(site.name), len(sites), "eta_squared", share, score_p, outcome_p)


def _row(
    member: Member,
    factor: str,
    n: int,
    measure: str,
    association: float,
    score_p: float,
    group_p: float,
) -> ConfoundingRow:
    tight = group_p < _TIGHT or (score_p < _TIGHT and factor not in _EXPECTED_WITH_SCORE)
    return ConfoundingRow(
        factor=factor,
        patients=n,
        measure=measure,
        association=association,
        score_p=score_p,
        group_p=group_p,
        matters=bool(tight or max(score_p, group_p) < _LOOSE),
        sequence=member.sequence,
        score=member.measure,
    )


def _is_column(factor: str, option: str | None) -> bool:
    return option is not None and factor.casefold() == option.strip().casefold()


def _is_outcome(factor: str, settings: Mapping[str, Any]) -> bool:
    return any(_is_column(factor, settings.get(option)) for option in ("group", "outcome"))


def _warning(study: Study, row: ConfoundingRow) -> str:
    several = len(study.cohort.sequences) > 1
    score = score_name(row.sequence, row.score, several) if len(study.leads) > 1 else "the score"
    ties = [
        f"{what} (p = {format_p(p)})"
        for what, p in ((score, row.score_p), (study.design.against, row.group_p))
        if p < _LOOSE
    ]
    adjusted = any(_is_column(row.factor, name) for name in study.comparing.adjust)
    flag = "--adjust" if row.factor in QUANTITIES else "--strata"
    run = "--tree rank" if row.factor == "reference_cv" else f"{flag} {row.factor}"
    return (
        f"Possible confounding: {QUANTITIES.get(row.factor, row.factor)} goes with "
        f"{' and with '.join(ties)}, so it could make or mask the {study.design.noun}. "
        + ("See the adjusted test." if adjusted else f"Compare with a run using {run}.")
    )


def _finding(results: Results) -> str:
    run = results.provenance
    settings, strata = run["settings"], run["settings"]["strata"]
    matters = results.confounding.groupby("factor", sort=False)["matters"].any()
    asked = {
        QUANTITIES.get(factor, factor): flag
        for factor, flag in matters.items()
        if not _is_outcome(factor, settings) and not _is_column(factor, strata)
    }
    sentences = []
    if flagged := [name for name in asked if asked[name]]:
        sentences.append(f"Possible confounding by {joined(flagged)}.")
    elif asked:
        sentences.append(f"Checked for confounding, and not flagged: {', '.join(asked)}.")
    if strata:
        sentences.append(f"The verdict already allows for {strata}.")
    site = run.get("site") or ""
    site_is_used = _is_outcome(site, settings) or _is_column(site, strata)
    if set(matters.index) <= set(QUANTITIES) and not site_is_used:
        sentences.append("Site was not checked.")
    return " ".join([*sentences, *_why_scalings_differ(results)])


def _why_scalings_differ(results: Results) -> Iterator[str]:
    rows = results.confounding.query("factor == 'reference_cv'").sort_values("group_p")
    if rows.empty or rows["group_p"].iloc[0] >= _LOOSE:
        return
    run, row = results.provenance, rows.iloc[0]
    design = design_of(run)
    on = on_sequence(row["sequence"], run["sequences"])
    yield (
        "The zscore and median scalings differ by the reference tissue's coefficient of variation "
        f"(CV), which is no property of the tumour. Here {design.of}that CV{on} goes with "
        f"{design.against} (p = {format_p(row['group_p'])}), so the two can give different answers."
    )


CONFOUNDING = Analysis("confounding", ConfoundingRow, _rows, _finding)
