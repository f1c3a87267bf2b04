"""Each kind of tree: the scores that it gives, and the words for it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from tumorhet._core import joined

Settings: TypeAlias = Mapping[str, Any]
"""Those of run.json."""
Lookup: TypeAlias = Callable[[str], str]


@dataclass(frozen=True)
class TreeKind:
    measures: tuple[str, ...]
    """The last is the one to picture when no verdict chooses."""
    name: str
    """Its scores, as a sentence names them."""
    meaning: str
    """What heterogeneity is, for a reader of the report. A word between stars is stressed."""
    method: Callable[[Settings, Lookup, Lookup], Iterator[str]]
    """Its sentences in the methods, given each option's phrase and each reference's number."""
    scaled: bool = True
    """Whether its scores are divided by the reference tissue."""

    def __contains__(self, measure: str) -> bool:
        return measure in self.measures

    @property
    def by_percent(self) -> bool:
        """Whether it has a score at each percentage of leaves."""
        return "length" in self.measures


def _dendrogram(settings: Settings, phrase: Lookup, cite: Lookup) -> Iterator[str]:
    yield (
        f"{phrase('ties')} were clustered by {settings['linkage']} linkage {cite('fastcluster')} "
        f"into a tree with a leaf for each pixel, whose edge lengths were {phrase('edges')}."
    )
    percentages = joined(f"{percent:g}%" for percent in settings["percent"])
    yield (
        "A patient's score was the logarithm of the exact expected length of the subtree (L-tree) "
        f"spanned by the root and a random {percentages} of the leaves."
    )


def _spatial(settings: Settings, phrase: Lookup, cite: Lookup) -> Iterator[str]:
    sigma = settings["sigma_mm"]
    smoothed = f"After Gaussian smoothing (σ = {sigma:g} mm)" if sigma else "With no smoothing"
    yield f"{smoothed}, {_component_trees(settings, cite)}"
    yield (
        "The scores were the logarithms of spread, the length if each threshold left one island, "
        "and of patchiness, what separate islands add to it plus 1% of spread."
    )


def _rank(settings: Settings, phrase: Lookup, cite: Lookup) -> Iterator[str]:
    size = (
        "sphere with the region's volume"
        if settings["slice"] == "all"
        else "circle with the region's area"
    )
    yield (
        "They were replaced by their ranks, which were smoothed by a Gaussian whose σ was a "
        f"thirtieth of the diameter of the {size}, and at least 1 mm."
    )
    yield f"Then {_component_trees(settings, cite)}"
    yield (
        "The score was the logarithm of fragmentation: what separate islands add to that length, "
        "plus 1% of the length that one island at each threshold would give."
    )


def _component_trees(settings: Settings, cite: Lookup) -> str:
    return (
        f"the component trees of the image and its negative were built {cite('higra')}, which is "
        "tumorhet's own extension of that method, and measured by the expected length of the "
        f"subtree spanned by {settings['spatial_leaves']} random pixels."
    )


TREES = {
    "intensity": TreeKind(
        ("length",),
        "dendrogram length",
        "Heterogeneity here is the *length* of a tree built from the tumour's intensities: the "
        "more they spread and\nseparate, the longer it is. It follows their range closely, reacts "
        "to outliers and ignores where pixels lie.",
        _dendrogram,
    ),
    "spatial": TreeKind(
        ("spread", "patchiness"),
        "spread and patchiness",
        "Heterogeneity here is two scores. *Spread* is how widely the tumour's smoothed "
        "intensities range, wherever they lie.\n*Patchiness* is what separate bright and dark "
        "patches add to that.",
        _spatial,
    ),
    "rank": TreeKind(
        ("fragmentation",),
        "fragmentation",
        "Heterogeneity here is *fragmentation*: how far the tumour breaks into separate bright and "
        "dark patches.\nIt uses only the order of the intensities, so it ignores how strong the "
        "patches are.",
        _rank,
        scaled=False,
    ),
}
