"""What a worker notes about a scan for the review list."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tumorhet._core import Bools

if TYPE_CHECKING:
    from tumorhet.imaging import Region, Scan

_SMOOTHING_PIXELS, _MARGIN = 1.0, 6


@dataclass(frozen=True, kw_only=True)
class Evidence:
    edge_agreement: float
    """From -1 to 1: how closely the outline follows an edge in the first sequence."""
    repairs: tuple[str, ...]
    """Those of the warnings that could have moved a number."""


def evidence_of(sequences: Mapping[str, tuple[Scan, Region]]) -> Evidence:
    """`sequences` holds each sequence's scan and measured region, by its name."""
    _, first = next(iter(sequences.values()))
    repairs = [note for pair in sequences.values() for part in pair for note in part.repairs]
    return Evidence(
        edge_agreement=edge_agreement(*first.picture()[:2]), repairs=tuple(dict.fromkeys(repairs))
    )


def edge_agreement(grey: np.ndarray, inside: Bools) -> float:
    """The mean cosine, along the outline, between inward and the way the image gets brighter.

    It is 1 if the image brightens inward all the way round, -1 if it darkens, and near 0 for an
    outline that has nothing to do with the image. The size of the step does not matter.
    """
    from scipy import ndimage

    box = tuple(slice(max(at.min() - _MARGIN, 0), at.max() + _MARGIN) for at in np.nonzero(inside))
    if min(inside[box].shape) < 2:
        return 0.0
    brighter, inward = (
        np.array(np.gradient(ndimage.gaussian_filter(part[box].astype(float), _SMOOTHING_PIXELS)))
        for part in (grey, inside)
    )
    along = np.sum(brighter * inward, axis=0) / np.maximum(np.hypot(*brighter), 1e-9)
    return float(along.sum() / max(np.hypot(*inward).sum(), 1e-9))
