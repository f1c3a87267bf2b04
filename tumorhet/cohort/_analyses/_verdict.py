"""The one answer of a run: its test, its table of comparisons and its words."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from tumorhet._core import counted
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._cautions import cautions
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._analyses._trial import Trial
from tumorhet.cohort._designs import Comparison, Effect, design_of
from tumorhet.cohort._member import Member
from tumorhet.cohort._store import Results, Verdict
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.cohort._wording import (
    format_p,
    joined,
    on_sequence,
    score_name,
    sequence_name,
    some_ids,
)
from tumorhet.errors import InputError
from tumorhet.stats import Family

_MOST_NAMED = 8


@dataclass(frozen=True, kw_only=True)
class ComparisonRow(Effect):
    decides: bool
    patients: int


def decide(trial: Trial) -> Verdict:
    """Run the verdict's test, and leave it in `trial` for the analyses that follow."""
    members, design = trial.family, trial.design
    comparison = _comparison(trial)
    family = _test(comparison, trial.scores[members])
    strongest, top = comparison.strongest(family, members), members[family.statistic.argmax()]
    is_ratio = design.is_ratio(top)
    effect = max(
        (e for e in strongest if (e.sequence, e.measure) == (top.sequence, top.measure)),
        key=lambda effect: max(effect.ratio, 1 / effect.ratio) if is_ratio else abs(effect.ratio),
    )
    verdict = Verdict(
        p_value=family.pvalue,
        statistic=float(family.statistic.max()),
        alpha=trial.comparing.alpha,
        **vars(top),
        group=effect.group,
        reference=effect.reference,
        effect=design.effect if is_ratio else "difference",
        ratio=effect.ratio if is_ratio else math.nan,
        difference=None if is_ratio else effect.ratio,
        ci_low=effect.ci_low,
        ci_high=effect.ci_high,
        sizes=comparison.sizes,
        events=comparison.events,
        permutations=len(family.relabelled.null),
        exact=family.relabelled.exact,
        sentence="",
    )
    trial.compared = comparison, family
    trial.warnings += cautions(trial, comparison, verdict)
    return replace(verdict, sentence=_sentence(trial, verdict, strongest))


def _comparison(trial: Trial) -> Comparison:
    """If too few patients are left, the error says where the others went."""
    ids = trial.scores.index[~trial.scores.index.isin(trial.reasons.keys())]
    try:
        comparison = trial.plan.comparison(ids, trial.seed)
    except InputError as error:
        for reason, count in Counter(trial.reasons.values()).most_common(1):
            if count > len(ids) and not trial.plan.outcome.lacking:
                rows = counted(count, trial.design.row)
                raise InputError(f"{error} Left out, {rows}: {reason}") from error
        raise
    why = f"Their level of {trial.comparing.strata} allows no comparison."
    trial.reasons.update(dict.fromkeys(trial.design.scans_of(ids.difference(comparison.ids)), why))
    return comparison


def _test(comparison: Comparison, scores: pd.DataFrame) -> Family:
    """If some of the scores stop the test, the error names them."""
    try:
        return comparison.test(scores)
    except InputError as error:
        faulty = []
        for member in scores:
            try:
                comparison.cheaper().test(scores[[member]])
            except InputError:
                faulty.append(member.column)
        if 0 < len(faulty) < scores.shape[1]:
            raise InputError(f"{some_ids(faulty)} cannot be tested. {error}") from error
        raise


def _sentence(trial: Trial, verdict: Verdict, strongest: list[Effect]) -> str:
    design, members, alpha = trial.design, trial.family, verdict.alpha
    subject = "tumour heterogeneity"
    if not all(member.is_ours for member in members):
        subject = f"the score {members[0].column}" if len(members) == 1 else "the set of scores"
    claim = design.claim(verdict, subject)
    claim = (
        claim[0].upper() + claim[1:] if verdict.differs else f"There is no evidence that {claim}"
    )
    sequences = list(dict.fromkeys(member.sequence for member in members))
    if trial.compared and trial.compared[1].least_p > alpha:
        size = "this test could not have reached that level"
    else:
        size = design.size(verdict, Member(verdict.sequence, verdict.measure).name(sequences))
    caveat = trial.plan.outcome.caveat and f", {trial.plan.outcome.caveat}"
    within = "" if trial.plan.strata is None else f" within {trial.comparing.strata}"
    return (
        f"{claim} at the {100 * alpha:g}% level{_which(strongest, sequences, alpha)}{caveat} "
        f"({design.test}{within}, p = {format_p(verdict.p_value, alpha)}{size and '; '}{size})."
    )


