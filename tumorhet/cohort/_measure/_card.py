"""Making a patient's card from their measurement."""

import base64
import io

import numpy as np
from PIL import Image

from tumorhet.cohort._measure._measurement import Measurement
from tumorhet.cohort._store import SavedCard
from tumorhet.trees import GRID, count_below, grid_segments

_HISTOGRAM_BINS = 40


def patient_card(measured: Measurement) -> SavedCard:
    grey, inside, pixel_mm = measured.region.picture()
    picture = io.BytesIO()
    Image.fromarray(grey).save(picture, "JPEG", quality=85)
    counts, edges = np.histogram(measured.region.values / measured.scale, _HISTOGRAM_BINS)
    tree, percent = measured.tree, min(measured.drawn_leaves)
    drawn = count_below(tree, measured.drawn_leaves[percent]) > 0
    return SavedCard(
        jpeg=base64.b64encode(picture.getvalue()).decode(),
        shape=grey.shape,
        pixel_mm=tuple(map(float, pixel_mm)),
        oriented=bool(measured.region.oriented),
        outline=_packed(_outline(inside)),
        histogram=tuple(counts.tolist()),
        range=(float(edges[0]), float(edges[-1])),
        grid=GRID,
        height=tree.height,
        tree=_packed(grid_segments(tree)),
        ltree=_packed(grid_segments(tree, drawn)),
        ltree_percent=percent,
    )


def _outline(inside: np.ndarray) -> np.ndarray:
    """The pixel edges between tumour and the rest, as (column, row) segments."""
    left = np.argwhere(np.diff(np.pad(inside, ((0, 0), (1, 1))), axis=1))[:, None, ::-1]
    top = np.argwhere(np.diff(np.pad(inside, ((1, 1), (0, 0))), axis=0))[:, None, ::-1]
    return np.concatenate([left + np.array([[0, 0], [0, 1]]), top + np.array([[0, 0], [1, 0]])])


def _packed(segments: np.ndarray) -> str:
    return " ".join(map(str, segments.ravel().tolist()))
