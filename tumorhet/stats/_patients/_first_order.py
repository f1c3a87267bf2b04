"""The usual histogram summaries, as the Image Biomarker Standardisation Initiative defines them."""

import numpy as np

from tumorhet._core import Floats

ENTROPY_BINS = 32


def first_order(values: Floats) -> dict[str, float]:
    """Population SD, range, skewness, excess kurtosis, and entropy in bits over equal bins."""
    centred = values - values.mean()
    sd = centred.std()
    square = (centred / sd) ** 2
    position = (values - values.min()) * ENTROPY_BINS / np.ptp(values)
    share = np.bincount(np.minimum(position.astype(int), ENTROPY_BINS - 1)) / len(values)
    share = share[share > 0]
    return {
        "sd": float(sd),
        "range": float(np.ptp(values)),
        "skewness": float(np.mean(square * centred) / sd),
        "kurtosis": float(np.mean(square**2) - 3),
        "entropy": float(-np.sum(share * np.log2(share))),
    }
