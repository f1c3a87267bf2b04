"""What a worker notes about a scan for the review list."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tumorhet import imaging
from tumorhet._core import Bools

if TYPE_CHECKING:
    from tumorhet.imaging import Region, Scan

LEAST_OUTLINE_FIT = 0.5
FEWEST_TO_COMPARE = 6
_SMOOTHING_PIXELS = 1.0
_LEAST_IN_BODY = 0.9


@dataclass(frozen=True, kw_only=True)
class Evidence:
    outline_fit: float
    """How well the outline follows the image's edges, as a share of the best it does anywhere."""
    better_mm: float
    """How far away that best place is."""
    repairs: tuple[str, ...]
    """Those of the warnings that could have moved a number."""
    scale_notes: dict[str, tuple[str, ...]]
    """The doubts about the scale, for each choice of --normalize."""
    stripped: tuple[str, ...]
    """The sequences that are skull-stripped."""


def evidence_of(sequences: Mapping[str, tuple[Scan, Region]]) -> Evidence:
    """`sequences` holds each sequence's scan and measured region, by its name."""
    scans = [scan for scan, _ in sequences.values()]
    repairs = [note for pair in sequences.values() for part in pair for note in part.repairs]
    # A tumour need not show on every sequence, so the one that suits its outline best counts.
    fit, distance = max(
        outline_fit(*region.picture(), region._body_picture) for _, region in sequences.values()
    )
    return Evidence(
        outline_fit=fit,
        better_mm=distance,
        repairs=tuple(dict.fromkeys(repairs)),
        scale_notes={
            name: tuple(dict.fromkeys(note for scan in scans for note in scan.scale_notes(name)))
            for name in imaging.SCALINGS
        },
        stripped=tuple(name for name, (scan, _) in sequences.items() if scan._is_stripped),
    )


def outlines_tell(evidence: list[Evidence]) -> bool:
    """Whether a poor fit marks a scan out. It does not where most of a cohort has one."""
    usual = np.median([one.outline_fit for one in evidence] or [1])
    return len(evidence) < FEWEST_TO_COMPARE or bool(usual >= LEAST_OUTLINE_FIT)


def outline_fit(
    grey: np.ndarray, inside: Bools, pixel_mm: tuple[float, float], body: Bools
) -> tuple[float, float]:
    """The outline's fit as a share of its best anywhere in the body, and the mm to that place.

    The fit is the mean, along the outline, of cos 2θ, where θ is its angle to the image's own
    contour lines. So neither the size of a step in intensity matters, nor which side is brighter.
    """
    from scipy import fft

    if min(inside.shape) < 2 or inside.all() or not inside.any():
        return 1.0, 0.0
    shape = [fft.next_fast_len(size, real=True) for size in inside.shape]

    def at_each_shift(fixed: np.ndarray, moved: np.ndarray) -> np.ndarray:
        first, second = (fft.rfft2(part.astype(np.float32), shape) for part in (fixed, moved))
        return np.asarray(fft.irfft2((first * second.conj()).sum(axis=0), shape))

    (contours, _), (outline, length) = _directions(grey), _directions(inside)
    fits = at_each_shift(contours, outline * length)
    in_body = at_each_shift(body[None], inside[None])
    # An outline may be a pixel off.
    here = np.roll(fits, (1, 1), (0, 1))[:3, :3].max()
    fits[in_body < _LEAST_IN_BODY * in_body[0, 0]] = -np.inf
    best = np.array(np.unravel_index(fits.argmax(), fits.shape))
    if fits.max() <= max(here, 0):
        return 1.0, 0.0
    distance = np.hypot(*np.minimum(best, shape - best) * pixel_mm)
    return round(max(float(here / fits.max()), 0.0), 3), round(float(distance), 1)


def _directions(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cosine and sine of twice the angle of the gradient, and its size."""
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(picture.astype(np.float32), _SMOOTHING_PIXELS)
    down, across = np.gradient(smooth)
    square = down**2 + across**2
    doubled = np.array([down**2 - across**2, 2 * down * across])
    return doubled / np.maximum(square, 1e-9), np.sqrt(square)
