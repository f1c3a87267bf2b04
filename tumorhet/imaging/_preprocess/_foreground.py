"""Telling a scan's tissue from the air or background round it."""

from dataclasses import dataclass, replace

import numpy as np

from tumorhet._core import forwards
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_LEAST_BACKGROUND = 0.05
"""The share of the volume that one value must fill to be its padding."""
_TISSUE = 0.4
"""Brighter than this fraction of the tissue level is surely not air."""
_FAINT = 0.2
"""Dimmer than this fraction of the tissue level is surely not tissue."""
_LEAST_AIR = 0.15
"""Stripped brains have up to half this share of dim voxels round them; whole heads, twice it."""
_NUDGE = 1 + 1.37e-5
"""Keeps a threshold off the voxel values, where rounding would make it depend on the gain."""
_CORNERS = ([0, 0, -1, -1], [0, -1, 0, -1])


@dataclass(frozen=True)
class Foreground:
    """The rule that tells a scan's tissue from what surrounds it."""

    background: float
    """The stored value that fills the space round a stripped or padded scan."""
    threshold: float | None
    """The true intensity that parts head from air; None if the scan has no air."""
    padded: bool = False
    """Whether the background, or NaN, really fills the corners."""
    typical: float = 0.0
    """The median true intensity of all but the background, air included."""
    noise: float = 0.0
    """The true intensity that air seldom exceeds, where there is a threshold."""
    floor: float = 0.0
    """The true intensity of no signal, where there is a threshold."""

    @property
    def stripped(self) -> bool:
        return self.threshold is None

    def voxels(self, volume: Volume) -> np.ndarray:
        """Where the tissue is, laid out in memory as the volume's data is."""
        data = volume.data
        flips = forwards(data)
        keep = np.empty_like(data[flips], dtype=bool)[flips]
        if self.threshold is None:
            np.not_equal(data, data.dtype.type(self.background), out=keep)
        else:
            for plane in range(data.shape[2]):
                bright = volume.true(data[:, :, plane]) > self.threshold
                keep[:, :, plane] = _head(bright, volume.grid.spacing[:2])
        if data.dtype.kind == "f":
            keep[flips] &= np.isfinite(data[flips])
        return keep


def find_foreground(volume: Volume, labelled: VoxelSet) -> Foreground:
    """Decide from a sample of the unlabelled voxels, by ratios that no gain can change."""
    box = volume.sample_box()
    stored = volume.sample
    usable = np.isfinite(stored) & ~_sampled(labelled, box, stored.shape)
    padding = _padding(stored)
    background = padding if padding is not None and np.isfinite(padding) else _stored_zero(volume)
    usable &= stored != background
    sample = volume.true(stored)
    values = np.sort(sample[usable])
    if not values.size:
        return Foreground(background, None, padding is not None)
    airless = Foreground(background, None, padding is not None, float(values[values.size // 2]))
    # Air is at zero unless the scan was shifted, and then the corners show where it went.
    floor = values[values.size // 200]
    dark = sample[_CORNERS][usable[_CORNERS]] - floor < _FAINT * _level(values - floor)
    if dark.size < 2 * sample.shape[2] or dark.mean() < 0.9:
        floor = volume.true(np.array(background)).item()
    heights = values - floor
    level = _level(heights)
    standardised = -heights[heights < 0].sum() > 0.1 * np.abs(heights).sum()
    if standardised or level <= 0:
        return airless
    bright = sample - floor > _TISSUE * level * _NUDGE
    # Ventricles can be as dark as air, so a scan that may be stripped counts only what is outside.
    air = usable & ~bright
    if padding is not None and np.count_nonzero(air) > _LEAST_AIR * values.size:
        air = usable & ~_enclosed(bright)
    if np.count_nonzero(air) <= _LEAST_AIR * values.size:
        return airless
    noise = _air_noise(heights, level)
    threshold = float(floor + max(noise, _FAINT * level) * _NUDGE)
    return replace(airless, threshold=threshold, noise=float(floor + noise), floor=float(floor))


def _sampled(voxel_set: VoxelSet, box: tuple[slice, ...], shape: tuple[int, ...]) -> np.ndarray:
    """The set at the points of a strided box."""
    out = np.zeros(shape, bool)
    points = [side.start + side.step * np.arange(n) for side, n in zip(box, shape, strict=True)]
    hits = [
        (p >= side.start) & (p < side.stop) for p, side in zip(points, voxel_set.box, strict=True)
    ]
    local = [p[hit] - first for p, hit, first in zip(points, hits, voxel_set.start, strict=True)]
    out[np.ix_(*hits)] = voxel_set.inside[np.ix_(*local)]
    return out


def _enclosed(bright: np.ndarray) -> np.ndarray:
    """Voxels with something bright to their left, right, front and back."""
    seen = np.logical_or.accumulate
    across = seen(bright, 0) & seen(bright[::-1], 0)[::-1]
    return across & seen(bright, 1) & seen(bright[:, ::-1], 1)[:, ::-1]


def _padding(stored: np.ndarray) -> float | None:
    """The one stored value, usually zero, that fills the corners and more, if there is one."""
    corners = np.sort(stored[_CORNERS], axis=None)
    common = corners[corners.size // 2]
    same = np.isnan if np.isnan(common) else lambda values: values == common
    if np.mean(same(corners)) > 0.75 and np.mean(same(stored)) >= _LEAST_BACKGROUND:
        return common.item()
    return None


def _stored_zero(volume: Volume) -> float:
    stored = volume.data
    zero = -volume.intercept / volume.slope
    if stored.dtype.kind == "f":
        return float(stored.dtype.type(zero))
    limits = np.iinfo(stored.dtype)
    return int(min(max(round(zero), limits.min), limits.max))


def _level(heights: np.ndarray) -> float:
    """Typical tissue: the median weighted by intensity, which any amount of air hardly moves."""
    ceiling = max(heights[int(0.99 * (heights.size - 1))], 0)
    weights = np.cumsum(np.clip(heights, 0, ceiling))
    return float(heights[np.searchsorted(weights, weights[-1] / 2 / _NUDGE)])


def _air_noise(heights: np.ndarray, level: float) -> float:
    """Just above the noise of the air, which is the dark class of Otsu's split."""
    from skimage.filters import threshold_otsu

    values, counts = np.unique(np.clip(heights, 0, level), return_counts=True)
    split = threshold_otsu(hist=(counts, values))
    noise = np.median(heights[heights <= split])
    return float(min(3 * noise, split))


def _head(bright: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """One slice without specks of noise, and with bone and sinuses filled in."""
    from scipy import ndimage
    from skimage.measure import label

    solid = ndimage.binary_dilation(ndimage.binary_erosion(bright, border_value=1))
    parts = label(solid, connectivity=2)
    sizes = np.bincount(parts.ravel(), minlength=2)
    sizes[0] = 0
    least = min(max(sizes.max(), 1), 100 / spacing.prod())  # one square centimetre
    head = (sizes >= least)[parts]
    outside = label(np.pad(~head, 1, constant_values=True), connectivity=1)
    return outside[1:-1, 1:-1] != outside[0, 0]
