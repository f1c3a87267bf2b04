"""The patients without whom the verdict would change."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Comparison
from tumorhet.cohort._wording import format_p
from tumorhet.errors import InputError
from tumorhet.stats import Family

_MOST_PIVOTAL, _MOST_SCREENED, _SCREENING_MARGIN = 3, 200, 3


def pivotal(study: Study) -> Iterator[tuple[str, str]]:
    """Each one's id and a reason.

    A cheap estimate picks a few patients, and the verdict's test is run without each.
    """
    if study.compared is None:
        return
    comparison, family = study.compared
    alpha, scores = study.comparing.alpha, study.scores[study.family]
    differs = family.pvalue <= alpha
    for key in _most_telling(comparison, family, scores):
        try:
            p = comparison.among(comparison.ids.drop(key)).test(scores).pvalue
        except InputError:
            continue
        if (p <= alpha) != differs:
            yield (
                key,
                f"Without this patient the verdict would change: p = {format_p(p, alpha)}, "
                f"not {format_p(family.pvalue, alpha)}.",
            )


def _most_telling(comparison: Comparison, family: Family, scores: pd.DataFrame) -> pd.Index:
    """The patients who come nearest to reversing the verdict if put at their group's mean."""
    values, alpha = comparison.values(scores), comparison.settings.alpha
    residuals = comparison.contrast.residuals(values)
    furthest = np.abs(residuals / residuals.std(axis=0)).max(axis=1)
    tried = np.argsort(-furthest, kind="stable")[:_MOST_SCREENED]
    cohorts = np.repeat(values[:, None], len(tried), axis=1)
    cohorts[tried, np.arange(len(tried))] -= residuals[tried]
    try:
        every = comparison.contrast.relabelled(cohorts.reshape(len(values), -1), 1, 0).observed
    except InputError:
        return comparison.ids[:0]
    largest = every.reshape(len(tried), -1).max(axis=1)
    p, differs = family.largest.p_of(largest), family.pvalue <= alpha
    near = p > alpha / _SCREENING_MARGIN if differs else p < alpha * _SCREENING_MARGIN
    order = np.argsort(largest if differs else -largest, kind="stable")
    return comparison.ids[tried[order[near[order]][:_MOST_PIVOTAL]]]
