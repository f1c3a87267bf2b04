"""The first sequence's dendrogram at each percentage alone, with the paper's tests."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tumorhet import stats
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Comparison
from tumorhet.cohort._store import BLANK, Percent
from tumorhet.errors import InputError


@dataclass(frozen=True, kw_only=True)
class TestRow:
    test: str
    percent: str
    statistic: float
    df1: float = BLANK
    df2: float = BLANK
    p_value: float
    false_alarm_rate: float = BLANK


@dataclass(frozen=True, kw_only=True)
class EffectRow:
    group: str
    reference: str
    percent: Percent
    ratio: float
    ci_low: float
    ci_high: float


def rows_between(study: Study, comparison: Comparison, family: stats.Family) -> Iterator[TestRow]:
    """The last row is `family`, the verdict's test."""
    if study.design.allows("f") and (some := comparison.having(study.scores[study.first_lengths])):
        with study.optional("tests"):
            yield from _at_each_percentage(study, some)
    yield TestRow(
        test="permutation", percent="all", statistic=family.statistic.max(), p_value=family.pvalue
    )


def _at_each_percentage(study: Study, comparison: Comparison) -> Iterator[TestRow]:
    results = {"": comparison.f_test(study.scores[study.first_lengths])}
    if len(comparison.levels) == 2 and study.design.allows("published"):
        # σ̂² is infinite if every vertex drawn in a group is at the root. The verdict needs none.
        with suppress(InputError):
            results["-published"] = _published(study, comparison)
    for index, percent in enumerate(study.measuring.percent):
        for suffix, result in results.items():
            yield TestRow(
                test=f"f{suffix}",
                percent=f"{percent:g}",
                statistic=result.statistic[index],
                df1=result.df1[index],
                df2=result.df2[index],
                p_value=result.f_pvalue[index],
                false_alarm_rate=result.false_alarm_rate[index],
            )
            yield TestRow(
                test=f"permutation{suffix}",
                percent=f"{percent:g}",
                statistic=result.statistic[index],
                p_value=result.permutation_pvalue[index],
            )


def _published(study: Study, comparison: Comparison) -> stats.FTestResult:
    draws = [study.gathered.records[patient].first.draws for patient in comparison.ids]
    return stats.published_test(
        [[draw.length for draw in row] for row in draws],
        [[draw.leaves for draw in row] for row in draws],
        comparison.values(study.patients[f"w_{study.comparing.variance}"]),
        comparison.codes,
        strata=comparison.stratum_codes,
        permutations=comparison.settings.permutations,
        rng=comparison.rng(),
    )


def _tests(study: Study) -> list[TestRow]:
    if study.compared is None:
        return []
    rows = list(rows_between(study, *study.compared))
    tests = {row.test for row in rows}
    if not study.design.allows("published") or "f" not in tests:
        return rows
    if len(study.compared[0].levels) > 2:
        study.warnings.append("The published tests compare two groups only, so they are left out.")
    elif "f-published" not in tests:
        study.warnings.append(
            "The published tests are left out, because their estimate of σ² is not finite for "
            "groups this small. Use --variance mean."
        )
    return rows


def _effects(study: Study) -> Iterator[EffectRow]:
    """Each interval here stands alone. Those of comparisons.csv allow for the family."""
    comparison = study.compared and study.compared[0].having(study.scores[study.first_lengths])
    if not comparison:
        return
    for member in study.first_lengths:
        found = stats.mean_differences(
            comparison.values(study.scores[member]),
            comparison.codes,
            covariates=None if comparison.strata is None else comparison.nuisance(),
            confidence=1 - study.comparing.alpha,
        )
        ratios = np.exp([found.estimate, found.low, found.high])
        for level, ratio, low, high in zip(comparison.levels[1:], *ratios, strict=True):
            yield EffectRow(
                group=level,
                reference=comparison.levels[0],
                percent=member.percent,
                ratio=ratio,
                ci_low=low,
                ci_high=high,
            )


TESTS = Analysis("tests", TestRow, _tests)
EFFECTS = Analysis("effects", EffectRow, _effects)
