"""The one answer of a run, and its wording."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tumorhet.cohort._analyses._comparison import Comparison
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._settings import CompareSettings
from tumorhet.cohort._store import Results, Verdict
from tumorhet.cohort._wording import format_p
from tumorhet.errors import InputError
from tumorhet.stats import WelchResult


def decide(study: Study) -> Verdict:
    """Run the verdict's test, and leave it in `study` for the analyses that follow."""
    design, comparing = study.design, study.comparing
    if comparing.group is None and not study.cohort.has_survival:
        raise InputError("There are no survival times: give --clinical TABLE or --group COLUMN.")
    group = design.group.loc[list(study.gathered.records)]
    comparison = Comparison(
        group[group != ""], design.levels, design.strata, comparing, study.measuring.seed
    )
    welch = comparison.welch(study.scores)
    verdict = verdict_of(comparison, study.scores, welch)
    study.warnings += verdict_cautions(comparison, study.scores, verdict)
    study.compared = comparison, welch
    return verdict


def meaning(results: Results) -> str:
    """The verdict's ratio in plain words."""
    verdict = results.verdict
    if verdict is None:
        return ""
    doubt = ", which chance can explain. That does not show that the groups are alike"
    return (
        f"At {verdict.percent:g}% of leaves, trees in the {verdict.group} group are on average\n"
        f"{abs(verdict.ratio - 1):.0%} {'longer' if verdict.ratio > 1 else 'shorter'} than in the "
        f"{verdict.reference} group{'' if verdict.differs else doubt}.\n"
    )


def verdict_of(comparison: Comparison, scores: pd.DataFrame, welch: WelchResult) -> Verdict:
    percent = scores.columns[welch.statistic.argmax()]
    effects = comparison.ratios(scores[percent])
    effect = max(effects, key=lambda row: abs(np.log(row.ratio)))
    verdict = Verdict(
        p_value=welch.pvalue,
        statistic=float(welch.statistic.max()),
        alpha=comparison.settings.alpha,
        percent=float(percent),
        group=effect.group,
        reference=effect.reference,
        ratio=float(effect.ratio),
        ci_low=float(effect.ci_low),
        ci_high=float(effect.ci_high),
        sizes=comparison.sizes,
        permutations=len(welch.null_distribution),
        exact=welch.exact,
        sentence="",
    )
    return replace(verdict, sentence=verdict_sentence(verdict, comparison.settings))


def verdict_sentence(verdict: Verdict, settings: CompareSettings) -> str:
    if settings.group is None:
        between = f"{verdict.sizes['long']} long and {verdict.sizes['short']} short survivors"
    else:
        sizes = [f"{level} (n = {size})" for level, size in verdict.sizes.items()]
        between = f"the {settings.group} groups {', '.join(sizes[:-1])} and {sizes[-1]}"
    finding = (
        "Tumour heterogeneity differs"
        if verdict.differs
        else "There is no evidence that tumour heterogeneity differs"
    )
    within = f" within {settings.strata}" if settings.strata else ""
    return (
        f"{finding} between {between} at the {100 * verdict.alpha:g}% level "
        f"(permutation test{within}, p = {format_p(verdict.p_value, verdict.alpha)}; "
        f"{verdict.group}/{verdict.reference} length ratio {verdict.ratio:#.3g}, "
        f"{100 - 100 * verdict.alpha:g}% CI {verdict.ci_low:#.3g} to {verdict.ci_high:#.3g}, "
        f"at {verdict.percent:g}% of leaves)."
    )


def verdict_cautions(comparison: Comparison, scores: pd.DataFrame, verdict: Verdict) -> list[str]:
    cautions = []
    # Swapping two groups of one size gives the same F, so their arrangements come in pairs.
    strata = comparison.stratum_codes
    table = pd.crosstab(
        comparison.codes, np.zeros(len(comparison.ids)) if strata is None else strata
    )
    mirrored = 2 if verdict.exact and table.duplicated().any() else 1
    least = mirrored / (verdict.permutations + (not verdict.exact))
    if least > verdict.alpha:
        cautions.append(
            f"With {verdict.permutations} relabellings, p cannot fall below {least:.2g}, so no "
            f"difference could be found at the {verdict.alpha:g} level. Use more "
            + ("patients." if verdict.exact else "--permutations.")
        )
    if comparison.strata is not None:
        pooled = replace(comparison, strata=None).differences(scores[verdict.percent]).estimate
        if np.any(pooled * comparison.differences(scores[verdict.percent]).estimate < 0):
            name = comparison.settings.strata
            cautions.append(
                f"The difference within levels of {name} runs against the overall one, which "
                f"the verdict's test has little power to show. See --adjust {name}."
            )
    return cautions
