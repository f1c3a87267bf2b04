"""A methods paragraph that says what this run did."""

from collections.abc import Iterator

from tumorhet.cohort._analyses._analysis import Cite
from tumorhet.cohort._analyses._list import ANALYSES
from tumorhet.cohort._store import Results

_REFERENCES = {
    "bharath": "Bharath K, Kambadur P, Dey DK, Rao A, Baladandayuthapani V. Statistical tests for "
    "large tree-structured data. J Am Stat Assoc 2017;112(520).",
    "fastcluster": "Müllner D. fastcluster: fast hierarchical, agglomerative clustering routines "
    "for R and Python. J Stat Softw 2013;53(9):1–18.",
    "welch": "Welch BL. On the comparison of several mean values: an alternative approach. "
    "Biometrika 1951;38:330–336.",
    "n4": "Tustison NJ et al. N4ITK: improved N3 bias correction. IEEE Trans Med Imaging "
    "2010;29(6):1310–1320.",
    "freedman": "Freedman D, Lane D. A nonstochastic interpretation of reported significance "
    "levels. J Bus Econ Stat 1983;1(4):292–298.",
    "ibsi": "Zwanenburg A et al. The Image Biomarker Standardization Initiative. Radiology "
    "2020;295(2):328–338.",
}
_SCALINGS = {
    "zscore": "divided by the standard deviation of the tissue outside the mask",
    "median": "divided by the median of the tissue outside the mask",
    "none": "left in scanner units",
}
_STEPS = {
    "register": "rigid registration of the sequence on which each mask was drawn",
    "bias_correct": "N4 bias correction {n4}",
    "resample": "linear resampling to 1 mm in plane",
}
_EDGES = {
    "height": "the differences between merge heights",
    "half-gap": "half the rise of each merge above its taller child",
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
    settings = run["settings"]
    yield (
        f"Tumour heterogeneity was measured in {len(results.patients)} patients with tumorhet "
        f"{run['versions']['tumorhet']}, after Bharath et al. {cite('bharath')}."
    )
    if run["preprocessing"]:
        steps = [words for step, words in _STEPS.items() if step in run["preprocessing"]]
        n4 = cite("n4") if "bias_correct" in run["preprocessing"] else ""
        yield f"Preprocessing with SimpleITK comprised {_listed(steps).format(n4=n4)}."
    where = {"largest": "on the axial slice with the most tumour", "all": "in the whole volume"}
    labels = sorted({name for used in results.patients["labels_used"] for name in used.split(", ")})
    second = [name.removeprefix("second:") for name in labels if name.startswith("second:")]
    mask = f"the mask (labels {_listed([n for n in labels if not n.startswith('second:')])})"
    if second:
        mask = f"the {settings['scan']['combine']} of {mask} and a second ({_listed(second)})"
    yield (
        f"Intensities within {mask} were taken "
        f"{where.get(settings['slice']) or 'on axial slice ' + str(settings['slice'])} and "
        f"{_SCALINGS[settings['normalize']]}."
    )
    yield (
        f"They were clustered by {settings['linkage']} linkage {cite('fastcluster')} into a tree "
        f"with a leaf for each pixel, whose edge lengths were {_EDGES[settings['edges']]}."
    )
    percentages = _listed([f"{percent:g}%" for percent in settings["percent"]])
    yield (
        "A patient's score was the logarithm of the exact expected length of the subtree (L-tree) "
        f"spanned by the root and a random {percentages} of the leaves."
    )


def _testing(results: Results, cite: Cite) -> Iterator[str]:
    settings, verdict = results.provenance["settings"], results.verdict
    if verdict is None:
        return
    if settings["group"] is None:
        yield (
            f"Patients who died within {settings['cutoff_months']:g} months (n = "
            f"{verdict.sizes['short']}) were compared with those followed for longer (n = "
            f"{verdict.sizes['long']}); those censored earlier or with no survival time were in "
            "neither group."
        )
    else:
        sizes = _listed([f"{level} (n = {size})" for level, size in verdict.sizes.items()])
        yield f"Patients were grouped by {settings['group']}: {sizes}."
    count = f"{verdict.permutations:,}"
    how = f"all {count}" if verdict.exact else f"{count} random (seed {settings['seed']})"
    within = f" within levels of {settings['strata']}" if settings["strata"] else ""
    yield (
        f"The primary test referred the largest Welch F {cite('welch')} over these percentages to "
        f"{how} relabellings of the patients{within}, two-sided at the {settings['alpha']:g} level."
    )
    yield (
        f"The effect is the ratio of geometric mean lengths{within} at the percentage with the "
        "largest F; its interval allows for unequal variances but not for that choice."
    )
    if "f-published" in set(results.tests["test"]):
        yield (
            f"The F test as published {cite('bharath')} treats pixels as independent, and is "
            "reported for comparison only."
        )


def _exploring(results: Results, cite: Cite) -> Iterator[str]:
    done = [
        analysis.method(results, cite)
        for analysis in ANALYSES
        if analysis.method and len(getattr(results, analysis.table))
    ]
    if done:
        yield (
            f"Exploratory analyses were: {'; '.join(done)}. Where these need one score, it is that "
            f"at {results.provenance['score_percent']:g}% of the leaves."
        )


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
