"""Telling a scan's tissue from the air or padding round it.

Tissue is what is brighter than a tenth of the 98th percentile, opened, with each slice's holes
filled. A scan with no air, such as a stripped brain, is all tissue but for its padding.
"""

from dataclasses import dataclass, replace

import numpy as np

from tumorhet._core import Box, bounding_box, forwards
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_DARK = 0.1
"""Air is darker than this fraction of the brightest tissue."""
_MOST_AIR_STRIPPED, _MOST_AIR_CROPPED = 0.15, 0.01
"""Up to these shares of dark voxels are a stripped brain's fluid, and a crop's bone."""
_BOX_LIKE = 0.9
"""A padded picture fills this much of its bounding box, and a brain far less."""
_NOISY = 0.4
"""Air's pixels differ from those nearby by half of their level, and tissue's by far less."""
_CT_AIR, _LEAST_CT_SPAN = -1000.0, 100
_NEAR_PIXELS, _TRIAL_SLICES = 3, 8
_NUDGE = 1 + 1.37e-5
"""Keeps a threshold off the voxel values, where rounding would make it depend on the gain."""
_CORNERS = ([0, 0, -1, -1], [0, -1, 0, -1])


@dataclass(frozen=True)
class Foreground:
    """The rule that tells a scan's tissue from what surrounds it."""

    background: float
    """The stored value that stands for no voxel at all. NaN if every number is a real value."""
    padded: bool
    """Whether the background fills the corners."""
    threshold: float | None = None
    """The true intensity that parts the body from air; None if no air was found."""
    dark: float | None = None
    """The true intensity below which a region looks like air; None if the scan can have none."""
    signed: bool = False
    """Whether intensities lie well below 0, as on CT or after standardising."""
    unsure: bool = False
    """Whether what was taken as tissue may hold air."""

    @property
    def stripped(self) -> bool:
        return self.threshold is None

    def voxels(self, volume: Volume) -> np.ndarray:
        """Where the tissue is, laid out in memory as the volume's data is."""
        data = volume.data
        flips = forwards(data)
        keep = np.empty_like(data[flips], dtype=bool)[flips]
        if self.threshold is not None:
            for index in range(data.shape[2]):
                plane = data[:, :, index]
                bright = (volume.true(plane) > self.threshold) & (plane != self.background)
                keep[:, :, index] = _filled(_opened(bright))
        elif np.isnan(self.background):
            keep[...] = True
        else:
            np.not_equal(data, data.dtype.type(self.background), out=keep)
        if data.dtype.kind == "f":
            keep[flips] &= np.isfinite(data[flips])
        return keep

    def in_padding(self, volume: Volume, voxel_set: VoxelSet) -> int:
        """How many of these voxels are blank and outside the patient, where 0 is no real value."""
        blank = self._is_blank(volume.data[voxel_set.box]) & voxel_set.inside
        if not (self.padded or self.stripped) or not blank.any():
            return 0
        count = 0
        for index in np.flatnonzero(blank.any(axis=(0, 1))):
            plane = volume.data[:, :, voxel_set.start[2] + index]
            outside = ~_filled(~self._is_blank(plane))
            count += int(np.count_nonzero(outside[voxel_set.box[:2]] & blank[:, :, index]))
        return count

    def _is_blank(self, stored: np.ndarray) -> np.ndarray:
        return (stored == self.background) | (np.isnan(stored) & self.padded)


