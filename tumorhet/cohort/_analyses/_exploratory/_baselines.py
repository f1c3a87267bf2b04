"""Each tree score beside the usual histogram and texture features."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet import stats
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Comparison, design_of
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import BLANK, Results
from tumorhet.cohort._wording import (
    FEATURE_NAMES,
    Cite,
    format_p,
    joined,
    number,
    on_sequence,
    score_name,
    with_article,
)
from tumorhet.errors import InputError

_LOGGED = ("sd", "range", "glcm_contrast")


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
    sequence: str
    score: str


def _rows(study: Study) -> Iterator[BaselinesRow]:
    if study.compared:
        for member in study.leads:
            yield from _beside(study, study.compared[0], member)


def _beside(study: Study, comparison: Comparison, member: Member) -> Iterator[BaselinesRow]:
    features = _features(study, member).loc[comparison.ids]
    # A feature that some region is too small for, or that never varies, cannot be tested.
    features = features.loc[:, np.isfinite(features).all() & (features.nunique() > 1)]
    tests = _each_alone(comparison, features)
    features, alone = features[list(tests)], list(tests.values())
    holm = stats.holm([test.pvalue for test in alone])
    correlation, cheaper = features.corr(method="spearman")["tree"], comparison.cheaper()
    for name, test, p_holm in zip(features, alone, holm, strict=True):
        given = _tree_p_given(cheaper, features, name)
        effects = np.column_stack([test.estimate, *test.intervals(study.comparing.alpha)])
        logged = name in ("tree", *_LOGGED) or study.design.is_ratio(Member("", name))
        with np.errstate(over="ignore"):
            effects = np.exp(effects) if logged else effects
        for level, (effect, low, high) in zip(comparison.levels[1:], effects, strict=False):
            yield BaselinesRow(
                feature=name,
                group=level,
                reference=comparison.levels[0],
                measure="ratio" if logged else "difference",
                effect=effect,
                ci_low=low,
                ci_high=high,
                p_value=test.pvalue,
                p_holm=p_holm,
                spearman_with_tree=correlation[name],
                tree_p_given_feature=given,
                sequence=member.sequence,
                score=member.measure,
            )


def _each_alone(comparison: Comparison, features: pd.DataFrame) -> dict[str, stats.Family]:
    """A feature that cannot be tested, as when it orders every death, does not cost the others."""
    with suppress(InputError):
        family = comparison.test(features)
        return {name: family.member(index) for index, name in enumerate(features)}
    tests = {"tree": comparison.test(features[["tree"]])}
    for name in features.columns.drop("tree"):
        with suppress(InputError):
            tests[name] = comparison.test(features[[name]])
    return tests


def _features(study: Study, member: Member) -> pd.DataFrame:
    scans = {key: r.sequences.get(member.sequence) for key, r in study.gathered.records.items()}
    features = pd.DataFrame({key: scan.features for key, scan in scans.items() if scan}).T
    with np.errstate(divide="ignore"):
        features[list(_LOGGED)] = np.log(features[list(_LOGGED)])
    features.insert(0, "tree", np.log(study.scan_scores[member]))
    return study.design.per_patient(features)


def _tree_p_given(comparison: Comparison, features: pd.DataFrame, name: str) -> float:
    if name == "tree" or not comparison.design.allows("given a feature"):
        return BLANK
    try:
        return comparison.adjusted(features[["tree"]], features[[name]]).pvalue
    except InputError:
        return BLANK


def _finding(results: Results) -> str:
    alpha, run = results.provenance["settings"]["alpha"], results.provenance
    rivals = results.baselines.query("feature != 'tree'")
    design = design_of(run)
    of, noun = design.of, design.noun
    closest: list[str] = []
    outcomes: dict[str, list[str]] = {}
    for (sequence, score), every in rivals.groupby(["sequence", "score"], sort=False):
        rows = every.drop_duplicates("feature").set_index("feature").rename(FEATURE_NAMES)
        name, rho = (
            of + score_name(sequence, score, len(run["sequences"]) > 1),
            rows["spearman_with_tree"],
        )
        feature = rho.abs().idxmax()
        closest.append(f"{name} is closest to {of}{feature} (Spearman {number(rho[feature], 2)})")
        if design.allows("given a feature"):
            outcomes.setdefault(_outcome(rows["tree_p_given_feature"], alpha, noun), []).append(
                name
            )
    sentences = [f"{outcome} in {joined(names)}." for outcome, names in outcomes.items()]
    return " ".join([f"Of the usual features, {joined(closest)}.", *sentences, *_better(results)])


def _better(results: Results) -> list[str]:
    """The features that pass Holm's correction, with a smaller p than any tree score."""
    run, found = results.provenance, []
    alpha = run["settings"]["alpha"]
    for sequence, rows in results.baselines.groupby("sequence", sort=False):
        tree = rows.loc[rows["feature"] == "tree", "p_value"].min()
        better = rows[(rows["p_value"] < tree) & (rows["p_holm"] <= alpha)]
        on = on_sequence(sequence, run["sequences"])
        found += [
            f"{FEATURE_NAMES[row.feature]}{on} (p = {format_p(row.p_value, alpha)})"
            for row in better.drop_duplicates("feature").itertuples()
        ]
    return [f"A simpler feature gives a smaller p than the tree: {joined(found)}."] * bool(found)


def _outcome(given: pd.Series, alpha: float, noun: str) -> str:
    """`given` is the tree's p-value with each feature allowed for."""
    if (given > alpha).any():
        which = (
            "any one of them" if (given > alpha).all() else joined(given.index[given > alpha], "or")
        )
        return f"Allowing for {which}, no {noun} is detected"
    if given.isna().any():
        return f"They could not be allowed for in testing the {noun}"
    return f"Allowing for any one of them, {with_article(noun)} remains"


def _method(results: Results, cite: Cite) -> str:
    features = results.baselines.query("feature != 'tree'")["feature"].unique()
    names = joined(FEATURE_NAMES[feature] for feature in features)
    return f"tests of the intensities' {names} {cite('ibsi')}, with Holm's correction"


BASELINES = Analysis("baselines", BaselinesRow, _rows, _finding, _method)
