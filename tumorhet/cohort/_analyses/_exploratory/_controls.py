"""Every test again, between random halves of each group that is large enough."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tumorhet._core import keyed_rng
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._analyses._tests import rows_between
from tumorhet.stats import (
    FEWEST_IN_GROUP,
)


@dataclass(frozen=True, kw_only=True)
class ControlsRow:
    group: str
    test: str
    percent: str
    statistic: float
    df1: float
    df2: float
    p_value: float
    false_alarm_rate: float


def _rows(study: Study) -> Iterator[ControlsRow]:
    if study.compared is None:
        return
    comparison = study.compared[0]
    for level, size in comparison.sizes.items():
        if size >= 2 * FEWEST_IN_GROUP:
            ids = comparison.ids[comparison.group == level]
            halves = keyed_rng(comparison.seed, "halves", level).permutation(size) % 2
            split = replace(
                comparison.cheaper(),
                group=pd.Series(np.array(["a", "b"])[halves], ids),
                design=replace(comparison.design, groups=["a", "b"]),
                strata=None,
            )
            for row in rows_between(study, split, split.test(study.scores[study.family])):
                yield ControlsRow(group=level, **vars(row))


CONTROLS = Analysis("controls", ControlsRow, _rows)
