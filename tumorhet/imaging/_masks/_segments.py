"""A mask as numbered, perhaps named, segments; and making one from a volume of labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tumorhet._core import bounding_box
from tumorhet.errors import InputError
from tumorhet.imaging._masks._anatomy import Kind
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._volume import Grid, Volume
from tumorhet.imaging._voxel_set import VoxelSet, union

_ROUNDING_TOLERANCE = 0.05
_FEW_VALUES = 16
_MOST_LABELS = 1000
_IMAGE_ROUGHNESS = 0.5
"""In a scan, more than this share of neighbouring voxels differ; in a mask, far fewer do."""
_ROUGH = "it has many values, which change from voxel to voxel"
_THRESHOLD = "For a probability map, give --mask-threshold."


@dataclass(frozen=True, eq=False)
class Layer:
    """Labels that cannot overlap, cropped to where there are any."""

    labels: np.ndarray
    start: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Segment:
    number: int
    count: int
    layer: Layer
    value: int
    """What stands for it in its layer."""
    name: str = field(default="", repr=False)
    kind: Kind = "tumour"
    grid: Grid | None = None
    """Its own grid, if it was drawn on other planes than the mask's."""
    elsewhere: bool = False
    """Whether it is in another frame of reference than the image, or than other segments."""
    notes: tuple[str, ...] = ()
    """Shown only if it is chosen."""
    fault: InputError | None = None
    """Why it could not be read. It is raised only if the segment is chosen."""

    @classmethod
    def of_voxels(cls, number: int, voxel_set: VoxelSet, name: str, kind: Kind) -> "Segment":
        layer = Layer(voxel_set.inside.view(np.uint8), voxel_set.start)
        return cls(number, voxel_set.count, layer, 1, name, kind)

    @classmethod
    def of_label(cls, value: int, count: int, layer: Layer) -> "Segment":
        """Negative labels mark what is to be ignored."""
        return cls(value, count, layer, value, kind="tumour" if value > 0 else "other")


