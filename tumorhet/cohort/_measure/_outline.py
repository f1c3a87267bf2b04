"""Whether a mask's outline follows an edge in the image, as one drawn round a tumour does."""

import numpy as np

from tumorhet._core import Bools

_SMOOTHING_PIXELS, _MARGIN = 1.0, 6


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
