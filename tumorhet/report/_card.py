"""A patient's saved card, unpacked for drawing."""

from dataclasses import dataclass

import numpy as np

from tumorhet.cohort import Results
from tumorhet.errors import InputError


@dataclass(frozen=True)
class Card:
    """Segments have shape (m, 2, 2). The outline is in mm from the picture's top left corner."""

    jpeg: str
    size_mm: tuple[float, float]
    oriented: bool
    outline: np.ndarray
    histogram: np.ndarray
    low: float
    high: float
    height: float
    tree: np.ndarray
    """x and merge height, each as a share of the whole."""
    ltree: np.ndarray


def card_of(results: Results, patient: str) -> Card:
    if patient not in results._cards:
        raise InputError(f"{patient!r} is not among the measured patients.")
    saved = results._cards[patient]

    def segments(packed: str) -> np.ndarray:
        return np.array(packed.split(), float).reshape(-1, 2, 2)

    def branches(packed: str) -> np.ndarray:
        return np.abs([0, 1] - segments(packed) / saved.grid)

    (rows, columns), (row_mm, column_mm) = saved.shape, saved.pixel_mm
    return Card(
        jpeg=saved.jpeg,
        size_mm=(columns * column_mm, rows * row_mm),
        oriented=saved.oriented,
        outline=segments(saved.outline) * [column_mm, row_mm],
        histogram=np.array(saved.histogram, float),
        low=saved.range[0],
        high=saved.range[1],
        height=saved.height,
        tree=branches(saved.tree),
        ltree=branches(saved.ltree),
    )
