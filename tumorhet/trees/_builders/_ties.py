"""Undoing a scanner's rounding to grey levels, so that a tree does not count the levels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from tumorhet._core import Floats
from tumorhet.errors import UsageError
from tumorhet.trees._choices import TIES

# Changing either of these changes every length.
_NEIGHBOURS = 8
_STREAM_SEED = 0


def check_ties(ties: str) -> None:
    if ties not in TIES:
        raise UsageError(f"Unknown rule for ties {ties!r}. Choose from {', '.join(TIES)}.")


def spread_ties(values: ArrayLike) -> Floats:
    """The values in increasing order, each moved at random within its own grey level.

    If none are equal, or all are, they are only sorted. No value passes one of another level.
    """
    ordered = np.sort(np.asarray(values, dtype=float), axis=None)
    gaps = np.diff(ordered)
    rises = np.flatnonzero(gaps)
    if len(rises) in (0, len(gaps)):
        return ordered
    # Where pixels are sparse some levels are empty, so the nearest gap may span several.
    padded = np.pad(gaps[rises], _NEIGHBOURS, constant_values=np.inf)
    step = sliding_window_view(padded, len(rises) + 1).min(axis=0)
    repeats = np.diff(rises, prepend=-1, append=len(gaps))
    return np.sort(ordered + np.repeat(step, repeats) * (_fixed_uniforms(len(ordered)) - 0.5))


def _fixed_uniforms(count: int) -> Floats:
    # NumPy promises that PCG64's raw integers never change. It does not promise so of Generator.
    bits = np.random.PCG64(_STREAM_SEED).random_raw(count) >> np.uint64(12)
    return (bits + 0.5) * 2.0**-52
