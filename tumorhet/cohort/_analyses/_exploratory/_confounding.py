"""Whether something other than the groups could explain a difference in score."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from tumorhet._core import keyed_rng
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._comparison import Comparison
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import Results
from tumorhet.cohort._wording import (
    FACTOR_NAMES,
    format_p,
)
from tumorhet.stats import (
    relabel,
)

# A factor matters if it is tied loosely to both the score and the groups, or tightly to one.
_LOOSE, _TIGHT = 0.10, 0.01
_RELABELLINGS = 1999
_QUANTITIES = {"area_mm2": "tumour area", "scanner_scale": "scanner scale"}


@dataclass(frozen=True, kw_only=True)
class ConfoundingRow:
    factor: str
    patients: int
    measure: str
    association: float
    score_p: float
    group_p: float
    matters: bool


def _rows(study: Study) -> list[ConfoundingRow]:
    if study.compared is None:
        return []
    comparison, site = study.compared[0], study.design.site
    compared = study.patients.loc[comparison.ids]
    rows = []
    for name in _QUANTITIES:
        known = compared.dropna(subset=name)
        if known[name].nunique() > 2 and known["group"].nunique() > 1:
            rho, score_p = stats.spearmanr(known[name], known["score"])
            group_p = _kruskal(known[name], known["group"])[1]
            rows.append(_row(name, len(known), "spearman", rho, score_p, group_p))
    if site is not None:
        known = compared[site.loc[comparison.ids] != ""]
        sites = site.loc[known.index]
        if 1 < sites.nunique() < len(known) and known["group"].nunique() > 1:
            h, score_p = _kruskal(known["score"], sites)
            group_p = _imbalance_p(known["group"], sites, comparison.seed)
            share = h / (len(known) - 1)
            rows.append(_row(str(site.name), len(known), "eta_squared", share, score_p, group_p))
    study.warnings += _warnings(rows, comparison)
    return rows


def _warnings(rows: list[ConfoundingRow], comparison: Comparison) -> list[str]:
    handled = [c.name for c in (comparison.strata, comparison.group) if c is not None]
    warnings = []
    for row in rows:
        factor = row.factor
        if not row.matters or factor in handled:
            continue
        ties = [
            f"{what} (p = {format_p(p)})"
            for what, p in (("the score", row.score_p), ("the groups", row.group_p))
            if p < _LOOSE
        ]
        remedy = f"--adjust {factor}" if factor in _QUANTITIES else f"--strata {factor}"
        warnings.append(
            f"Possible confounding: {_QUANTITIES.get(factor, factor)} goes with "
            f"{' and with '.join(ties)}, so it could make or mask a difference. "
            f"Compare with a run using {remedy}."
        )
    return warnings


def _row(
    factor: str, n: int, measure: str, association: float, score_p: float, group_p: float
) -> ConfoundingRow:
    # Larger tumours always give longer trees; that alone does not bias a comparison.
    tight = group_p < _TIGHT or (score_p < _TIGHT and factor != "area_mm2")
    matters = bool(tight or max(score_p, group_p) < _LOOSE)
    return ConfoundingRow(
        factor=factor,
        patients=n,
        measure=measure,
        association=association,
        score_p=score_p,
        group_p=group_p,
        matters=matters,
    )


def _kruskal(values: pd.Series, levels: pd.Series) -> tuple[float, float]:
    return tuple(stats.kruskal(*(part.to_numpy() for _, part in values.groupby(levels))))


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
    rows = results.confounding
    names = rows["factor"].map(
        lambda factor: (
            FACTOR_NAMES[factor].split(" (")[0].lower() if factor in FACTOR_NAMES else factor
        )
    )
    unchecked = "" if set(rows["factor"]) - set(FACTOR_NAMES) else " Site was not checked."
    if rows["matters"].any():
        return f"Possible confounding by {' and '.join(names[rows['matters']])}.{unchecked}"
    return f"Checked for confounding, and not flagged: {', '.join(names)}.{unchecked}"


CONFOUNDING = Analysis("confounding", ConfoundingRow, _rows, _finding)
