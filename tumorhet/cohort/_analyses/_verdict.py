"""The one answer of a run: its test, its table of comparisons and its words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._cautions import cautions
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._designs import Effect, design_of
from tumorhet.cohort._store import Results, Verdict
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.cohort._wording import format_p, joined, score_name, sequence_name


@dataclass(frozen=True, kw_only=True)
class ComparisonRow(Effect):
    decides: bool
    patients: int


def decide(study: Study) -> Verdict:
    """Run the verdict's test, and leave it in `study` for the analyses that follow."""
    members = study.family
    ids = study.scores.index[~study.scores.index.isin(study.reasons.keys())]
    comparison = study.plan.comparison(ids, study.measuring.seed)
    why = f"Their level of {study.comparing.strata} allows no comparison."
    study.reasons.update(dict.fromkeys(study.design.scans_of(ids.difference(comparison.ids)), why))
    family = comparison.test(study.scores[members])
    strongest, top = comparison.strongest(family, members), members[family.statistic.argmax()]
    effect = max(
        (e for e in strongest if (e.sequence, e.measure) == (top.sequence, top.measure)),
        key=lambda effect: max(effect.ratio, 1 / effect.ratio),
    )
    verdict = Verdict(
        p_value=family.pvalue,
        statistic=float(family.statistic.max()),
        alpha=study.comparing.alpha,
        **vars(top),
        group=effect.group,
        reference=effect.reference,
        ratio=effect.ratio,
        ci_low=effect.ci_low,
        ci_high=effect.ci_high,
        sizes=comparison.sizes,
        permutations=len(family.relabelled.null),
        exact=family.relabelled.exact,
        sentence="",
        effect=study.design.effect,
        events=comparison.events,
    )
    study.compared = comparison, family
    study.warnings += cautions(study, comparison, verdict)
    return replace(verdict, sentence=_sentence(study, verdict, strongest))


def _sentence(study: Study, verdict: Verdict, strongest: list[Effect]) -> str:
    claim = study.design.claim(verdict)
    claim = (
        claim[0].upper() + claim[1:] if verdict.differs else f"There is no evidence that {claim}"
    )
    test = study.design.test
    within = "" if study.plan.strata is None else f" within {study.comparing.strata}"
    caveat = study.plan.outcome.caveat and f", {study.plan.outcome.caveat}"
    return (
        f"{claim} at the {100 * verdict.alpha:g}% level{_which(study, verdict, strongest)}{caveat} "
        f"({test}{within}, p = {format_p(verdict.p_value, verdict.alpha)}{_size(study, verdict)})."
    )


def _which(study: Study, verdict: Verdict, strongest: list[Effect]) -> str:
    several, by_sequence = (
        len(study.cohort.sequences) > 1,
        len(TREES[study.measuring.tree].measures) == 1,
    )
    differs = {
        sequence_name(e.sequence) if by_sequence else score_name(e.sequence, e.measure, several): (
            e.p_overall <= verdict.alpha
        )
        for e in strongest
    }
    if len(differs) == 1:
        return ""
    word = "on" if by_sequence else "in"
    found = joined(name for name in differs if differs[name])
    unfound = joined((name for name in differs if not differs[name]), "or")
    if found and unfound:
        return f" {word} {found}, and not detectably {word} {unfound}"
    return f" {word} {found or unfound}"


def _size(study: Study, verdict: Verdict) -> str:
    if study.compared and study.compared[1].least_p > verdict.alpha:
        return "; this test could not have reached that level"
    name = score_name(verdict.sequence, verdict.measure, len(study.cohort.sequences) > 1)
    size = study.design.size(verdict, name)
    return size and f"; {size}"


def meaning(results: Results) -> str:
    """The verdict's ratio in plain words."""
    verdict, run = results.verdict, results.provenance
    if verdict is None:
        return ""
    if len(verdict.sizes) > 2:
        return _pairs(results, verdict)
    on = f" on {sequence_name(verdict.sequence)}" if len(run["sequences"]) > 1 else ""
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
        comparison, family = study.compared
        with study.optional("comparisons"):
            if not decides:
                comparison = comparison.among(study.scores[members].dropna().index)
                family = comparison.test(study.scores[members])
            for effect in comparison.effects(family, members):
                yield ComparisonRow(**vars(effect), decides=decides, patients=len(comparison.ids))


def _other_tree(results: Results) -> str:
    rows, run = results.comparisons.query("not decides"), results.provenance
    alpha, several = run["settings"]["alpha"], len(run["sequences"]) > 1
    design, parts = design_of(run), []
    for (sequence, measure), score in rows.groupby(["sequence", "measure"], sort=False):
        p = score["p_overall"].min()
        name = score_name(sequence, measure, several)
        parts.append(f"{design.finds(name, p <= alpha)} (adjusted p = {format_p(p, alpha)})")
    return f"Among the other trees' scores, {joined(parts)}." if parts else ""


COMPARISONS = Analysis("comparisons", ComparisonRow, _rows, _other_tree)
