"""One mask: its segments chosen, and tied to the image's space."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tumorhet._core import Rng
from tumorhet.errors import InputError
from tumorhet.imaging import _align
from tumorhet.imaging._masks import Choice, Mask, Segment, choose, choose_all, voxels_of
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._placing import _pairing
from tumorhet.imaging._readers import read_image, read_mask, reading
from tumorhet.imaging._source import Source, is_array, is_simpleitk
from tumorhet.imaging._volume import Grid, Volume
from tumorhet.imaging._voxel_set import VoxelSet, overlap, union

Part = tuple[VoxelSet, Grid]


@dataclass(eq=False)
class Drawing:
    mask: Mask
    grid: Grid
    """The mask's grid, with an affine that leads to the image's space."""
    chosen: tuple[Segment, ...]
    others: tuple[Segment, ...]
    """Tumour that was not chosen. It is kept out of the reference tissue."""
    labels: tuple[str, ...]
    notes: tuple[str, ...] = ()
    registered: bool = False
    volumes: int = 1
    _placed: dict[object, VoxelSet] = field(default_factory=dict, init=False)

    @cached_property
    def region(self) -> list[Part]:
        return self._parts(self.chosen)

    def placed(self, segments: tuple[Segment, ...], grid: Grid) -> VoxelSet:
        """Remembered, since a patient's sequences usually share one grid."""
        key = (segments, grid.shape, grid.affine.tobytes())
        if key not in self._placed:
            parts = self.region if segments == self.chosen else self._parts(segments)
            self._placed[key] = union([_align.place(*part, grid) for part in parts])
        return self._placed[key]

    def _parts(self, segments: tuple[Segment, ...]) -> list[Part]:
        motion = self.grid.affine @ np.linalg.inv(self.mask.grid.affine)
        return [
            (
                voxels_of([segment for segment in segments if segment.grid is own]),
                self.grid if own is None else replace(own, affine=motion @ own.affine),
            )
            for own in dict.fromkeys(segment.grid for segment in segments)
        ]


def read_drawing(
    image_source: Source,
    image: Volume,
    source: Source,
    drawn_on: Source | None,
    options: ScanOptions,
    rng: Rng,
    *,
    second: bool,
) -> Drawing:
    role = "second mask" if second else "mask"
    base = image if drawn_on is None else _mask_image(drawn_on, role, image, options)
    mask = read_mask(source, role, base, options)
    mask = replace(mask, identity=mask.identity + base.identity + image.identity)
    label, flag = (options.second_label, "--second-label") if second else (options.label, "--label")
    choice = choose(mask, label, options.label_scheme, flag, trusted=options.trust_masks)
    base_source = image_source if drawn_on is None else drawn_on
    return _placed(mask, choice, (source, base_source), base, image, options, rng)


def read_reference(
    image_source: Source, image: Volume, source: Source, options: ScanOptions
) -> Drawing:
    """The user's outline of the reference tissue: all of its segments, whatever their names."""
    plain = replace(options, mask_threshold=None, mask_volume_index=None, volume_index=None)
    try:
        mask = read_mask(source, "reference mask", image, plain)
    except InputError:
        # The threshold is meant for the tumour's mask, and applies here only if it is needed.
        if options.mask_threshold is None:
            raise
        plain = replace(plain, mask_threshold=options.mask_threshold)
        mask = read_mask(source, "reference mask", image, plain)
    mask = replace(mask, identity=mask.identity + image.identity)
    return _placed(mask, choose_all(mask), (source, image_source), image, image, options, None)


def _placed(
    mask: Mask,
    choice: Choice,
    sources: tuple[Source, Source],
    base: Volume,
    image: Volume,
    options: ScanOptions,
    rng: Rng,
) -> Drawing:
    """`base` is the image on which the mask was drawn, and `sources` are the mask's and its."""
    source, base_source = sources
    grid, notes = _relate(mask, source, base, base_source, options)
    notes = (*(base.notes if base is not image else ()), *mask.notes, *choice.notes, *notes)
    if any(segment.elsewhere for segment in choice.segments):
        notes += (_pairing.other_frame(mask.name, base.name),)

    drawing = Drawing(mask, grid, choice.segments, choice.others, choice.labels)
    registered = options.register and base is not image
    if base is not image:
        _check_coverage(drawing, base, options.trust_masks)
    if registered:
        motion, note = registration(image, base, rng)
        drawing = replace(drawing, grid=replace(grid, affine=motion @ grid.affine))
        notes += (note,)
    elif base is not image:
        notes += (Repair(f"{mask.name} was placed by its header alone, since --register is off."),)
    notes += _check_coverage(drawing, image, options.trust_masks)
    if not registered and any(_align.lattice_map(g, image.grid) is None for _, g in drawing.region):
        notes += (Repair(f"{mask.name} is on another grid, and was placed by nearest neighbour."),)
    drawing.notes, drawing.registered = notes, registered
    drawing.volumes = max(mask.volumes, base.volumes)
    return drawing


