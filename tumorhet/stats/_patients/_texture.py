"""Two usual measures of texture, as rivals for the spatial tree. Both ignore the pixel size."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from tumorhet._core import Bools, Floats
from tumorhet.stats._patients._first_order import ENTROPY_BINS


def morans_i(image: Floats, inside: Bools) -> float:
    """Moran's I, with weight 1 between pixels that share an edge (a face, in a volume).

    It is NaN if the region is constant, or no two of its pixels are neighbours.
    """
    values = image[inside].astype(float)
    if not values.size or not np.ptp(values):
        return math.nan
    values -= values.mean()
    pairs = list(_pairs(values, inside, np.eye(image.ndim, dtype=int).tolist()))
    if not pairs:
        return math.nan
    products = np.concatenate([one * other for one, other in pairs])
    return float(products.mean() / np.mean(values**2))


def cooccurrence_contrast(image: Floats, inside: Bools) -> float:
    """The grey-level co-occurrence contrast of the Image Biomarker Standardisation Initiative.

    That is the mean squared difference in bin between neighbours, with 32 equal bins over the
    region's range. It is computed for each of the 4 directions of a slice or the 13 of a volume,
    at distance 1, and then averaged (IBSI's "averaged" aggregation, not its "merged"). Directions
    without a pair are left out, and it is NaN if none has one.
    """
    values = image[inside].astype(float)
    if not values.size:
        return math.nan
    position = (values - values.min()) * ENTROPY_BINS / (np.ptp(values) or 1)
    bins = np.minimum(np.floor(position), ENTROPY_BINS - 1)
    steps = [list(step) for step in product((-1, 0, 1), repeat=image.ndim)]
    forwards = steps[len(steps) // 2 + 1 :]
    contrasts = [np.mean((one - other) ** 2) for one, other in _pairs(bins, inside, forwards)]
    return float(np.mean(contrasts)) if contrasts else math.nan


def _pairs(
    values: Floats, inside: Bools, steps: list[list[int]]
) -> Iterator[tuple[Floats, Floats]]:
    """For each step that joins any two pixels of the region, the values at its two ends."""
    # A margin keeps a step along the flattened array from wrapping round to the next row.
    padded = np.pad(inside, 1)
    places = np.flatnonzero(padded)
    number = np.full(padded.size, -1)
    number[places] = np.arange(len(places))
    strides = [math.prod(padded.shape[axis + 1 :]) for axis in range(padded.ndim)]
    for step in steps:
        neighbour = number[places + np.dot(step, strides)]
        joined = neighbour >= 0
        if joined.any():
            yield values[joined], values[neighbour[joined]]
