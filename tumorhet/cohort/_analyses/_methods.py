"""A methods paragraph that says what this run did."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from tumorhet._core import counted
from tumorhet.cohort._analyses._excluded import cause_of
from tumorhet.cohort._analyses._list import ANALYSES
from tumorhet.cohort._designs import Design, design_of
from tumorhet.cohort._settings import OPTIONS, phrase_of
from tumorhet.cohort._store import Results
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.cohort._wording import Cite, joined, sequence_name

_REFERENCES = {
    "bharath": "Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for "
    "large tree-structured data. J Am Stat Assoc 2017;112(520).",
    "fastcluster": "Müllner D. fastcluster: fast hierarchical, agglomerative clustering routines "
    "for R and Python. J Stat Softw 2013;53(9):1–18.",
    "welch": "Welch BL. On the comparison of several mean values: an alternative approach. "
    "Biometrika 1951;38:330–336.",
    "westfall": "Westfall PH, Young SS. Resampling-Based Multiple Testing. Wiley; 1993.",
    "lin": "Lin DY, Wei LJ. The robust inference for the Cox proportional hazards model. "
    "J Am Stat Assoc 1989;84(408):1074–1078.",
    "higra": "Perret B et al. Higra: hierarchical graph analysis. SoftwareX 2019;10:100335.",
    "n4": "Tustison NJ et al. N4ITK: improved N3 bias correction. IEEE Trans Med Imaging "
    "2010;29(6):1310–1320.",
    "freedman": "Freedman D, Lane D. A nonstochastic interpretation of reported significance "
    "levels. J Bus Econ Stat 1983;1(4):292–298.",
    "ibsi": "Zwanenburg A et al. The Image Biomarker Standardization Initiative. Radiology "
    "2020;295(2):328–338.",
}
_STEPS = {
    "register": OPTIONS["register"].phrases[True],
    "register_sequences": "rigid registration of each later sequence to the first",
    **{step: OPTIONS[step].phrases[True] for step in ("bias_correct", "resample", "isotropic")},
}


def methods(results: Results) -> tuple[str, list[str]]:
    """The paragraph, and its references in order of first mention."""
    cited: dict[str, int] = {}

    def cite(key: str) -> str:
        return f"[{cited.setdefault(key, len(cited) + 1)}]"

    sentences = [*_measuring(results, cite), *_testing(results, cite), *_exploring(results, cite)]
    return " ".join(sentences), [_REFERENCES[key] for key in cited]


def _measuring(results: Results, cite: Cite) -> Iterator[str]:
    run = results.provenance
    settings, design = run["settings"], design_of(run)
    phrase = partial(phrase_of, settings)
    yield (
        f"Tumour heterogeneity was measured in {counted(len(results.patients), design.row)} with "
        f"tumorhet {run['versions']['tumorhet']}, after Bharath et al. {cite('bharath')}."
    )
    if run["preprocessing"]:
        steps = [words for step, words in _STEPS.items() if step in run["preprocessing"]]
        n4 = cite("n4") if "bias_correct" in run["preprocessing"] else ""
        yield f"Preprocessing with SimpleITK comprised {joined(steps).format(n4=n4)}."
    labels = sorted({name for used in results.patients["labels_used"] for name in used.split(", ")})
    second = [name.removeprefix("second:") for name in labels if name.startswith("second:")]
    mask = f"the mask (labels {joined([n for n in labels if not n.startswith('second:')])})"
    if second:
        mask = f"the {settings['scan']['combine']} of {mask} and a second ({joined(second)})"
    if settings["scan"]["mask_threshold"] is not None:
        yield f"Mask values of {settings['scan']['mask_threshold']:g} or more counted as tumour."
    if lesions := phrase_of({"lesions": "all"} | settings["scan"], "lesions"):
        yield lesions
    sequences, tree = run["sequences"], TREES[settings["tree"]]
    on = f"on {joined(map(sequence_name, sequences))} " if len(sequences) > 1 else ""
    yield (
        f"Intensities {on}within {mask} were taken "
        f"{phrase('slice') or 'on axial slice ' + str(settings['slice'])}"
        + f" and {phrase('normalize')}" * tree.scaled
        + "."
    )
    if given := results.references.query("reference == 'given'")["id"].nunique() * tree.scaled:
        yield f"In {counted(given, 'scan')}, that tissue was limited to a mask drawn for it."
    yield from tree.method(settings, phrase, cite)
    yield from design.derivation()


def _left_out(results: Results, design: Design) -> Iterator[str]:
    rows = results.excluded
    if causes := Counter(map(cause_of, rows["status"], rows["reason"])):
        parts = [f"{count} {cause}" for cause, count in causes.items()]
        yield f"The primary test left out {counted(len(rows), design.row)}: {joined(parts)}."


def _testing(results: Results, cite: Cite) -> Iterator[str]:
    run, verdict = results.provenance, results.verdict
    if verdict is None:
        return
    design = design_of(run)
    yield design.who(verdict)
    yield from _left_out(results, design)
    settings, current = run["settings"], run["method_version"] > 1
    count = f"{verdict.permutations:,}"
    how = f"all {count}" if verdict.exact else f"{count} random (seed {settings['seed']})"
    within = f" within levels of {settings['strata']}" if settings["strata"] else ""
    statistic, resamples = design.statistic(cite), design.resamples + within
    over = "these percentages" if TREES[settings["tree"]].by_percent else "these scores"
    over += " and sequences" * (len(run["sequences"]) > 1)
    yield (
        f"The primary test referred the largest {statistic} over {over} to {how} {resamples}, "
        f"two-sided at the {settings['alpha']:g} level."
    )
    if not current:
        yield (
            f"The effect is the ratio of geometric mean lengths{within} at the percentage with the "
            "largest F; its interval allows for unequal variances but not for that choice."
        )
    else:
        pairs = " and, by Scheffé's bound, over pairs of groups" * (len(verdict.sizes) > 2)
        yield (
            f"{design.effects(within)} Their p-values and intervals are "
            f"simultaneous over {over} {cite('westfall')}{pairs}."
        )
    if "f-published" in set(results.tests["test"]):
        yield (
            f"The F test as published {cite('bharath')} treats pixels as independent, and is "
            "reported for comparison only."
        )


def _exploring(results: Results, cite: Cite) -> Iterator[str]:
    run = results.provenance
    done = [
        analysis.method(results, cite)
        for analysis in ANALYSES
        if analysis.method and len(getattr(results, analysis.table))
    ]
    if len(results.comparisons.query("not decides")):
        others = [kind.name for tree, kind in TREES.items() if tree != run["settings"]["tree"]]
        done.insert(0, f"the same test of {', and of '.join(others)}")
    if done:
        yield f"Exploratory analyses were: {'; '.join(done)}."
        if TREES[run["settings"]["tree"]].by_percent:
            percent = run["score_percent"]
            yield f"Where these need one length, it is that at {percent:g}% of the leaves."