def find_foreground(volume: Volume, labelled: VoxelSet) -> Foreground:
    """Decide from a sample of the voxels outside the tumour."""
    stored = volume.sample
    padding = _padding(stored)
    background = padding if padding is not None and np.isfinite(padding) else _stored_zero(volume)
    airless = Foreground(background, padding is not None)
    tumour = _sampled(labelled, volume, volume.sample_box())
    shown = np.isfinite(stored) & (stored != background)
    values = np.sort(volume.true(stored[shown & ~tumour]))
    if not values.size:
        return replace(airless, unsure=not airless.padded)
    low, dim, middle, top = values[(np.array([0.005, 0.05, 0.5, 0.98]) * values.size).astype(int)]
    airless = replace(airless, signed=bool(low < -_DARK * abs(top) or middle < 0))
    # Where 0 is arbitrary, the darkest twentieth stands for no signal. CT's units say where it is.
    floor = dim if airless.signed else 0.0
    if airless.signed and top - low > _LEAST_CT_SPAN and dim > (1 + _DARK) * _CT_AIR:
        floor = _CT_AIR
        airless = airless if airless.padded else replace(airless, background=np.nan)
    # Most stripped brains have too few dim voxels to need a closer look.
    is_rounded = airless.padded and shown[bounding_box(shown)].mean() < _BOX_LIKE
    if is_rounded and dim - floor > _DARK * (top - floor):
        return airless
    return _with_air(airless, volume, labelled, floor, low, top)


