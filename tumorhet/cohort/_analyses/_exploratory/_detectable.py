"""The smallest effect that the verdict's own test could be expected to find."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tumorhet._core import keyed_rng
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import design_of
from tumorhet.cohort._store import Percent, Results
from tumorhet.cohort._wording import joined, number, score_name
from tumorhet.errors import InputError
from tumorhet.stats import detectable_shift

_POWER = 0.8
_MOST_GROUPS = 6


@dataclass(frozen=True, kw_only=True)
class DetectableRow:
    group: str
    reference: str
    percent: Percent
    alpha: float
    power: float
    ratio: float
    sequence: str
    score: str


def _rows(study: Study) -> Iterator[DetectableRow]:
    if study.compared is None:
        return
    comparison, members = study.compared[0], study.family
    if len(comparison.levels) > _MOST_GROUPS:
        raise InputError(f"Power is simulated for at most {_MOST_GROUPS} groups.")
    values = comparison.values(study.scores[members])
    for lead in study.leads:
        shifted = [(m.sequence, m.measure) == (lead.sequence, lead.measure) for m in members]
        for group, level in enumerate(comparison.levels[1:], 1):
            shift = detectable_shift(
                comparison.contrast,
                values,
                group,
                np.array(shifted),
                alpha=study.comparing.alpha,
                power=_POWER,
                permutations=study.comparing.permutations,
                rng=keyed_rng(comparison.seed, "power"),
            )
            yield DetectableRow(
                group=level,
                reference=comparison.levels[0],
                percent=lead.percent,
                alpha=study.comparing.alpha,
                power=_POWER,
                ratio=np.exp(shift),
                sequence=lead.sequence,
                score=lead.measure,
            )


def _finding(results: Results) -> str:
    rows, several = results.detectable, len(results.provenance["sequences"]) > 1
    power = f"{rows['power'].iloc[0]:.0%} power"
    design = design_of(results.provenance)
    if rows["ratio"].isna().all():
        return f"The test is too small to find any {design.noun} reliably, however large."
    parts = []
    for row in rows.dropna(subset="ratio").itertuples():
        name = score_name(row.sequence, row.score, several)
        sizes = f"{number(row.ratio)} or {number(1 / row.ratio)}"
        parts.append(f"a {design.effect_sized(row.group, row.reference, name, sizes)}")
    test = "A t test on this cohort" if results.provenance["method_version"] < 2 else "This test"
    weak = joined(
        (g for g in design.groups if rows["ratio"][rows["group"] == g].isna().any()), "or"
    )
    return (
        f"{test} had about {power} to detect {'; '.join(parts)}. Ratios nearer 1 could well be "
        "missed." + (f" A difference in {weak} alone could be missed at any size." if weak else "")
    )


DETECTABLE = Analysis("detectable", DetectableRow, _rows, _finding)