def registration(fixed: Volume, moving: Volume, rng: Rng) -> tuple[np.ndarray, str]:
    from tumorhet.imaging._preprocess import register

    with reading(moving.name, "a scan to register"):
        return register(fixed, moving, np.random.default_rng(rng))


def region_on(drawings: Sequence[Drawing], grid: Grid, how: str) -> VoxelSet:
    tumours = [drawing.placed(drawing.chosen, grid) for drawing in drawings]
    return union(tumours) if len(tumours) == 1 or how == "union" else overlap(*tumours)


def labels_on(drawings: Sequence[Drawing], grid: Grid) -> VoxelSet:
    """All the tumour, chosen or not."""
    return union([d.placed(part, grid) for d in drawings for part in (d.chosen, d.others)])


def require_region(drawings: Sequence[Drawing], volume: Volume, how: str) -> VoxelSet:
    for drawing in drawings:
        if not drawing.placed(drawing.chosen, volume.grid).inside.size:
            raise InputError(
                f"The region in {drawing.mask.name} covers no voxel centre of {volume.name}. "
                f"Mask: {drawing.grid.describe()}. Image: {volume.grid.describe()}. "
                "Check that they belong together, or choose a larger region with --label."
            )
    region = region_on(drawings, volume.grid, how)
    if not region.inside.size:
        raise InputError(
            f"The regions in {drawings[0].mask.name} and {drawings[1].mask.name} do not overlap. "
            "Check --label and --second-label, or give --combine union."
        )
    return region


def _mask_image(source: Source, role: str, image: Volume, options: ScanOptions) -> Volume:
    base = read_image(source, f"{role} image", options.volume_index, None)
    if not (base.grid.located and image.grid.located) and (
        base.grid.located or image.grid.located or base.grid.shape != image.grid.shape
    ):
        raise InputError(
            f"{base.name} cannot be related to {image.name}, since one has no position. "
            "Give both with their headers."
        )
    return base


def _relate(
    mask: Mask, source: Source, base: Volume, base_source: Source, options: ScanOptions
) -> _pairing.Placement:
    shape, trusted = base.grid.shape, options.trust_indices
    has_array = is_array(source) or is_array(base_source)
    has_itk = is_simpleitk(source) or is_simpleitk(base_source)
    if has_array and has_itk and shape == shape[::-1] and not trusted:
        raise InputError(
            f"{mask.name} and {base.name} pair an array with a SimpleITK image, whose arrays run "
            "[z, y, x], and their size does not show the order. Give both as images, or order "
            "the array [x, y, z] and set trust_indices."
        )
    if trusted or (has_array and not mask.grid.located):
        return _pairing.by_index(mask, base, trusted=trusted)
    return _pairing.by_position(mask, base, trust_header=options.trust_masks)


def _check_coverage(drawing: Drawing, image: Volume, trusted: bool) -> tuple[str, ...]:
    """Refuse a region that is mostly outside the image, and note one that is partly so."""
    lost = sum(_align.count_beyond(*part, image.grid) for part in drawing.region)
    if not lost:
        return ()
    share = lost / sum(voxel_set.count for voxel_set, _ in drawing.region)
    # A lone slice is expected to cut through a 3-D mask.
    if share == 1 or (share > _pairing.MOST_OUTSIDE and min(image.grid.shape) > 1 and not trusted):
        otherwise = " To measure the part that is inside, give --trust-masks." * (share < 1)
        relation = f"has {share:.0%} of its region outside"
        raise _pairing.mismatch(drawing.mask, image, relation, otherwise=otherwise)
    where = f"{lost:,} voxels ({share:.1%}) lie outside the image"
    return (Repair(f"{drawing.mask.name}: {where} and were left out."),)
