"""The smallest difference that the cohort could be expected to show."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import Percent, Results
from tumorhet.cohort._wording import (
    number,
)
from tumorhet.stats import (
    detectable_difference,
)

_POWER = 0.8


@dataclass(frozen=True, kw_only=True)
class DetectableRow:
    group: str
    reference: str
    percent: Percent
    alpha: float
    power: float
    ratio: float


def _rows(study: Study) -> Iterator[DetectableRow]:
    if study.compared is None:
        return
    comparison = study.compared[0]
    found, alpha = comparison.differences(study.patients["score"]), study.comparing.alpha
    for level, error, df in zip(comparison.levels[1:], found.standard_error, found.df, strict=True):
        yield DetectableRow(
            group=level,
            reference=comparison.levels[0],
            percent=study.measuring.score_percent,
            alpha=alpha,
            power=_POWER,
            ratio=np.exp(detectable_difference(error, df, alpha=alpha, power=_POWER)),
        )


def _finding(results: Results) -> str:
    parts = [
        f"a {row.group}/{row.reference} ratio of {number(row.ratio)} or {number(1 / row.ratio)}"
        for row in results.detectable.itertuples()
    ]
    return (
        f"This cohort had about {results.detectable['power'].iloc[0]:.0%} power to detect "
        f"{', and '.join(parts)}; ratios nearer 1 could well be missed."
    )


DETECTABLE = Analysis("detectable", DetectableRow, _rows, _finding)
