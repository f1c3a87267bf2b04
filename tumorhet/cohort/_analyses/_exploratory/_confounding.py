"""Whether something other than the groups could explain a difference in score."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet._core import keyed_rng
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Comparison
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import Results
from tumorhet.cohort._wording import QUANTITIES, format_p, joined, score_name
from tumorhet.stats import relabel

# A factor matters if it is tied loosely to both the score and the groups, or tightly to one.
_LOOSE, _TIGHT = 0.10, 0.01
_RELABELLINGS = 1999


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

    def kruskal(values: pd.Series, levels: pd.Series) -> tuple[float, float]:
        return tuple(stats.kruskal(*(part.to_numpy() for _, part in values.groupby(levels))))

    score, group, site = study.scores[member], comparison.group, study.plan.site
    quantities = {
        "area_mm2": study.patients["area_mm2"],
        "scanner_scale": study.each_scan(member.sequence, lambda scan: scan.scanner_scale),
    }
    for name, by_scan in quantities.items():
        known = study.design.per_patient(np.log(by_scan)).loc[comparison.ids].dropna()
        if known.nunique() > 2 and group[known.index].nunique() > 1:
            rho, score_p = stats.spearmanr(known, score[known.index])
            group_p = kruskal(known, group[known.index])[1]
            yield _row(member, name, len(known), "spearman", rho, score_p, group_p)
    if site is not None and not _is_column(str(site.name), study.comparing.group):
        sites = site.loc[comparison.ids].loc[lambda levels: levels != ""]
        if 1 < sites.nunique() < len(sites) and group[sites.index].nunique() > 1:
            h, score_p = kruskal(score[sites.index], sites)
            group_p = _imbalance_p(group[sites.index], sites, comparison.seed)
            share = h / (len(sites) - 1)
            yield _row(member, str(site.name), len(sites), "eta_squared", share, score_p, group_p)


def _row(
    member: Member,
    factor: str,
    n: int,
    measure: str,
    association: float,
    score_p: float,
    group_p: float,
) -> ConfoundingRow:
    # Larger tumours always give longer trees; that alone does not bias a comparison.
    tight = group_p < _TIGHT or (score_p < _TIGHT and factor != "area_mm2")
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


def _warning(study: Study, row: ConfoundingRow) -> str:
    several = len(study.cohort.sequences) > 1
    score = score_name(row.sequence, row.score, several) if len(study.leads) > 1 else "the score"
    ties = [
        f"{what} (p = {format_p(p)})"
        for what, p in ((score, row.score_p), ("the groups", row.group_p))
        if p < _LOOSE
    ]
    remedy = f"--{'adjust' if row.factor in QUANTITIES else 'strata'} {row.factor}"
    adjusted = any(_is_column(row.factor, name) for name in study.comparing.adjust)
    return (
        f"Possible confounding: {QUANTITIES.get(row.factor, row.factor)} goes with "
        f"{' and with '.join(ties)}, so it could make or mask a difference. "
        + ("See the adjusted test." if adjusted else f"Compare with a run using {remedy}.")
    )


def _imbalance_p(group: pd.Series, site: pd.Series, seed: int) -> float:
    """Pearson's χ² of groups by sites, by permutation, since the counts are small."""
    labels, at_site = pd.factorize(group)[0], pd.get_dummies(site).to_numpy(float)
    expected = np.outer(np.bincount(labels), at_site.mean(axis=0))

    def chi_square(batch: np.ndarray) -> np.ndarray:
        counts = (batch[:, None] == np.arange(len(expected))[:, None]) @ at_site
        return np.sum((counts - expected) ** 2 / expected, axis=(1, 2))

    rng = keyed_rng(seed, "sites")
    return float(relabel(chi_square, labels, permutations=_RELABELLINGS, rng=rng).p_value())


def _finding(results: Results) -> str:
    run = results.provenance
    group, strata = run["settings"]["group"], run["settings"]["strata"]
    matters = results.confounding.groupby("factor", sort=False)["matters"].any()
    asked = {
        QUANTITIES.get(factor, factor): flag
        for factor, flag in matters.items()
        if not _is_column(factor, group) and not _is_column(factor, strata)
    }
    sentences = []
    if flagged := [name for name in asked if asked[name]]:
        sentences.append(f"Possible confounding by {joined(flagged)}.")
    elif asked:
        sentences.append(f"Checked for confounding, and not flagged: {', '.join(asked)}.")
    if strata:
        sentences.append(f"The verdict already allows for {strata}.")
    site_is_used = any(_is_column(run.get("site") or "", name) for name in (group, strata))
    if set(matters.index) <= set(QUANTITIES) and not site_is_used:
        sentences.append("Site was not checked.")
    return " ".join(sentences)


CONFOUNDING = Analysis("confounding", ConfoundingRow, _rows, _finding)