def _which(strongest: list[Effect], sequences: list[str], alpha: float) -> str:
    """The scores in which the effect was found, if the family has several kinds."""
    by_sequence = len({effect.measure for effect in strongest}) == 1
    differs = {}
    for effect in strongest:
        name = Member(effect.sequence, effect.measure).name(sequences)
        differs[sequence_name(effect.sequence) if by_sequence else name] = effect.p_overall <= alpha
    if len(differs) == 1:
        return ""
    if len(differs) > _MOST_NAMED:
        return f" in {sum(differs.values()) or 'any'} of {len(differs)} scores"
    word = "on" if by_sequence else "in"
    found = joined(name for name in differs if differs[name])
    unfound = joined((name for name in differs if not differs[name]), "or")
    if found and unfound:
        return f" {word} {found}, and not detectably {word} {unfound}"
    return f" {word} {found or unfound}"


def meaning(results: Results) -> str:
    """The verdict's ratio in plain words."""
    verdict, run = results.verdict, results.provenance
    if verdict is None:
        return ""
    if len(verdict.sizes) > 2:
        return _pairs(results, verdict)
    on = on_sequence(verdict.sequence, run["sequences"])
    subject = (
        f"At {verdict.percent:g}% of leaves, trees{on} are"
        if verdict.percent
        else f"{verdict.measure.capitalize()}{on} is"
    )
    design = design_of(run)
    noun = design.noun
    doubt = f", which chance can explain. That does not show that there is no {noun}"
    return f"{design.meaning(verdict, subject)}{'' if verdict.differs else doubt}."


def _pairs(results: Results, verdict: Verdict) -> str:
    rows = results.comparisons.query("decides")
    if rows.empty:  # format 1 has no such table
        return ""
    if not verdict.differs:
        return "No pair of groups differs detectably. That does not show that they are alike."
    several = len(results.provenance["sequences"]) > 1
    of = design_of(results.provenance).of
    found = dict.fromkeys(
        f"{of}{score_name(row.sequence, row.measure, several)} is "
        f"{'higher' if row.ratio > 1 else 'lower'} in {row.group} than in {row.reference}"
        for row in rows[rows["p_adjusted"] <= verdict.alpha].itertuples()
    )
    if not found:
        return "The difference cannot be pinned on any one pair of groups."
    return f"Pair by pair: {'; '.join(found)}."


def _rows(study: Study) -> Iterator[ComparisonRow]:
    """The verdict's family, and then each other kind of tree as a family of its own."""
    if study.compared is None:
        return
    for tree in sorted(TREES, key=lambda tree: tree != study.measuring.tree):
        members, decides = study.members(tree), tree == study.measuring.tree
        comparison = study.compared[0].having(study.scores[members])
        if comparison is None:
            continue
        with study.optional("comparisons"):
            family = study.compared[1] if decides else comparison.test(study.scores[members])
            for effect in comparison.effects(family, members):
                yield ComparisonRow(**vars(effect), decides=decides, patients=len(comparison.ids))


def _other_tree(results: Results) -> str:
    rows, run = results.comparisons.query("not decides"), results.provenance
    alpha, several = run["settings"]["alpha"], len(run["sequences"]) > 1
    design, everyone = design_of(run), results.comparisons["patients"].max()
    named: dict[bool, list[str]] = {True: [], False: []}
    for (sequence, measure), score in rows.groupby(["sequence", "measure"], sort=False):
        p, patients = score["p_overall"].min(), score["patients"].min()
        fewer = f", in {patients} patients" * bool(patients < everyone)
        name = score_name(sequence, measure, several)
        named[bool(p <= alpha)].append(f"{name} (p = {format_p(p, alpha)}{fewer})")
    parts = [
        design.finds(joined(names, "and" if found else "or"), found)
        for found, names in named.items()
        if names
    ]
    opening = "Among the other trees' scores, with adjusted p-values,"
    return f"{opening} {', and '.join(parts)}." if parts else ""


COMPARISONS = Analysis("comparisons", ComparisonRow, _rows, _other_tree)