@dataclass(frozen=True, eq=False)
class Mask:
    name: str
    grid: Grid
    segments: tuple[Segment, ...]
    notes: tuple[str, ...] = ()
    volumes: int = 1
    frame: str = field(default="", repr=False)
    identity: tuple[str, ...] = field(default=(), repr=False)
    is_plan: bool = False
    """Whether it is a radiotherapy structure set, where organs are drawn as a matter of course."""
    names_from: str = ""
    """Where its names were read, if a data set or MITK gave them to its numbers."""
    regions: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Further names that its data set gives, each to one label or several."""
    release: str | None = None
    """The label scheme of the public release that it is named after."""


def voxels_of(segments: list[Segment]) -> VoxelSet:
    voxel_sets = []
    for layer in dict.fromkeys(segment.layer for segment in segments if segment.count):
        values = [segment.value for segment in segments if segment.layer is layer]
        if len(values) > _FEW_VALUES:
            inside = np.isin(layer.labels, values)
        else:
            inside = np.zeros_like(layer.labels, dtype=bool)
            for value in values:
                inside |= layer.labels == value
        voxel_sets.append(VoxelSet.trimmed(inside, layer.start))
    return union(voxel_sets)


def mask_of_volume(volume: Volume, options: ScanOptions) -> Mask:
    layer, counts, notes = read_layer(volume, options.mask_threshold, trusted=options.trust_masks)
    segments = tuple(Segment.of_label(value, count, layer) for value, count in counts.items())
    notes = volume.notes + notes
    return Mask(
        volume.name, volume.grid, segments, notes, volume.volumes, volume.frame, volume.identity
    )


def read_layer(
    volume: Volume, threshold: float | None, *, trusted: bool
) -> tuple[Layer, dict[int, int], tuple[str, ...]]:
    """Whole-number labels, how many voxels each has, and notes of any repair."""
    name, notes = volume.name, list[str]()
    if threshold is None and _is_rough(volume):
        if not trusted:
            raise looks_like_scan(name, _ROUGH, _THRESHOLD)
        notes.append(Repair(f"{name} looks like an image, and was read as a mask (--trust-masks)."))
    data = volume.true(volume.data, np.float32) if volume.intercept else volume.data
    box = bounding_box(data)
    labels = data[box].copy(order="K")
    if volume.slope != 1 and not volume.intercept:
        labels = volume.true(labels, np.float32)
    if labels.dtype.kind == "f" and not (finite := np.isfinite(labels)).all():
        labels[~finite] = 0
        lost = np.count_nonzero(~finite)
        notes.append(Repair(f"{name}: {lost:,} NaN or infinite voxels count as background."))
    if threshold is not None:
        highest = labels.max(initial=0)
        labels = (labels >= threshold).view(np.uint8)
        if highest and not labels.any():
            raise InputError(
                f"No voxel of {name} reaches --mask-threshold {threshold:g}; "
                f"the highest is {highest:g}. Lower the threshold."
            )
        notes.append(f"{name}: values of {threshold:g} or more were taken as label 1.")
    values, counts = _tally(labels)
    if labels.dtype.kind == "f" and values.size:
        labels, note = _whole_numbers(name, labels, values)
        notes += note
        values, counts = _tally(labels)
    if values.size > _MOST_LABELS and not trusted:
        raise looks_like_scan(name, f"it has {values.size:,} different values", _THRESHOLD)
    layer = Layer(labels, tuple(side.start for side in box))
    return layer, dict(zip(values.tolist(), counts.tolist(), strict=True)), tuple(notes)


def refuse_swap(image: Volume, mask: Volume) -> None:
    """A threshold makes a mask of anything, so look at the pair."""
    few = np.unique(image.sample).size <= _FEW_VALUES
    if few and np.unique(mask.sample).size > 2 * _FEW_VALUES:
        raise looks_like_scan(mask.name, "it has many values, and the image has few")


def _tally(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    flat = labels.ravel(order="K")
    flat = flat[flat != 0]
    if flat.itemsize > 2 or flat.min(initial=0) < 0:
        return np.unique(flat, return_counts=True)
    counts = np.bincount(flat)
    return np.flatnonzero(counts), counts[counts > 0]


def _whole_numbers(
    name: str, labels: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    rounded = np.rint(values)
    error = float(np.abs(values - rounded).max())
    if np.abs(rounded).max() >= 2**31:
        raise InputError(
            f"{name} holds values up to {np.abs(rounded).max():.3g}, too large to be labels. "
            "Give --mask-threshold, unless the image and the mask are swapped."
        )
    if error <= _ROUNDING_TOLERANCE and rounded.any():
        note: str = Repair(f"{name}: labels up to {error:.2g} from a whole number were rounded.")
        return np.rint(labels).astype(np.int32), [note] if error else []
    if values.size == 1:
        note = f"{name} holds only 0 and {values[0]:.4g}; it was read as binary, with label 1."
        return (labels != 0).view(np.uint8), [note]
    raise InputError(
        f"{name} holds fractions from {values[0]:.3g} to {values[-1]:.3g}, not labels. If it is "
        "a probability map or was interpolated, give --mask-threshold, such as 0.5. "
        "If it is a scan, the image and the mask are swapped."
    )


def _is_rough(volume: Volume) -> bool:
    """Whether it has many values that change from voxel to voxel, as a scan does."""
    box = volume.sample_box()
    along = int(np.argmax(volume.data.shape))
    lines = volume.data[tuple(slice(None) if n == along else side for n, side in enumerate(box))]
    sample = volume.sample.ravel()
    values = np.unique(sample[sample != 0])
    if values.size <= _FEW_VALUES:
        return False
    values = volume.true(values[np.isfinite(values)])
    if np.abs(values).max(initial=0) <= 1 + _ROUNDING_TOLERANCE:
        return False
    if np.unique(np.rint(values)).size <= _FEW_VALUES:
        return False
    lines = np.moveaxis(lines, along, 0)
    left, right = lines[:-1], lines[1:]
    both = (left != 0) & (right != 0) & (left == left)
    # Padding of any value is smooth, so leave out the commonest.
    kinds, counts = np.unique(sample, return_counts=True)
    both &= left != kinds[counts.argmax()]
    changes = np.count_nonzero((left != right) & both)
    return bool(changes > _IMAGE_ROUGHNESS * np.count_nonzero(both))


def looks_like_scan(name: str, why: str, remedy: str = "") -> InputError:
    return InputError(
        f"The mask {name} looks like an image: {why}. Check that the image and the mask are not "
        f"swapped. {remedy}{remedy and ' '}If it is the right mask as it is, give --trust-masks."
    )