def _with_air(
    airless: Foreground, volume: Volume, labelled: VoxelSet, floor: float, low: float, top: float
) -> Foreground:
    """Add a threshold, if a few slices show air. `floor` is the intensity of no signal."""
    depth = volume.data.shape[2]
    step = -(-depth // _TRIAL_SLICES)
    lattice = np.s_[:, :, (depth - 1) % step // 2 :: step]
    trial = replace(volume, data=volume.data[lattice])
    shown = airless.voxels(trial)
    if not shown.any():
        return airless
    values = volume.true(trial.data)
    picture = np.where(shown, values, np.nan)[bounding_box(shown)]
    edges = [edge for edge in _sides(picture) if np.isfinite(edge).mean() > 0.5]
    # Padding that follows the outline all the way round was made by stripping.
    is_island = not any(side.any() for side in _sides(shown)) and not edges
    blank = volume.true(np.array(airless.background))
    if is_island and (blank > low or _is_dim_tissue(picture - blank, top - blank)):
        return airless
    # Air may lie above a tenth, as after a shift. It is then known by lying evenly all round.
    rim = np.array([np.nanmedian(edge) for edge in edges])
    is_even = rim.size and np.abs(rim - low).max() < _DARK * (top - low)
    if is_even and (airless.signed or rim.min() > _DARK * top):
        floor = low
    tenth = _DARK * (top - floor)
    noise = _air_noise(edges[rim.argmin()] - floor) if edges else 0.0
    beside = _level_beside(labelled, volume, airless) - floor
    tumour = level_of(volume, labelled) - floor
    if beside < noise < tumour:
        return replace(airless, unsure=True)
    # What borders a tumour is tissue, however dim it is beside fat or fluid.
    height = max(min(tenth, beside / 2), noise)
    dark = float(floor + max(tenth, noise))
    body = replace(airless, threshold=float(floor + height * _NUDGE), dark=dark)
    tissue = body.voxels(trial)
    if airless.padded:
        return body if np.mean(~_enclosed(tissue)[shown]) > _MOST_AIR_STRIPPED else airless
    shown &= ~_sampled(labelled, volume, lattice)
    air = shown & ~tissue & (values - floor <= height * _NUDGE)
    if np.count_nonzero(air) > _MOST_AIR_CROPPED * np.count_nonzero(shown):
        return body
    if airless.signed:
        return replace(airless, unsure=True)
    return replace(airless, dark=dark, unsure=bool(top < _DARK * tumour))


def level_of(volume: Volume, voxel_set: VoxelSet) -> float:
    """The median true intensity on the set's largest slice, or NaN if it has none."""
    if not voxel_set.inside.size:
        return np.nan
    index = int(voxel_set.areas.argmax())
    plane = volume.data[voxel_set.box][:, :, index]
    values = volume.true(plane[voxel_set.inside[:, :, index] & np.isfinite(plane)])
    return float(np.median(values)) if values.size else np.nan


def _filled(plane: np.ndarray) -> np.ndarray:
    """A slice with its holes filled. SciPy's own function for that is several times slower."""
    from scipy import ndimage

    outside, _ = ndimage.label(np.pad(~plane, 1, constant_values=True))
    return outside[1:-1, 1:-1] != outside[0, 0]


def _opened(plane: np.ndarray) -> np.ndarray:
    """A slice without specks, nor lines that are under three pixels wide."""
    for join in (np.logical_and, np.logical_or):
        wide = np.pad(plane, 1, mode="edge")
        plane = join.reduce(
            [plane, wide[2:, 1:-1], wide[:-2, 1:-1], wide[1:-1, 2:], wide[1:-1, :-2]]
        )
    return plane


def _is_dim_tissue(picture: np.ndarray, top: float) -> bool:
    """Whether the dark part of a picture is too bright and too even to be air."""
    dim = np.where(picture < _DARK * top, picture, np.nan)
    return bool(np.isfinite(dim).any() and np.nanmedian(dim) > _DARK * top / 2) and not _air_noise(
        dim
    )


def _sides(slices: np.ndarray) -> list[np.ndarray]:
    return [slices[0], slices[-1], slices[:, 0], slices[:, -1]]


def _enclosed(tissue: np.ndarray) -> np.ndarray:
    """Voxels with tissue to their left, right, front and back."""
    seen = np.logical_or.accumulate
    across = seen(tissue, 0) & seen(tissue[::-1], 0)[::-1]
    return across & seen(tissue, 1) & seen(tissue[:, ::-1], 1)[:, ::-1]


def _air_noise(edge: np.ndarray) -> float:
    """A level that air seldom exceeds, or 0 if this edge of the picture is not noise."""
    steps = np.abs(edge[_NEAR_PIXELS:] - edge[:-_NEAR_PIXELS])
    level = np.nanmedian(edge)
    is_noise = np.isfinite(steps).any() and np.nanmedian(steps) > _NOISY * level
    return max(2 * float(level), 0.0) if is_noise else 0.0


def _level_beside(labelled: VoxelSet, volume: Volume, airless: Foreground) -> float:
    """The median true intensity round the tumour on its largest slice; infinite if none shows."""
    from scipy import ndimage

    if not labelled.inside.size:
        return np.inf
    index = labelled.start[2] + int(labelled.areas.argmax())
    rows, columns = (
        slice(max(side.start - _NEAR_PIXELS, 0), min(side.stop + _NEAR_PIXELS, size))
        for side, size in zip(labelled.box[:2], volume.data.shape[:2], strict=True)
    )
    box = rows, columns, slice(index, index + 1)
    inside, part = labelled.within(box), replace(volume, data=volume.data[box])
    ring = ndimage.binary_dilation(inside, iterations=_NEAR_PIXELS) & ~inside & airless.voxels(part)
    return float(np.median(volume.true(part.data[ring]))) if ring.any() else np.inf


def _sampled(voxel_set: VoxelSet, volume: Volume, lattice: Box) -> np.ndarray:
    """The set at the points of a lattice over the volume."""
    points = [np.arange(size)[side] for side, size in zip(lattice, volume.data.shape, strict=True)]
    out = np.zeros([len(p) for p in points], bool)
    hits = [
        (p >= side.start) & (p < side.stop) for p, side in zip(points, voxel_set.box, strict=True)
    ]
    local = [p[hit] - first for p, hit, first in zip(points, hits, voxel_set.start, strict=True)]
    out[np.ix_(*hits)] = voxel_set.inside[np.ix_(*local)]
    return out


def _padding(stored: np.ndarray) -> float | None:
    """The one stored value, usually zero, that fills the corners and more, if there is one."""
    corners = np.sort(stored[_CORNERS], axis=None)
    common = corners[corners.size // 2]
    same = np.isnan if np.isnan(common) else lambda values: values == common
    if np.mean(same(corners)) > 0.75 and np.mean(same(stored)) >= 0.05:
        return common.item()
    return None


def _stored_zero(volume: Volume) -> float:
    stored = volume.data
    zero = -volume.intercept / volume.slope
    if stored.dtype.kind == "f":
        return float(stored.dtype.type(zero))
    limits = np.iinfo(stored.dtype)
    return int(min(max(round(zero), limits.min), limits.max))
