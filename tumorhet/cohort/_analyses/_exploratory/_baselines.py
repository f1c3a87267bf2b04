"""The tree score beside the usual histogram features."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet.cohort._analyses._analysis import Analysis, Cite
from tumorhet.cohort._analyses._comparison import Comparison
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import BLANK, Results
from tumorhet.cohort._wording import (
    feature_name,
    number,
)
from tumorhet.errors import InputError

_FEATURES = ("score", "sd", "range", "skewness", "kurtosis", "entropy")


@dataclass(frozen=True, kw_only=True)
class BaselinesRow:
    feature: str
    group: str
    reference: str
    measure: str
    effect: float
    ci_low: float
    ci_high: float
    p_value: float
    p_holm: float
    spearman_with_tree: float
    tree_p_given_feature: float


def _rows(study: Study) -> Iterator[BaselinesRow]:
    from statsmodels.stats.multitest import multipletests

    if study.compared is None:
        return
    comparison = study.compared[0]
    features = study.patients.loc[comparison.ids, list(_FEATURES)]
    features = features.assign(sd=np.log(features["sd"]), range=np.log(features["range"]))
    p_values = comparison.welch(features).permutation_pvalue
    holm = multipletests(p_values, method="holm")[1]
    correlation = features.corr(method="spearman")["score"]
    for name, p, p_holm in zip(_FEATURES, p_values, holm, strict=True):
        given = BLANK if name == "score" else _tree_p_given(comparison.cheaper(), features, name)
        found = comparison.differences(features[name])
        effects = np.column_stack([found.estimate, found.low, found.high])
        logged = name in ("score", "sd", "range")
        for level, (effect, low, high) in zip(
            comparison.levels[1:], np.exp(effects) if logged else effects, strict=True
        ):
            yield BaselinesRow(
                feature="tree" if name == "score" else name,
                group=level,
                reference=comparison.levels[0],
                measure="ratio" if logged else "difference",
                effect=effect,
                ci_low=low,
                ci_high=high,
                p_value=p,
                p_holm=p_holm,
                spearman_with_tree=correlation[name],
                tree_p_given_feature=given,
            )


def _tree_p_given(comparison: Comparison, features: pd.DataFrame, name: str) -> float:
    try:
        return comparison.adjusted(features[["score"]], features[[name]])[1]
    except InputError:
        return np.nan


def _finding(results: Results) -> str:
    alpha = results.provenance["settings"]["alpha"]
    rows = results.baselines.drop_duplicates("feature").set_index("feature").drop("tree")
    closest = rows["spearman_with_tree"].abs().idxmax()
    name = feature_name(closest) if closest == "sd" else closest
    opening = (
        f"The tree score is closest to the intensities' {name} "
        f"(Spearman {number(rows['spearman_with_tree'][closest], 2)}). "
    )
    given = rows["tree_p_given_feature"]
    if given.isna().any():
        return opening + "Whether it adds anything could not be tested."
    if given.max() <= alpha:
        return opening + "It still separates the groups after allowing for any one feature."
    return opening + "There is no evidence that it tells the groups apart beyond such features."


def _method(results: Results, cite: Cite) -> str:
    return f"tests of five histogram features {cite('ibsi')}, with Holm's correction"


BASELINES = Analysis("baselines", BaselinesRow, _rows, _finding, _method)
