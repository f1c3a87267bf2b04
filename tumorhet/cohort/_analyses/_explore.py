"""Exploratory analyses: how far the verdict can be trusted. Each gives the rows of one table."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tumorhet._core import keyed_rng
from tumorhet.cohort._analyses._compare import Comparison, Row, test_rows
from tumorhet.cohort._measure import Record, covers, some_ids
from tumorhet.errors import InputError
from tumorhet.stats import FEWEST_IN_GROUP, detectable_difference

_POWER = 0.8
_FEATURES = ("score", "sd", "range", "skewness", "kurtosis", "entropy")
_MOST_SIDE_PERMUTATIONS = 2000


def sensitivity_rows(
    comparison: Comparison, scores: pd.DataFrame, records: Mapping[str, Record]
) -> list[Row]:
    level = comparison.settings.sensitivity
    if level == "none":
        return []
    rows = _retested(comparison, scores, {"factor": "chosen", "choice": "as set", "note": ""})
    # A cached record may hold more variants than this run asks for.
    asked = (
        [row for row in records[patient]["variants"] if covers(level, row["level"])]
        for patient in comparison.ids
    )
    for versions in zip(*asked, strict=True):
        first, by_patient = versions[0], dict(zip(comparison.ids, versions, strict=True))
        usable = {key: row["expected"] for key, row in by_patient.items() if "expected" in row}
        lost = {key: row["reason"] for key, row in by_patient.items() if key not in usable}
        note = f"Without {some_ids(lost)}. {next(iter(lost.values()))}" if lost else ""
        lengths = pd.DataFrame.from_dict(usable, "index", float, columns=first["percent"])
        name = {"factor": first["factor"], "choice": first["choice"], "note": note}
        rows += _retested(comparison, np.log(lengths), name)
    return rows


def _retested(comparison: Comparison, scores: pd.DataFrame, name: Row) -> list[Row]:
    shared = name | {"patients": int(comparison.ids.isin(scores.index).sum())}
    try:
        comparison = comparison.among(scores.index)
        welch = comparison.welch(scores)
        effects = comparison.ratios(scores.iloc[:, welch.statistic.argmax()])
    except InputError as error:
        return [shared | {"note": name["note"] or str(error)}]
    return [shared | effect | {"p_value": welch.pvalue} for effect in effects]


def control_rows(
    comparison: Comparison, lengths: pd.DataFrame, scaled_depth: pd.Series
) -> list[Row]:
    """Every test again, between random halves of each group that is large enough."""
    rows = []
    for level, size in comparison.sizes.items():
        if size >= 2 * FEWEST_IN_GROUP:
            ids = comparison.ids[comparison.group == level]
            halves = keyed_rng(comparison.seed, "halves", level).permutation(size) % 2
            split = replace(
                _cheaper(comparison),
                group=pd.Series(np.array(["a", "b"])[halves], ids),
                levels=["a", "b"],
                strata=None,
            )
            rows += [{"group": level} | row for row in test_rows(split, lengths, scaled_depth)[0]]
    return rows


def _cheaper(comparison: Comparison) -> Comparison:
    permutations = min(comparison.settings.permutations, _MOST_SIDE_PERMUTATIONS)
    return replace(comparison, settings=replace(comparison.settings, permutations=permutations))


def adjusted_rows(
    comparison: Comparison, scores: pd.DataFrame, covariates: pd.DataFrame
) -> list[Row]:
    """`covariates` holds numbers, for the patients who have them all."""
    comparison = comparison.among(covariates.index)
    statistics, p_value = comparison.adjusted(scores, covariates)
    shared = {
        "covariates": ", ".join(comparison.settings.adjust),
        "patients": len(comparison.ids),
        "statistic": statistics.max(),
        "p_value": p_value,
    }
    effects = comparison.ratios(scores.iloc[:, statistics.argmax()], covariates)
    return [shared | effect for effect in effects]


def baseline_rows(comparison: Comparison, patients: pd.DataFrame) -> list[Row]:
    """The tree score beside the usual histogram features."""
    from statsmodels.stats.multitest import multipletests

    features = patients.loc[comparison.ids, list(_FEATURES)]
    features = features.assign(sd=np.log(features["sd"]), range=np.log(features["range"]))
    p_values = comparison.welch(features).permutation_pvalue
    holm = multipletests(p_values, method="holm")[1]
    correlation = features.corr(method="spearman")["score"]
    rows = []
    for name, p_value, p_holm in zip(_FEATURES, p_values, holm, strict=True):
        shared: Row = {
            "feature": "tree" if name == "score" else name,
            "reference": comparison.levels[0],
        }
        shared |= {"p_value": p_value, "p_holm": p_holm, "spearman_with_tree": correlation[name]}
        if name != "score":
            shared["tree_p_given_feature"] = _tree_p_given(_cheaper(comparison), features, name)
        found = comparison.differences(features[name])
        effects = np.column_stack([found.estimate, found.low, found.high])
        logged = name in ("score", "sd", "range")
        shared["measure"] = "ratio" if logged else "difference"
        for level, (effect, low, high) in zip(
            comparison.levels[1:], np.exp(effects) if logged else effects, strict=True
        ):
            rows.append(shared | {"group": level, "effect": effect, "ci_low": low, "ci_high": high})
    return rows


def _tree_p_given(comparison: Comparison, features: pd.DataFrame, name: str) -> float:
    try:
        return comparison.adjusted(features[["score"]], features[[name]])[1]
    except InputError:
        return np.nan


def detectable_rows(comparison: Comparison, score: pd.Series) -> list[Row]:
    found, alpha = comparison.differences(score), comparison.settings.alpha
    return [
        {"group": level, "reference": comparison.levels[0], "percent": score.name}
        | {"alpha": alpha, "power": _POWER}
        | {"ratio": np.exp(detectable_difference(error, df, alpha=alpha, power=_POWER))}
        for level, error, df in zip(
            comparison.levels[1:], found.standard_error, found.df, strict=True
        )
    ]
