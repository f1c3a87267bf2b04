"""Whether a tumour's inner pattern, and each of its patches, is still there at the last visit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tumorhet import trees
from tumorhet._core import Bools, Floats, Ints
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.errors import LimitError

if TYPE_CHECKING:
    from tumorhet.imaging import SharedView

_LEAST_SHARE = 0.25
_LEAST_PIXELS = 3


@dataclass(frozen=True, eq=False)
class Patches:
    """One visit's patches. Entry 0 of each list stands for the pixels that are in none."""

    labels: Ints
    sign: Ints
    """1 for a bright patch, and -1 for a dark one."""
    weight: Floats

    @classmethod
    def of(cls, tree: trees.SpatialTree) -> Patches:
        found = trees.list_patches(tree)
        signs = np.where(found.bright, 1, -1)
        return cls(found.labels, np.append(0, signs), np.append(0, found.weight))

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Patches:
        return cls(np.zeros(shape, np.intp), np.zeros(1, np.intp), np.zeros(1))

    @property
    def signs(self) -> Ints:
        """The sign of each pixel's patch."""
        return self.sign[self.labels]

    def share_in(self, pixels: Bools) -> Floats:
        """For each patch, the share of it that lies among `pixels`."""
        sizes = np.bincount(self.labels.ravel(), minlength=len(self.sign))
        return np.bincount(self.labels[pixels], minlength=len(sizes)) / sizes.clip(1)


@dataclass(frozen=True, eq=False)
class Fates:
    first: Patches
    last: Patches
    persists: Bools
    """For each of the first visit's patches."""
    appears: Bools
    """For each of the last visit's."""

    @property
    def share_persisting(self) -> float:
        """Of the first visit's patches, by weight. NaN if it has none."""
        total = self.first.weight.sum()
        return float(self.first.weight[self.persists].sum() / total) if total else math.nan


def match(first: Patches, last: Patches) -> Fates:
    """A patch persists if a quarter of it lies in a later patch of the same kind."""
    alike = first.signs * last.signs > 0
    persists = first.share_in(alike) >= _LEAST_SHARE
    # A patch that has grown round a persisting one is not new, however small a part that is.
    is_heir = last.share_in(alike & persists[first.labels]) > 0
    return Fates(first, last, persists, ~is_heir & (last.share_in(alike) < _LEAST_SHARE))


def patch_fates(view: SharedView, settings: MeasureSettings) -> Fates:
    """The patches are those that the cards show. No scale is needed, since it moves none."""

    def patches(image: Floats, inside: Bools) -> Patches:
        if not inside.any():
            return Patches.none(inside.shape)
        if not TREES[settings.tree].scaled:
            return Patches.of(trees.rank_tree(image, inside, spacing=view.spacing))
        return Patches.of(
            trees.spatial_tree(image, inside, spacing=view.spacing, sigma_mm=settings.sigma_mm)
        )

    try:
        first, last = (patches(visit.image, visit.inside) for visit in (view.first, view.last))
    except LimitError:  # too large for a spatial tree; the overlap still holds
        first = last = Patches.none(view.first.inside.shape)
    return match(first, last)


def pattern(view: SharedView, sigma_mm: float) -> float:
    """Spearman's correlation of the two smoothed images, where both are tumour; or NaN."""
    from scipy.stats import rankdata

    kept, ranks = view.first.inside & view.last.inside, []
    if np.count_nonzero(kept) < _LEAST_PIXELS:
        return math.nan
    for visit in view.first, view.last:
        # Without the offset, rounding in the smoothing would give an even region a pattern.
        values = np.where(visit.inside, visit.image - visit.image[visit.inside].min(), 0)
        smooth = trees.smoothed(values, visit.inside, sigma_mm / np.array(view.spacing))[kept]
        if not np.ptp(smooth):
            return math.nan
        ranks.append(rankdata(smooth))
    return float(np.corrcoef(*ranks)[0, 1])
