"""The dendrogram's tests at each percentage, the paper's among them, and the effects."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._comparison import Comparison, Effect
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import BLANK
from tumorhet.errors import InputError
from tumorhet.stats import FTestResult, WelchResult


@dataclass(frozen=True, kw_only=True)
class TestRow:
    test: str
    percent: str
    statistic: float
    df1: float = BLANK
    df2: float = BLANK
    p_value: float
    false_alarm_rate: float = BLANK


def rows_between(study: Study, comparison: Comparison, welch: WelchResult) -> Iterator[TestRow]:
    families: dict[str, FTestResult] = {"": welch}
    if len(comparison.levels) == 2:
        depth = study.patients[f"w_{study.comparing.variance}"]
        # σ̂² is infinite if every vertex drawn in a group is at the root. The verdict needs none.
        with suppress(InputError):
            families["-published"] = comparison.published(study.tables["lengths"], depth)
    for index, percent in enumerate(study.scores.columns):
        for suffix, result in families.items():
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
    yield TestRow(
        test="permutation", percent="all", statistic=welch.statistic.max(), p_value=welch.pvalue
    )


def _tests(study: Study) -> list[TestRow]:
    if study.compared is None:
        return []
    rows = list(rows_between(study, *study.compared))
    if len(study.compared[0].levels) > 2:
        study.warnings.append("The published tests compare two groups only, so they are left out.")
    elif not any(row.test == "f-published" for row in rows):
        study.warnings.append(
            "The published tests are left out, because their estimate of σ² is not finite for "
            "groups this small. Use --variance mean."
        )
    return rows


def _effects(study: Study) -> Iterator[Effect]:
    if study.compared:
        for percent in study.scores:
            yield from study.compared[0].ratios(study.scores[percent])


TESTS = Analysis("tests", TestRow, _tests)
EFFECTS = Analysis("effects", Effect, _effects)
